"""A cohort as JSON-ready values and arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from isorisk.cohort.cohort import Cohort, OrganCurves
from isorisk.cohort.columns.column import ColumnChoice
from isorisk.cohort.variables import choices_of, with_choices
from isorisk.formats.archive import Record
from isorisk.notices import Notice, StoreError

FORMAT = 3
"""Formats 1 and 2 have no prescriptions or anatomy. In 1 a warning is its text alone, and there are no bounds,
visits or choices for columns.
"""
_ORGAN_ARRAYS = (
    "dose_gy",
    "volume",
    "mean_gy",
    "max_gy",
    "volume_cc",
    "bounds",
    "prescription_gy",
    "anatomy",
)


def to_record(cohort: Cohort) -> Record:
    """Arrays are named by position, so that users' text never names a member of the archive."""
    arrays: dict[str, NDArray[Any]] = {
        f"organ{position}_{field}": getattr(curves, field)
        for position, curves in enumerate(cohort.organs.values())
        for field in _ORGAN_ARRAYS
        if getattr(curves, field) is not None
    }
    columns = _columns_to_record(cohort.clinical, "column", arrays)
    meta = {
        "format": FORMAT,
        "organs": [{"name": name, "patients": curves.patients} for name, curves in cohort.organs.items()],
        "patients": list(cohort.clinical.index),
        "patient_heading": cohort.clinical.index.name,
        "columns": columns,
        "warnings": [Notice.of(text).plain() for text in cohort.warnings],
        "synthetic": cohort.synthetic,
        "eqd2_alpha_beta": None if cohort.eqd2_alpha_beta is None else dict(cohort.eqd2_alpha_beta),
    }
    if choices := choices_of(cohort.clinical):
        meta["column_choices"] = {
            name: choice.model_dump(exclude_none=True) for name, choice in choices.items()
        }
    if cohort.visits is not None:
        arrays["visit_patients"] = cohort.clinical.index.get_indexer(cohort.visits.index).astype(np.int64)
        meta["visit_columns"] = _columns_to_record(cohort.visits, "visit_column", arrays)
    return meta, arrays


def _columns_to_record(
    table: pd.DataFrame, prefix: str, arrays: dict[str, NDArray[Any]]
) -> list[dict[str, Any]]:
    """Numbers go into `arrays`."""
    columns: list[dict[str, Any]] = []
    for position, (name, column) in enumerate(table.items()):
        if pd.api.types.is_numeric_dtype(column):
            arrays[f"{prefix}{position}"] = column.to_numpy(dtype=float, na_value=np.nan)
            columns.append({"name": name, "text": None})
        else:
            columns.append({"name": name, "text": column.astype(object).where(column.notna(), None).tolist()})
    return columns


def _table(
    columns: list[dict[str, Any]], prefix: str, arrays: Mapping[str, NDArray[Any]], index: "pd.Index[str]"
) -> pd.DataFrame:
    cells = {
        column["name"]: arrays[f"{prefix}{position}"]
        if column["text"] is None
        else np.array([np.nan if cell is None else cell for cell in column["text"]], dtype=object)
        for position, column in enumerate(columns)
    }
    return pd.DataFrame(cells, index=index)


def from_record(meta: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> Cohort:
    if meta["format"] > FORMAT:
        raise StoreError(
            "This cohort was saved by a newer isorisk. Upgrade isorisk to open it.", "newer_format"
        )
    organs = {
        organ["name"]: OrganCurves(
            patients=tuple(organ["patients"]),
            **{
                field: arrays[name]
                for field in _ORGAN_ARRAYS
                if (name := f"organ{position}_{field}") in arrays
            },
        )
        for position, organ in enumerate(meta["organs"])
    }
    patients = pd.Index(meta["patients"], name=meta["patient_heading"])
    clinical, visits = _table(meta["columns"], "column", arrays, patients), None
    if "visit_columns" in meta:
        visits = _table(meta["visit_columns"], "visit_column", arrays, patients[arrays["visit_patients"]])
    choices = {name: ColumnChoice(**choice) for name, choice in meta.get("column_choices", {}).items()}
    return Cohort(
        organs=organs,
        clinical=with_choices(clinical, choices),
        warnings=tuple(map(Notice.from_plain, meta["warnings"])),
        synthetic=meta["synthetic"],
        eqd2_alpha_beta=meta["eqd2_alpha_beta"],
        visits=visits,
    )
