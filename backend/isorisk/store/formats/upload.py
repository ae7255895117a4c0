"""An `Upload` as JSON-ready data and plain numpy arrays, for storage without pickle."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from isorisk.dvh.curve import Dvh
from isorisk.importing.review import FileReport
from isorisk.importing.upload import Upload, UploadedCurve, UploadedTable
from isorisk.notices import InputError

FORMAT = 1

_TEXTS = ("patient", "structure", "plan")
_NUMBERS = ("volume_cc", "stated_mean_gy", "stated_max_gy", "share_without_dose")


def to_record(upload: Upload) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Curves lie end to end in `dose_gy` and `volume`; their labels are indices into `texts`."""
    curves = [curve.dvh for curve in upload.curves]
    texts: dict[str, int] = {}
    labels = [[texts.setdefault(getattr(c, name), len(texts)) for name in _TEXTS] for c in curves]
    arrays = {
        "dose_gy": np.concatenate([np.empty(0), *(curve.dose_gy for curve in curves)]),
        "volume": np.concatenate([np.empty(0), *(curve.volume for curve in curves)]),
        "points": np.array([len(curve.dose_gy) for curve in curves], dtype=np.int64),
        "files": np.array([curve.file for curve in upload.curves], dtype=np.int64),
        "labels": np.array(labels, dtype=np.int64),
        "numbers": np.array([[getattr(c, name) for name in _NUMBERS] for c in curves], dtype=float),
        "partial_course": np.array([curve.partial_course for curve in curves], dtype=bool),
    }
    meta = {
        "format": FORMAT,
        "files": [report.model_dump(mode="json") for report in upload.files],
        "texts": list(texts),
        "curve_warnings": {str(k): list(curve.warnings) for k, curve in enumerate(curves) if curve.warnings},
        "tables": [_table_record(table) for table in upload.tables],
    }
    return meta, arrays


def _table_record(table: UploadedTable) -> dict[str, Any]:
    columns = [
        {
            "name": name,
            "numeric": values.dtype == np.float64,
            "values": [None if v != v else v for v in values.tolist()],
        }
        for name, values in table.rows.items()
    ]
    return {"file": table.file, "patients": table.rows.index.tolist(), "columns": columns}


def from_record(meta: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Upload:
    if meta.get("format") != FORMAT:
        raise InputError(
            f"This upload was stored in format {meta.get('format')}, and this version of isorisk reads "
            f"format {FORMAT}. Upgrade isorisk."
        )
    dose, volume, ends = arrays["dose_gy"], arrays["volume"], np.cumsum(arrays["points"]).tolist()
    columns = (arrays[name].tolist() for name in ("points", "files", "labels", "numbers", "partial_course"))
    curves = []
    for k, (end, points, file, labels, numbers, partial) in enumerate(zip(ends, *columns, strict=True)):
        fields: dict[str, Any] = {
            name: meta["texts"][label] for name, label in zip(_TEXTS, labels, strict=True)
        }
        fields |= {name: None if v != v else v for name, v in zip(_NUMBERS, numbers, strict=True)}
        span, warnings = slice(end - points, end), tuple(meta["curve_warnings"].get(str(k), ()))
        dvh = Dvh(
            dose_gy=dose[span], volume=volume[span], warnings=warnings, partial_course=partial, **fields
        )
        curves.append(UploadedCurve(file, dvh))
    files = tuple(FileReport.model_validate(report) for report in meta["files"])
    return Upload(files, tuple(curves), tuple(map(_table, meta["tables"])))


def _table(record: Mapping[str, Any]) -> UploadedTable:
    columns = {
        column["name"]: np.array(
            [np.nan if value is None else value for value in column["values"]],
            dtype=float if column["numeric"] else object,
        )
        for column in record["columns"]
    }
    return UploadedTable(
        record["file"], pd.DataFrame(columns, index=pd.Index(record["patients"], dtype=object))
    )
