"""An `Upload` as JSON-ready data and plain numpy arrays, for storage without pickle."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from isorisk.anatomy.distances import BIN_SHARES, Anatomy, Distances, StatedPlan
from isorisk.anatomy.targets import Target
from isorisk.arrays import Floats
from isorisk.dvh.compositions import VoxelSum
from isorisk.dvh.course import Phase
from isorisk.dvh.curve import Dvh
from isorisk.formats import written_curves_record as written
from isorisk.formats.archive import Record
from isorisk.importing.review import FileReport, SkippedStructure
from isorisk.importing.upload import Upload, UploadedCurve, UploadedPlan, UploadedTable
from isorisk.notices import InputError, Notice

FORMAT = 3
"""Formats 1 and 2 have no courses or anatomy. In 1 a warning is its text alone, and only labels mark a
scenario or a table's points.
"""
# The warnings that assembly treats apart, as release 0.1.0 worded them. The groups are their figures.
_FORMAT_1_WARNINGS = {
    "cut_short": r"stops at (.+ Gy) with (.+%) of the volume left\. Its tail",
    "rises": r"rises by (.+ points) at (.+? Gy)",
    "mean_disagrees": r"stated mean dose, (.+? Gy), disagrees with the curve's, (.+? Gy)",
    "dose_too_high": r"in cGy\?",
}

_TEXTS = ("patient", "structure", "plan")
_FLAGS = ("partial_course", "scenario")
_NUMBERS = ("volume_cc", "stated_mean_gy", "stated_max_gy", "share_without_dose")


def to_record(upload: Upload) -> Record:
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
        **{name: np.array([getattr(c, name) for c in curves], dtype=bool) for name in _FLAGS},
        "points_only": np.array([curve.points_only for curve in upload.curves], dtype=bool),
    }
    meta: dict[str, Any] = {
        "format": FORMAT,
        "files": [report.model_dump(mode="json") for report in upload.files],
        "texts": list(texts),
        "curve_warnings": {
            str(k): [Notice.of(text).plain() for text in c.warnings]
            for k, c in enumerate(curves)
            if c.warnings
        },
        "tables": [_table_record(table) for table in upload.tables],
    }
    sums = {k: c.composition for k, c in enumerate(curves) if isinstance(c.composition, VoxelSum)}
    meta["sums"] = [
        [k, len(each.cells), [_phase_record(phase) for phase in each.phases]] for k, each in sums.items()
    ]
    arrays["cells"] = np.concatenate([np.empty((0, 3), np.float32), *(each.cells for each in sums.values())])
    kept_meta, kept_arrays = written.to_record(upload.kept)
    histograms = [each for plan in upload.plans for each in _histograms(plan)]
    # Tenths of a millimetre reach past three metres in 16 bits.
    tenths = np.clip(np.rint(10 * np.concatenate([np.empty(0), *histograms])), -32767, 32767)
    meta["plans"], arrays["distances"] = list(map(_plan_record, upload.plans)), tenths.astype(np.int16)
    return meta | kept_meta, arrays | kept_arrays


def _histograms(plan: UploadedPlan) -> list[Floats]:
    structures = plan.stated.anatomy.structures.values() if plan.stated.anatomy else ()
    return [array.ravel() for each in structures for array in (each.surface_mm, each.beyond_mm)]


def _phase_record(phase: Phase) -> dict[str, Any]:
    """Without its name, which someone typed."""
    return phase.model_dump(exclude={"name"})


def _with_sums(
    curves: dict[int, UploadedCurve], meta: Mapping[str, Any], arrays: Mapping[str, np.ndarray]
) -> None:
    """The cells of the sums lie end to end in the array `cells`."""
    end = 0
    for k, count, phases in meta.get("sums", ()):
        cells = arrays["cells"][end : (end := end + count)]
        own = VoxelSum(curves[k].dvh, tuple(map(Phase.model_validate, phases)), cells)
        curves[k] = replace(curves[k], dvh=replace(curves[k].dvh, composition=own))


def _plan_record(plan: UploadedPlan) -> dict[str, Any]:
    """Its structures' histograms lie end to end in the array `distances`."""
    phase = plan.stated.phase
    record = plan.stated._asdict() | {"file": plan.file, "phase": phase and _phase_record(phase)}
    if anatomy := plan.stated.anatomy:
        record["anatomy"] = {
            "targets": [target.model_dump() for target in anatomy.targets],
            "volumes_cc": [[name, each.volume_cc] for name, each in anatomy.structures.items()],
        }
    return record


