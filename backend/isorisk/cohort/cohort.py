"""A cohort: each organ's curves on one dose grid, and a clinical table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from isorisk.anatomy import descriptors
from isorisk.anatomy.distances import Anatomy, dose_levels_gy, find_structure
from isorisk.arrays import Floats
from isorisk.cohort.columns.column import ColumnChoice
from isorisk.cohort.grid import MOST_OWN_POINTS, dose_grid, on_grid, summaries
from isorisk.cohort.matrices import (
    checked_clinical,
    checked_doses,
    checked_visits,
    checked_volumes,
    row_curves,
)
from isorisk.cohort.variables import (
    ColumnReading,
    Variable,
    choices_of,
    describe,
    explain,
    find_name,
    read_column,
    with_choices,
)
from isorisk.cohort.visits import visit_table
from isorisk.inputs import refusing_invalid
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
    prescription_gy: Floats | None = None
    """Patients x dose levels, as their files state them, on the curves' dose scale. NaN fills the gaps."""
    anatomy: Floats | None = None
    """Patients x the numbers that `anatomy.descriptors` takes from the distances to the targets, or NaN."""

    @property
    def means_only(self) -> bool:
        """Whether a table gave the mean doses alone, so that nothing is known of the curves past 0 Gy."""
        return len(self.dose_gy) == 1 and bool(self.dose_gy[0] == 0)


@dataclass(frozen=True, eq=False)
class Cohort:
    """The patients that a model is fitted to: each organ's DVHs, and a table of outcomes and covariates.

    Make one with `read_cohort` or `Cohort.from_arrays`. A patient may lack an organ or a clinical row.

    Attributes:
        organs: Each organ's cumulative DVHs, on one dose grid.
        clinical: A row for each patient, indexed by patient ID (text). A column holds floats or text as
            written, with NaN for a blank. `readings` tells how it is understood.
        warnings: What was left out, matched or repaired on the way in.
        synthetic: Whether the patients are simulated.
        eqd2_alpha_beta: The α/β in Gy of each organ whose doses were converted to EQD2.
        visits: A row for each follow-up visit, indexed by patient ID, with the columns that vary between
            visits.

    Example:
        >>> list(cohort.organs), len(cohort.clinical)
        (['Bladder', 'Rectum', 'Bowel'], 400)
    """

    organs: Mapping[str, OrganCurves]
    clinical: pd.DataFrame
    warnings: tuple[str, ...] = ()
    synthetic: bool = False
    eqd2_alpha_beta: Mapping[str, float] | None = None
    visits: pd.DataFrame | None = None

    def variables(self) -> list[Variable]:
        """Summarise each clinical column, and then each column of the visits: its kind, range and missing values.

        Example:
            >>> [(each.name, each.kind) for each in cohort.variables()[:3]]
            [('GU grade', 'number'), ('Rectal bleeding', 'yes/no'), ('Age', 'number')]
        """
        return describe(self.clinical) + describe(visit_table(self.clinical, self.visits), per_visit=True)

    def readings(self) -> list[ColumnReading]:
        """Explain how each clinical column is understood: its kind, unit, levels and codes for unknown.

        A column whose values contradict its reading has a `question`, which `with_columns` can answer.

        Example:
            >>> grade = cohort.readings()[0]
            >>> grade.name, grade.kind, grade.why
            ('GU grade', 'number', 'Every value is a number.')
        """
        return all_readings(self.clinical, self.visits)

    def with_columns(self, columns: Mapping[str, ColumnChoice | Mapping[str, Any]]) -> "Cohort":
        """Return the same cohort with some clinical columns read as you say, as `Choices.columns` does for files.

        Args:
            columns: By a column's name, a `ColumnChoice` or a dictionary of its fields.

        Example:
            >>> merged = cohort.with_columns({"GU grade": {"values": {"3": "2"}}})
            >>> cohort.variables()[0].maximum, merged.variables()[0].maximum
            (3.0, 2.0)
        """
        by_visit = () if self.visits is None else self.visits.columns
        with refusing_invalid("invalid_option", "A column's choice is not valid."):
            chosen = {
                find_name(n, by_visit) or read_column(self.clinical, n).name: ColumnChoice.model_validate(c)
                for n, c in columns.items()
            }
        return replace(self, clinical=with_choices(self.clinical, choices_of(self.clinical) | chosen))

    @classmethod
    def from_arrays(
        cls,
        dose_gy: ArrayLike,
        volumes: Mapping[str, ArrayLike],
        clinical: pd.DataFrame,
        *,
        synthetic: bool = False,
        visits: pd.DataFrame | None = None,
        anatomy: Sequence[Anatomy | None] | None = None,
    ) -> "Cohort":
        """Build a cohort from DVHs and a clinical table that are already in memory.

        Args:
            dose_gy: The doses that all the curves share. More than 101 are put on a coarser grid.
            volumes: By organ, a patients x doses array of the fraction that receives at least each dose, with
                NaN for unknown. Row k is the patient in row k of `clinical`. A DataFrame indexed by the same
                IDs is aligned by them.
            clinical: A row for each patient. Its index gives the patient IDs.
            synthetic: Whether the patients are simulated.
            visits: A row for each follow-up visit, indexed by the same IDs.
            anatomy: For each row of `clinical`, that patient's `Anatomy`, or None where it is not known.

        Example:
            >>> import pandas as pd
            >>> clinical = pd.DataFrame({"Grade": [2, 0]}, index=["P1", "P2"])
            >>> volumes = {"Bladder": [[1.0, 0.5, 0.0], [1.0, 0.25, 0.0]]}
            >>> isorisk.Cohort.from_arrays([0, 30, 60], volumes, clinical).organs["Bladder"].mean_gy.tolist()
            [30.0, 22.5]
        """
        if not isinstance(volumes, Mapping) or not volumes:
            raise InputError("Give the volumes by organ, as in {'Bladder': volume}.", "invalid_arrays")
        warnings: list[str] = []
        dose, table = checked_doses(dose_gy), checked_clinical(clinical, warnings)
        organs, anatomies = {}, _checked_anatomies(anatomy, len(table))
        for organ, volume in volumes.items():
            matrix = checked_volumes(organ, volume, dose, clinical, warnings)
            rows = row_curves(organ, dose, matrix, list(table.index), warnings)
            curves = list(rows.values())
            grid = dose if len(dose) <= MOST_OWN_POINTS else dose_grid(curves)
            matrix = matrix[list(rows)] if grid is dose else on_grid(curves, grid)
            own = OrganCurves(tuple(c.patient for c in curves), grid, matrix, *summaries(curves))
            organs[str(organ)] = with_anatomy(own, [anatomies[row] for row in rows], [str(organ)] * len(rows))
        rows_by_visit = None if visits is None else checked_visits(visits, table, warnings)
        return cls(organs, table, tuple(warnings), synthetic, visits=rows_by_visit)


