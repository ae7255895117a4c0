"""Elekta XiO text: per structure, a few unlabelled lines, then each bin's lowest dose and its volume."""

import re

import numpy as np

from isorisk.readers.contents import Contents
from isorisk.readers.faults import damaged, several
from isorisk.readers.text import NumericBlock
from isorisk.readers.unit_labels import dose_unit_in, volume_unit_in
from isorisk.readers.written import DoseLabel, Labels, WrittenCurve

FORMAT = "XiO"

_TITLE = re.compile(r"^[ \t]*XiO Dose Volume Histogram[^\n]*", re.MULTILINE | re.IGNORECASE)
_HEADING = re.compile(r"^([^\n]*Bin Dose[^\n]*?)(Bin Volume[^\n]*)", re.MULTILINE | re.IGNORECASE)
_BINS = re.compile(r"^[ \t]*(\d{1,9})\W+bins", re.MULTILINE | re.IGNORECASE)
_RESOLUTION = re.compile(r"mm resolution", re.IGNORECASE)


def recognises(head: str) -> bool:
    return _TITLE.search(head) is not None


def read(text: str, contents: Contents) -> None:
    before, *blocks = _TITLE.split(text)
    contents.make_room(len(blocks))
    number, patients = before.count("\n") + 1, set()
    for block in blocks:
        patients.add(_read_block(block, number, contents))
        if len(patients) > 1:
            raise several(f"Line {number} starts a second patient. Save one patient per file.")
        number += block.count("\n")


def _read_block(block: str, number: int, contents: Contents) -> str:
    heading = _HEADING.search(block)
    lines = [line.strip() for line in block[: heading.start() if heading else 0].split("\n") if line.strip()]
    labels = next((lines[:k] for k, line in enumerate(lines) if _RESOLUTION.search(line)), [])
    if heading is None or len(labels) < 2:
        raise damaged(
            f"The XiO histogram at line {number} lacks its ID, structure, resolution or column heading. "
            "The file is truncated or was edited. Export it again."
        )
    # Descriptions differ on whether the line between these is the plan or the patient's name, so it is dropped.
    patient, *between, structure = labels
    contents.names.update(between)
    rows = re.sub(r",[ \t]+|;", " ", block[heading.end() :])
    rows = rows if re.search(r"\d[ \t]+[\d.]", rows) else rows.replace(",", " ")
    first = number + block.count("\n", 0, heading.end())
    declared = _BINS.search(block, 0, heading.start())
    if not rows.strip() and not (declared and int(declared[1])):
        contents.skip(patient, structure, "empty")
        return patient
    dose, volume = NumericBlock(first, rows).values(2).T if rows.strip() else np.empty((2, 0))
    if declared and int(declared[1]) != len(dose):
        raise damaged(
            f"Structure '{structure}' declares {declared[1]} bins and holds {len(dose)}. "
            "The file is truncated or was edited. Export it again."
        )
    labelled = Labels(
        DoseLabel(dose_unit_in(heading[1])), volume_unit_in(heading[2]), "differential", lower_edges=True
    )
    contents.add([WrittenCurve(patient, structure, dose, volume)], labelled)
    return patient
