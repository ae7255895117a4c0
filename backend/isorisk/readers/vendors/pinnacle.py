"""Pinnacle script output: one curve per file, with no name, units or kind of histogram."""

import re

import numpy as np

from isorisk.readers.contents import Contents
from isorisk.readers.curves import LARGEST_REPAIRED_RISE, RawCurve, add_curve
from isorisk.readers.faults import damaged, not_a_dvh
from isorisk.readers.text import NumericBlock
from isorisk.readers.units import as_totals, choose_volume_unit, units_per_gy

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
    rises = (volume - np.minimum.accumulate(volume)).max() > LARGEST_REPAIRED_RISE * volume.max()
    kind = contents.options.histogram or ("differential" if rises else "cumulative")
    if not contents.options.histogram:
        contents.assume(
            f"The histogram was read as {kind}, going by its shape. If not, set `histogram`.",
            "histogram_assumed",
        )
    curves = as_totals([(dose, volume)]) if kind == "differential" else [(dose - dose.min(), volume)]
    unit = choose_volume_unit(None, curves, contents)
    dose_gy = dose / units_per_gy(None, dose.max(), contents)
    add_curve(contents, RawCurve("", "", dose_gy, volume, unit, differential=kind == "differential"))
