"""A cohort as JSON-ready values and arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from isorisk.cohort.cohort import Cohort, OrganCurves
from isorisk.cohort.columns.column import ColumnChoice
from isorisk.cohort.variables import choices_of, with_choices
from isorisk.notices import Notice
from isorisk.store.errors import StoreError
from isorisk.store.formats.archive import Record

FORMAT = 2
"""In format 1 a warning is its text alone, and there are no bounds or choices for columns."""
_ORGAN_ARRAYS = ("dose_gy", "volume", "mean_gy", "max_gy", "volume_cc", "bounds")


def to_record(cohort: Cohort) -> Record:
    """Arrays are named by position, so that users' text never names a member of the archive."""
    arrays: dict[str, NDArray[Any]] = {
        f"organ{position}_{field}": getattr(curves, field)
        for position, curves in enumerate(cohort.organs.values())
        for field in _ORGAN_ARRAYS
        if getattr(curves, field) is not None
    }
    columns: list[dict[str, Any]] = []
    for position, (name, column) in enumerate(cohort.clinical.items()):
        if pd.api.types.is_numeric_dtype(column):
            arrays[f"column{position}"] = column.to_numpy(dtype=float, na_value=np.nan)
            columns.append({"name": name, "text": None})
        else:
            columns.append({"name": name, "text": [None if pd.isna(cell) else cell for cell in column]})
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
        meta["column_choices"] = {name: choice.model_dump() for name, choice in choices.items()}
    return meta, arrays


def in_every_format(cohort: Cohort) -> list[Record]:
    meta, arrays = to_record(cohort)
    return [(meta, arrays), (meta | {"format": 1, "warnings": cohort.warnings}, arrays)]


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
    columns = {
        column["name"]: arrays[f"column{position}"]
        if column["text"] is None
        else np.array([np.nan if cell is None else cell for cell in column["text"]], dtype=object)
        for position, column in enumerate(meta["columns"])
    }
    clinical = pd.DataFrame(columns, index=pd.Index(meta["patients"], name=meta["patient_heading"]))
    choices = {name: ColumnChoice(**choice) for name, choice in meta.get("column_choices", {}).items()}
    return Cohort(
        organs=organs,
        clinical=with_choices(clinical, choices),
        warnings=tuple(map(Notice.from_plain, meta["warnings"])),
        synthetic=meta["synthetic"],
        eqd2_alpha_beta=meta["eqd2_alpha_beta"],
    )
