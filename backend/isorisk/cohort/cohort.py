"""A cohort: each organ's curves on one dose grid, and a clinical table."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd
from numpy.typing import ArrayLike

from isorisk.arrays import Floats
from isorisk.cohort.grid import MOST_OWN_POINTS, dose_grid, on_grid, summaries
from isorisk.cohort.matrices import checked_clinical, checked_doses, checked_volumes, row_curves
from isorisk.notices import InputError


@dataclass(frozen=True, eq=False)
class OrganCurves:
    """One organ's cumulative DVHs. NaN stands for unknown, such as the tail of a curve that stops early.

    `volume` is patients x doses. `mean_gy`, `max_gy` and `volume_cc` come from each patient's full curve,
    before it was put on the grid. `bounds` is patients x (least, most) x doses, where `volume` is interpolated
    between points that lie far apart.
    """

    patients: tuple[str, ...]
    dose_gy: Floats
    volume: Floats
    mean_gy: Floats
    max_gy: Floats
    volume_cc: Floats
    bounds: Floats | None = None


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

    @classmethod
    def from_arrays(
        cls,
        dose_gy: ArrayLike,
        volumes: Mapping[str, ArrayLike],
        clinical: pd.DataFrame,
        *,
        synthetic: bool = False,
    ) -> "Cohort":
        """A cohort from each organ's patients x doses fractions, with NaN for unknown.

        Row k of each array is the patient in row k of `clinical`, whose index gives the IDs. A volume
        DataFrame indexed by the same IDs is aligned by them. More than 101 doses are put on a coarser grid.
        """
        if not isinstance(volumes, Mapping) or not volumes:
            raise InputError("Give the volumes by organ, as in {'Bladder': volume}.", "invalid_arrays")
        warnings: list[str] = []
        dose, table = checked_doses(dose_gy), checked_clinical(clinical, warnings)
        organs = {}
        for organ, volume in volumes.items():
            matrix = checked_volumes(organ, volume, dose, clinical)
            rows = row_curves(organ, dose, matrix, list(table.index), warnings)
            curves = list(rows.values())
            grid = dose if len(dose) <= MOST_OWN_POINTS else dose_grid(curves)
            matrix = matrix[list(rows)] if grid is dose else on_grid(curves, grid)
            organs[str(organ)] = OrganCurves(
                tuple(c.patient for c in curves), grid, matrix, *summaries(curves)
            )
        return cls(organs, table, tuple(warnings), synthetic)