def with_anatomy(
    curves: OrganCurves,
    anatomies: Sequence[Anatomy | None],
    structures: Sequence[str],
    stated_gy: Sequence[float | None] | None = None,
) -> OrganCurves:
    """An organ's curves with each patient's anatomy and dose levels, as far as they are known.

    Args:
        curves: The organ's curves.
        anatomies: Each patient's anatomy.
        structures: The organ's name in each.
        stated_gy: Each patient's prescription, for those whose anatomy gives none.
    """
    levels_gy = [
        (dose_levels_gy(anatomy) if anatomy else []) or ([stated] if stated else [])
        for anatomy, stated in zip(anatomies, stated_gy or [None] * len(anatomies), strict=True)
    ]
    prescription_gy = np.full((len(anatomies), max(map(len, levels_gy), default=0)), np.nan)
    described = np.full((len(anatomies), len(descriptors.NAMES)), np.nan)
    for row, (anatomy, name, own_gy) in enumerate(zip(anatomies, structures, levels_gy, strict=True)):
        prescription_gy[row, : len(own_gy)] = own_gy
        if anatomy and (found := find_structure(anatomy, name, np.nan_to_num(curves.volume_cc[row]))):
            described[row] = descriptors.describe_organ(anatomy, found)
    return replace(
        curves,
        prescription_gy=prescription_gy if prescription_gy.size else None,
        anatomy=None if np.isnan(described).all() else described,
    )


def _checked_anatomies(given: Sequence[Anatomy | None] | None, patients: int) -> list[Anatomy | None]:
    found: list[Anatomy | None] = [None] * patients if given is None else list(given)
    if len(found) != patients or not all(each is None or isinstance(each, Anatomy) for each in found):
        raise InputError(
            f"anatomy must list an Anatomy, or None, for each of the {patients:,} rows of clinical.",
            "invalid_arrays",
        )
    return found


def all_readings(clinical: pd.DataFrame, visits: pd.DataFrame | None) -> list[ColumnReading]:
    by_visit = [] if visits is None else explain(visit_table(clinical, visits), per_visit=True)
    return explain(clinical) + by_visit


def count_included(
    organs: Mapping[str, OrganCurves], clinical: pd.DataFrame, visits: pd.DataFrame | None = None
) -> int:
    """The patients with both a curve and a clinical row that is not blank."""
    with_curves = {patient for curves in organs.values() for patient in curves.patients}
    with_row = {*clinical.dropna(how="all").index, *(() if visits is None else visits.index.unique())}
    return len(with_curves & with_row)
