"""Pinnacle script output: one curve per file, with no name, units or kind of histogram."""

import re

from isorisk.readers.contents import Contents
from isorisk.readers.faults import damaged, not_a_dvh
from isorisk.readers.interpretation.histogram import histogram_in
from isorisk.readers.text import NumericBlock
from isorisk.readers.written import Labels, WrittenCurve

FORMAT = "Pinnacle"

_COUNT = re.compile(r"NumberOfPoints *=")
_OPENING = re.compile(r"Points\[\] *= *\{")


def recognises(head: str) -> bool:
    return _COUNT.search(head) is not None and _OPENING.search(head) is not None


def read(text: str, contents: Contents) -> None:
    header, *tables = _OPENING.split(text)
    body, closed, _ = tables[0].partition("}")
    if len(tables) > 1:
        raise not_a_dvh("The file holds several unnamed curves. Save one curve per file.")
    if not closed or not re.search(r"\d", body) or "#" in body:
        raise damaged("The list of points is empty or not closed. The file is truncated. Export it again.")
    dose, volume = NumericBlock(header.count("\n") + 1, body.replace(",", " ")).values(2).T
    declared = re.search(r"NumberOfPoints *= *(\d{1,9})", header)
    if declared and int(declared[1]) != len(dose):
        raise damaged(f"The file declares {declared[1]} points and holds {len(dose)}. Export it again.")
    contents.add(
        [WrittenCurve("", "", dose, volume)], Labels(histogram=histogram_in(header), usually_bins=True)
    )
