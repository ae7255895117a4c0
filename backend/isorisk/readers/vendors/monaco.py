"""Elekta Monaco text: one line of `key: value` fields, then a long table of name, dose and volume."""

import re

import numpy as np

from isorisk.readers.contents import Contents
from isorisk.readers.faults import damaged
from isorisk.readers.numbers import header_number, not_a_number
from isorisk.readers.unit_labels import dose_unit_in, volume_unit_in
from isorisk.readers.written import DoseLabel, Labels, WrittenCurve

FORMAT = "Monaco"

_FIELDS = re.compile(r"^(?=[^\n]*\|)[^\n]*Dose Units *:[^\n]*", re.MULTILINE | re.IGNORECASE)
_HEADING = re.compile(r"^[ \t]*Structure Name *\|[^\n]*", re.MULTILINE | re.IGNORECASE)


def recognises(head: str) -> bool:
    return bool(_FIELDS.search(head[:2000]) or _HEADING.search(head[:2000]))


def read(text: str, contents: Contents) -> None:
    first, heading = _FIELDS.search(text[:4000]), _HEADING.search(text[:4000])
    parts = [part.partition(":") for part in first[0].split("|")] if first else []
    fields = {key.strip().lower(): value.strip() for key, _, value in parts}
    structures = _rows(text, max(match.end() for match in (first, heading) if match))
    patient, plan = fields.get("patient id", "").rpartition("~")[2], fields.get("plan name", "")
    curves = [
        WrittenCurve(patient, name, np.array(rows)[:, 0], np.array(rows)[:, 1], plan)
        for name, rows in structures
    ]
    unit = dose_unit_in(fields.get("dose units", ""))
    label = DoseLabel(unit, may_be_relative=unit == "Gy")
    contents.add(curves, Labels(label, volume_unit_in(fields.get("volume units", ""))))


def _rows(text: str, start: int) -> list[tuple[str, list[tuple[float, float]]]]:
    structures: list[tuple[str, list[tuple[float, float]]]] = []
    lines = text[start:].rstrip().split("\n")
    if re.search(r"\d:\d\d", lines[-1]) and header_number(lines[-1].split()[-1]) is None:
        lines.pop()  # The time of export.
    for number, line in enumerate(lines, text.count("\n", 0, start) + 1):
        cells = line.strip().rsplit(maxsplit=2)
        if not cells:
            continue
        if len(cells) < 3:
            raise damaged(
                f"Line {number} should hold a name, a dose and a volume. "
                "The file is truncated or was edited. Export it again."
            )
        dose, volume = header_number(cells[1]), header_number(cells[2])
        if dose is None or volume is None:
            raise not_a_number(f"Line {number}", cells[1 if dose is None else 2])
        if not structures or structures[-1][0] != cells[0]:
            structures.append((cells[0], []))
        structures[-1][1].append((dose, volume))
    return structures
