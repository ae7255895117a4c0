"""A cohort: each organ's curves on one dose grid, and a clinical table."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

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
        organs = {}
        for organ, volume in volumes.items():
            matrix = checked_volumes(organ, volume, dose, clinical, warnings)
            rows = row_curves(organ, dose, matrix, list(table.index), warnings)
            curves = list(rows.values())
            grid = dose if len(dose) <= MOST_OWN_POINTS else dose_grid(curves)
            matrix = matrix[list(rows)] if grid is dose else on_grid(curves, grid)
            organs[str(organ)] = OrganCurves(
                tuple(c.patient for c in curves), grid, matrix, *summaries(curves)
            )
        rows_by_visit = None if visits is None else checked_visits(visits, table, warnings)
        return cls(organs, table, tuple(warnings), synthetic, visits=rows_by_visit)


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
