"""Oncentra (Masterplan, Brachy) text: a header, then bin, dose and volume under each `ROI:`."""

import re

import numpy as np

from isorisk.readers.contents import Contents
from isorisk.readers.interpretation.histogram import histogram_in
from isorisk.readers.numbers import header_number
from isorisk.readers.text import Line, NumericBlock, scan, stray_rows
from isorisk.readers.unit_labels import dose_unit_in, volume_unit_in
from isorisk.readers.written import DoseLabel, Labels, WrittenCurve

FORMAT = "Oncentra"


def recognises(head: str) -> bool:
    return re.search(r"^[ \t]*ROI:[^\n]*\n\s{0,9}\*{5}", head, re.MULTILINE) is not None


def read(text: str, contents: Contents) -> None:
    fields: dict[str, str] = {}
    rois: list[tuple[str, NumericBlock | None]] = []
    for item in scan(text):
        if isinstance(item, NumericBlock):
            if not rois or rois[-1][1] is not None:
                raise stray_rows(item)
            rois[-1] = (rois[-1][0], item)
        elif item.key == "roi":
            rois.append((item.value, None))
        elif not rois:
            fields |= _field(item)
    contents.names.add(fields.get("patient", ""))
    tables = [rows.values(3) if rows else np.empty((0, 3)) for _, rows in rois]
    plan = " / ".join(filter(None, (fields.get("case"), fields.get("plan"))))
    curves = [
        WrittenCurve(fields.get("patient id", ""), name, table[:, 1], table[:, 2], plan)
        for (name, _), table in zip(rois, tables, strict=True)
    ]
    label = DoseLabel(dose_unit_in(fields.get("dose", "")), reference_gy=_reference_gy(fields))
    contents.add(
        curves, Labels(label, volume_unit_in(fields.get("volume", "")), histogram_in(fields.get("mode", "")))
    )


def _field(line: Line) -> dict[str, str]:
    if ":" in line.text:
        return {line.key: line.value}
    if match := re.match(r"(?:absolute|relative) (dose|volume)", line.key):
        return {match[1]: line.text}
    return {"mode": line.key.split()[0]} if line.key.endswith(" mode") else {}


def _reference_gy(fields: dict[str, str]) -> float | None:
    match = re.search(r"([\d.,]+) *(c?)Gy", fields.get("normalization", "")[:200])
    value = header_number(match[1]) if match else None
    return value / (100 if match[2] else 1) if match and value else None
