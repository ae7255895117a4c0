"""The part of a stored upload that holds its curves as written. An upload may have none."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from itertools import islice
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from isorisk.formats.archive import Record
from isorisk.importing.rereading.kept import KeptFile
from isorisk.notices import Notice
from isorisk.readers.options import AppliedOptions
from isorisk.readers.written import Labels, WrittenCurve

_LABELS = TypeAdapter(list[Labels])
_SHARED = ("patient", "structure", "plan", "whole", "scenario", "partial_course", "group", "sheet")
_NUMBERS = ("volume_cc", "stated_mean", "stated_max", "share_without_dose")
_SERIES = {"dose": float, "volume": float, "beside": float, "rows": np.int32}


def to_record(files: Sequence[KeptFile]) -> Record:
    """Pack curves, as their files wrote them, into a few arrays.

    Each series lies end to end for all curves. Their other fields are indices into `labels` and `values`.
    """
    curves = [curve for file in files for curve in file.curves]
    labels: dict[Labels, int] = {}
    # By type as well, since True equals 1.
    values: dict[tuple[type, object], int] = {}
    indices = [
        [
            labels.setdefault(curve.labels, len(labels)),
            *(values.setdefault((type(v := getattr(curve, name)), v), len(values)) for name in _SHARED),
        ]
        for curve in curves
    ]
    series = {name: [() if (v := getattr(c, name)) is None else v for c in curves] for name in _SERIES}
    arrays = {
        "indices": np.array(indices, dtype=np.int32),
        "numbers": np.array([[getattr(curve, name) for name in _NUMBERS] for curve in curves], dtype=float),
        "lengths": np.array([list(map(len, own)) for own in series.values()], dtype=np.int64),
        **{name: np.concatenate([[], *series[name]]).astype(kind) for name, kind in _SERIES.items()},
    }
    meta = {
        "files": [_file_record(file) for file in files],
        "labels": _LABELS.dump_python(list(labels), mode="json"),
        "values": [value for _, value in values],
        "warnings": {
            str(k): [Notice.of(text).plain() for text in c.warnings]
            for k, c in enumerate(curves)
            if c.warnings
        },
    }
    return {"written": meta}, {f"written_{name}": array for name, array in arrays.items()}


def _file_record(file: KeptFile) -> dict[str, Any]:
    options = file.options.model_dump(exclude_none=True) | {"insisted": sorted(file.options.insisted)}
    return {each.name: getattr(file, each.name) for each in fields(file)} | {
        "curves": len(file.curves),
        "options": options,
    }


def from_record(meta: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> tuple[KeptFile, ...]:
    if not (written := meta.get("written")) or not written["files"]:
        return ()
    labels = _LABELS.validate_python(written["labels"])
    series = {
        name: np.split(arrays[f"written_{name}"], np.cumsum(lengths)[:-1])
        for name, lengths in zip(_SERIES, arrays["written_lengths"], strict=True)
    }

    def curve(k: int, indices: list[int], numbers: list[float]) -> WrittenCurve:
        own: dict[str, Any] = {
            name: written["values"][at] for name, at in zip(_SHARED, indices[1:], strict=True)
        }
        own |= {name: None if v != v else v for name, v in zip(_NUMBERS, numbers, strict=True)}
        own |= {name: each[k] for name, each in series.items()}
        own["rows"] = own["rows"] if len(own["rows"]) else None
        warnings = tuple(map(Notice.from_plain, written["warnings"].get(str(k), ())))
        return WrittenCurve(**own, labels=labels[indices[0]], warnings=warnings)

    indices, numbers = arrays["written_indices"].tolist(), arrays["written_numbers"].tolist()
    curves = map(curve, range(len(indices)), indices, numbers)
    return tuple(
        KeptFile(
            **file
            | {"curves": tuple(islice(curves, file["curves"])), "options": AppliedOptions(**file["options"])}
            | {"warnings": tuple(file["warnings"]), "units": tuple(file["units"])}
        )
        for file in written["files"]
    )
