"""The columns of a wide table that are DVH points, as against visits, days and months with like headings."""

import re
from collections import Counter
from typing import TypeAlias

import numpy as np

from isorisk.arrays import Floats
from isorisk.dvh.structure_names import words
from isorisk.notices import listed
from isorisk.readers.contents import Contents
from isorisk.readers.tables import headings as heading
from isorisk.readers.tables.clinical import filled_down
from isorisk.readers.tables.headings import DvhPoint
from isorisk.readers.tables.layouts.column_units import histogram_over
from isorisk.readers.tables.sheet import Table
from isorisk.readers.unit_labels import dose_unit_in, volume_unit_in, without_units

Points: TypeAlias = dict[int, DvhPoint]
"""By column."""

_FEWEST_POINTS = 3
_MOST_VISITS = 30
_HIGHEST_GRADE = 5
_MISSING_CODES = (9, 99, 999, -1, -9, -99)
_STATISTICS = {
    "mean": re.compile(r"(?:d|dose)?(?:mean|avg|average)(?:dose)?"),
    "min": re.compile(r"(?:d|dose)?min(?:imum)?(?:dose)?"),
    "max": re.compile(r"(?:d|dose)?max(?:imum)?(?:dose)?"),
    "volume": re.compile(r"(?:total|organ|roi|structure)?vol(?:ume)?"),
}


def find_points(table: Table, contents: Contents) -> dict[str, Points]:
    """The DVH point columns of each organ that has enough of them to make a curve."""
    labelled = {k: point for k, title in enumerate(table.headings) if (point := heading.point_in(title))}
    if len(labelled) >= _FEWEST_POINTS and (organs := _by_organ(table, labelled, contents)):
        return organs
    bare = {k: point for k, title in enumerate(table.headings) if (point := heading.bare_point_in(title))}
    years = all(not point.unit and 1900 < point.number < 2100 for point in bare.values())
    return {} if years else _by_organ(table, bare, contents)


def _by_organ(table: Table, points: Points, contents: Contents) -> dict[str, Points]:
    groups = filled_down(table.above)
    repeated = max(Counter(points.values()).values(), default=0) > 1
    organs: dict[str, Points] = {}
    spellings: dict[str, str] = {}
    for k, point in points.items():
        name = point.organ or (heading.structure_in(groups[k]) if repeated else "")
        organs.setdefault(spellings.setdefault(_key(name), name), {})[k] = point
    found = {}
    for organ, own in organs.items():
        if _make_a_curve(own) and _make_a_curve(kept := _without_follow_up(table, own, contents)):
            found[organ] = kept
    return found


def _key(name: str) -> str:
    return "".join(words(name))


def _make_a_curve(points: Points) -> bool:
    # V1, V2, V3 may as well be visits, and D1, D2, D3 days.
    visits = all(not point.unit and point.number <= 6 for point in points.values())
    return sum(map(is_usable, points.values())) >= _FEWEST_POINTS and not visits


def is_usable(point: DvhPoint) -> bool:
    """Whether a DVH point can be put on a relative curve. A dose at an absolute volume (D2cc) cannot."""
    return point.unit.lower() in ("", "%", *(("gy", "cgy", "mgy") if point.kind == "V" else ()))


def _without_follow_up(table: Table, points: Points, contents: Contents) -> Points:
    """Drops the columns that only look like DVH points, such as months of follow-up.

    Headings with no unit are DVH points only if the values under them can be.
    """
    kept = dict(points)
    for kind in "VD":
        series = sorted((k for k, p in points.items() if p.kind == kind), key=lambda k: points[k].number)
        if not 0 < len(series) <= _MOST_VISITS or any(_has_unit(points[k]) for k in series):
            continue
        columns = [table.try_numbers(k) for k in series]
        values, bad = (np.column_stack(each) for each in zip(*columns, strict=True))
        days = kind == "D" and points[series[-1]].number > 100
        if days or _are_grades(values) or bad.sum() > np.count_nonzero(~np.isnan(values)):
            kept = {k: point for k, point in kept.items() if k not in series}
        elif _mostly_rise(values) and not (kind == "V" and _may_be_bins(values, table, contents)):
            kept = {k: point for k, point in kept.items() if k not in series}
            contents.warn(
                "not_dvh_points",
                f"Columns {listed(table.headings[k] for k in series)} do not fall as a cumulative DVH does, so "
                "they were read as clinical. If they are a differential DVH, set `histogram`.",
            )
    return kept


def _has_unit(point: DvhPoint) -> bool:
    return bool(point.unit or dose_unit_in(point.label) or volume_unit_in(point.label))


def _are_grades(values: Floats) -> bool:
    given = values[~np.isnan(values)]
    grades = np.isin(given, range(_HIGHEST_GRADE + 1))
    coded = np.isin(given, _MISSING_CODES)
    return bool(len(given) > 2 and (grades | coded).all() and grades.mean() > 0.5)


def _mostly_rise(values: Floats) -> bool:
    rise = np.nan_to_num(values - np.fmin.accumulate(values, axis=1)).max(axis=1)
    rising = rise > 0.01 * np.abs(np.nan_to_num(values)).max(axis=1)
    return bool(rising.sum() >= 2 and rising.mean() > 0.4)


def _may_be_bins(values: Floats, table: Table, contents: Contents) -> bool:
    totals = np.nansum(values, axis=1)
    adds_up = np.isclose(totals, 100, rtol=0.01) | np.isclose(totals, 1, rtol=0.01)
    return bool(contents.options.histogram or histogram_over(table) or adds_up.mean() > 0.8)


def statistic_column(table: Table, organ: str, name: str) -> int | None:
    """The column of an organ's `mean`, `min` or `max` dose, or of its `volume`."""
    prefix = _key(organ)
    for k, title in enumerate(table.headings):
        if not title[:1].isdigit():
            key = _key(without_units(title))
            rest = key.removeprefix(prefix) if key.startswith(prefix) else key.removesuffix(prefix)
            if len(rest) + len(prefix) == len(key) and _STATISTICS[name].fullmatch(rest):
                return k
    return None
