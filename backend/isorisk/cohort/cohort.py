"""A cohort: each organ's curves on one dose grid, and a clinical table."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from isorisk.arrays import Floats


@dataclass(frozen=True, eq=False)
class OrganCurves:
    """One organ's cumulative DVHs. NaN stands for unknown, such as the tail of a curve that stops early.

    `volume` is patients x doses. `mean_gy`, `max_gy` and `volume_cc` come from each patient's full curve,
    before it was put on the grid.
    """

    patients: tuple[str, ...]
    dose_gy: Floats
    volume: Floats
    mean_gy: Floats
    max_gy: Floats
    volume_cc: Floats


@dataclass(frozen=True, eq=False)
class Cohort:
    """Curves by organ, and a clinical table indexed by patient ID (text).

    A clinical column holds floats or text, with NaN for a blank. A patient may lack an organ or a clinical
    row. `eqd2_alpha_beta` maps each organ whose doses were converted to EQD2 to its α/β in Gy.
    """

    organs: Mapping[str, OrganCurves]
    clinical: pd.DataFrame
    warnings: tuple[str, ...] = ()
    synthetic: bool = False
    eqd2_alpha_beta: Mapping[str, float] | None = None