def _plans(meta: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Iterator[UploadedPlan]:
    tenths, start = arrays.get("distances", np.empty(0)), 0
    for record in meta.get("plans", ()):
        anatomy = None
        if stored := record["anatomy"]:
            shape = len(stored["volumes_cc"]), 2, len(BIN_SHARES), len(stored["targets"])
            own = (tenths[start : (start := start + math.prod(shape))] / 10).astype(np.float32).reshape(shape)
            structures = {
                name: Distances(volume_cc, *pair)
                for (name, volume_cc), pair in zip(stored["volumes_cc"], own, strict=True)
            }
            anatomy = Anatomy(tuple(map(Target.model_validate, stored["targets"])), structures)
        phase = Phase.model_validate(record["phase"]) if record.get("phase") else None
        stated = StatedPlan(record["patient"], record["plan"], record["prescription_gy"], anatomy, phase)
        yield UploadedPlan(
            record["file"], stated._replace(frame=record.get("frame"), summed=record.get("summed"))
        )


def _table_record(table: UploadedTable) -> dict[str, Any]:
    columns = [
        {
            "name": name,
            "numeric": values.dtype == np.float64,
            "values": [None if v != v else v for v in values.tolist()],
        }
        for name, values in table.rows.items()
    ]
    origin = {"id_heading": table.rows.index.name, "origin": table.rows.attrs}
    return {"file": table.file, "patients": table.rows.index.tolist(), "columns": columns, **origin}


def from_record(meta: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Upload:
    if meta.get("format") == 1:
        meta, arrays = _from_format_1(meta, arrays)
    elif meta.get("format") not in (2, FORMAT):
        raise InputError(
            f"This upload was stored in format {meta.get('format')}, and this version of isorisk reads "
            f"format {FORMAT}. Upgrade isorisk.",
            "newer_format",
        )
    dose, volume, ends = arrays["dose_gy"], arrays["volume"], np.cumsum(arrays["points"]).tolist()
    columns = (arrays[name].tolist() for name in ("points", "files", "labels", "numbers", "points_only"))
    files = tuple(FileReport.model_validate(report) for report in meta["files"])
    curves = {}
    for k, (end, points, file, labels, numbers, points_only) in enumerate(zip(ends, *columns, strict=True)):
        fields: dict[str, Any] = {
            name: meta["texts"][label] for name, label in zip(_TEXTS, labels, strict=True)
        }
        fields |= {name: None if v != v else v for name, v in zip(_NUMBERS, numbers, strict=True)}
        fields |= {name: bool(arrays[name][k]) for name in _FLAGS}
        warnings = tuple(map(Notice.from_plain, meta["curve_warnings"].get(str(k), ())))
        span = slice(end - points, end)
        try:
            dvh = Dvh(dose_gy=dose[span], volume=volume[span], warnings=warnings, **fields)
            curves[k] = UploadedCurve(file, dvh, points_only)
        except InputError:
            # Release 0.1.0 stored a differential curve that starts with empty bins as NaN and infinity.
            text = Notice(
                "invalid_curve", "The stored curve is not a DVH. Was it differential? Send it again."
            )
            whose = {name: fields[name] for name in ("patient", "structure")}
            files[file - 1].skipped.append(SkippedStructure(**whose, reason="invalid", message=text))
    tables, kept = tuple(map(_table, meta["tables"])), written.from_record(meta, arrays)
    _with_sums(curves, meta, arrays)
    return Upload(files, tuple(curves.values()), tables, kept, tuple(_plans(meta, arrays)))


def _from_format_1(meta: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Record:
    def coded(text: str) -> dict[str, Any] | str:
        for code, pattern in _FORMAT_1_WARNINGS.items():
            if match := re.search(pattern, text):
                return Notice(code, text, figures=list(match.groups())).plain()
        return text

    warnings = {k: list(map(coded, texts)) for k, texts in meta["curve_warnings"].items()}
    scenario = ["Uncertainty plan" in meta["texts"][plan] for *_, plan in arrays["labels"]]
    wide = [meta["files"][file - 1]["format"].startswith("wide table") for file in arrays["files"]]
    marks = {"scenario": np.array(scenario), "points_only": np.array(wide)}
    return {**meta, "curve_warnings": warnings}, {**arrays, **marks}


def _table(record: Mapping[str, Any]) -> UploadedTable:
    columns = {
        column["name"]: np.array(
            [np.nan if value is None else value for value in column["values"]],
            dtype=float if column["numeric"] else object,
        )
        for column in record["columns"]
    }
    index = pd.Index(record["patients"], dtype=object, name=record.get("id_heading"))
    rows = pd.DataFrame(columns, index=index)
    rows.attrs = dict(record.get("origin", {}))
    return UploadedTable(record["file"], rows)
