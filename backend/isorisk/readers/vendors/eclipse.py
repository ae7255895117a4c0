"""Reads Varian Eclipse's tabular text export.

Eclipse translates its labels but not the units in brackets, so the units are what the reader goes by.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import get_args

from isorisk.anatomy.distances import StatedPlan
from isorisk.arrays import Floats
from isorisk.dvh.course import Phase
from isorisk.notices import Notice
from isorisk.readers.contents import Contents
from isorisk.readers.faults import no_curves, not_a_dvh, several
from isorisk.readers.interpretation.histogram import histogram_in
from isorisk.readers.numbers import header_number
from isorisk.readers.options import DoseUnit, Histogram
from isorisk.readers.text import Line, NumericBlock, scan, stray_rows
from isorisk.readers.unit_labels import GY_PER, dose_unit_in, volume_unit_in
from isorisk.readers.written import DoseLabel, Labels, WrittenCurve

FORMAT = "Eclipse"

_VOLUME_LINE = re.compile(r"^[^\n:\[]{1,30}\[(?:cm[^\]\n]{1,3}|cc)\][ \t]*:", re.MULTILINE | re.IGNORECASE)
_HEADING = re.compile(r"(?:[^\[\]:\n]{1,80}\[[^\[\]\n]{1,20}\]){2,4}")
_UNIT = re.compile(r"\[([^\]]{0,40})\]")
_STRUCTURE = re.compile(r"e?stru[ck]?t+u+r[ea]?")
_PATIENT_ID = re.compile(r"\bid\b|ident|patient\w*id|kennung")
_PATIENT_NAME = re.compile(r"name|\bnom|naam|nav?n|namn")
_PLAN = re.compile(r"(?!.*(?:stat|estado|état))(?:.*\bplan(?:o|s|os|es|summe)?\b|summenplan|piano).*")
_PLAN_SUM = re.compile(r"plan ?sum|summenplan|somme d|suma de|soma de")
_COURSE = re.compile(r"course|kurs|curso|corso|.*s[eé]rie|traitement")
_PRESCRIPTION = re.compile(r"prescr|total|gesamt|verschr|verordn")
_MEAN = re.compile(r"mean|mittel|mittlere|\bm[eé]dia\b|moyenne|gemiddeld")
_MAX = re.compile(r"m[aá]x")
_SCENARIO = "uncertainty"
_COVERAGE = re.compile(r"dose cover|dosisabdeck|cobertura de dos|couverture de dose")


@dataclass
class _Block:
    """A structure's header lines, column heading and rows, and the plan and course that it stands under."""

    lines: list[Line]
    plan: Line | None = None
    course: str = ""
    heading: Line | None = None
    rows: NumericBlock | None = None

    def find(self, key: re.Pattern[str]) -> Line | None:
        return next((line for line in self.lines[1:] if key.search(line.key)), None)


@dataclass
class _Header:
    patient: str = ""
    histogram: Histogram | None = None
    plan: Line | None = None
    course: str = ""
    reference_gy: dict[tuple[str, str], float] = field(default_factory=dict)
    prescribed_gy: dict[tuple[str, str], float] = field(default_factory=dict)
    labels: set[tuple[str, str]] = field(default_factory=set)

    @property
    def key(self) -> tuple[str, str]:
        return self.course, self.plan.value if self.plan else ""

    def reference_of(self, course: str, plan: str) -> float | None:
        """The prescription that 100% stands for in a structure's block.

        Plans of two courses may share a name, and a scenario has the prescription of the plan that it varies.
        """
        varied = re.search(r"plan: *(.*)\)$", plan)
        names = (plan, varied[1] if varied else plan)
        found = {gy for (_, name), gy in self.reference_gy.items() if name in names}
        own = (self.reference_gy.get((course, name)) for name in names)
        return next(filter(None, own), found.pop() if len(found) == 1 else None)


def recognises(head: str) -> bool:
    return _VOLUME_LINE.search(head) is not None and (
        any(_HEADING.fullmatch(line.strip()) for line in head.split("\n") if "]" in line)
        or "\nStructure:" in head
    )


def read(text: str, contents: Contents) -> None:
    items = list(scan(text))
    header = _Header()
    blocks = list(_blocks(items, _structure_key(items), header, contents))
    if not any(block.rows for block in blocks):
        raise no_curves("The export holds no DVH rows. It is truncated, or no dose was calculated.")
    contents.make_room(len(blocks))
    cut_off = not text.rstrip(" \t").endswith("\n")
    for block in blocks:
        _add_block(
            block, header, contents, unfinished=cut_off and block is blocks[-1] and bool(block.find(_MAX))
        )


def _structure_key(items: list[Line | NumericBlock]) -> str:
    """The label that opens a structure; in an unknown language, whatever opens the first volume's block."""
    lines = [item for item in items if isinstance(item, Line)]
    if known := next((line.key for line in lines if _STRUCTURE.fullmatch(line.key)), None):
        return known
    opening = ""
    for line in lines:
        opening = (opening or line.key) if line.text else ""
        if _VOLUME_LINE.match(line.text):
            break
    return opening


def _blocks(
    items: list[Line | NumericBlock], opening: str, header: _Header, contents: Contents
) -> Iterator[_Block]:
    block: _Block | None = None
    for item in items:
        if isinstance(item, NumericBlock):
            if block is None or block.heading is None or block.rows is not None:
                raise stray_rows(item)
            block.rows = item
        elif item.key == opening and ":" in item.text:
            if block:
                yield block
            block = _Block([item], header.plan, header.course)
        elif block is None or block.heading is not None:
            _read_header_line(item, header, contents)
        elif _HEADING.fullmatch(item.text):
            block.heading = item
        else:
            block.lines.append(item)
    if block:
        yield block


def _read_header_line(line: Line, header: _Header, contents: Contents) -> None:
    key, number = line.key, header_number(line.value)
    if _HEADING.fullmatch(line.text):
        raise stray_rows(NumericBlock(line.number + 1, ""))
    if ":" not in line.text:
        return
    if _PATIENT_ID.search(key) and not _PLAN.fullmatch(key):
        if header.patient and header.patient != line.value:
            raise several(f"Line {line.number} starts a second patient. Save one patient per file.")
        header.patient = line.value
    elif _PLAN.fullmatch(key):
        header.plan = line
    elif _COURSE.fullmatch(key):
        header.course = line.value
    elif _PATIENT_NAME.search(key):
        contents.names.add(line.value)
    elif re.fullmatch(r"t[iy]p[eo]?|art", key):
        differential = re.search(r"dif+[eé]ren", line.value, re.IGNORECASE)
        header.histogram = "differential" if differential else histogram_in(line.value)
    elif number and (unit := dose_unit_in(key)) in ("Gy", "cGy") and _PRESCRIPTION.search(key):
        header.reference_gy[header.key] = header.prescribed_gy[header.key] = number / (
            100 if unit == "cGy" else 1
        )
    elif number and key.startswith("%") and header.key in header.reference_gy:
        # The prescription is given to this isodose, so 100% is a higher dose.
        header.reference_gy[header.key] *= 100 / number


def _add_block(block: _Block, header: _Header, contents: Contents, *, unfinished: bool) -> None:
    name = block.lines[0].value
    coverage = _number(block.find(_COVERAGE))
    volume_cc = _number(next((line for line in block.lines if _VOLUME_LINE.match(line.text)), None))
    if coverage == 0 and volume_cc:
        contents.skip(header.patient, name, "outside_dose_grid")
        return
    if block.heading is None or block.rows is None:
        if volume_cc and _number(block.find(_MAX)):
            message = "The header gives a volume and a dose, but the rows are missing. Is the file truncated?"
            contents.skip(header.patient, name, "invalid", message)
        else:
            contents.skip(header.patient, name, "empty")
        return
    units = _UNIT.findall(block.heading.text)
    table = block.rows.values(len(units))
    course = line.value if (line := block.find(_COURSE)) else block.course
    plans = _plans(block, course, header)
    unit, dose, worth = _dose(table, units)
    volume_label, per_dose, dose_label = units[-1].partition("/")
    stated_unit = volume_unit_in(volume_label)
    if stated_unit is None:
        raise not_a_dvh(f"Line {block.heading.number}: the last column is not a volume. Export a DVH.")
    warnings: list[str] = []
    if coverage is not None and coverage < 99.95:
        warnings.append(
            Notice("partly_outside_grid", f"Only {coverage:g}% of the structure has a calculated dose.")
        )
    mean, highest = block.find(_MEAN), block.find(_MAX)
    curve = WrittenCurve(
        header.patient,
        name,
        dose,
        table[:, -1],
        plan=_plan_label(course, plans),
        volume_cc=volume_cc,
        stated_mean=_statistic(mean, worth),
        stated_max=_statistic(highest, worth),
        warnings=tuple(warnings),
        share_without_dose=min(1 - coverage / 100, 1) if coverage is not None and warnings else 0.0,
        scenario=any(plan.key.startswith(_SCENARIO) for plan in plans),
    )
    label = DoseLabel(unit, reference_gy=header.reference_of(course, plans[0].value if plans else ""))
    per = dose_unit_in(dose_label) or "Gy"
    if per_dose and per == "%" and unit != "%":
        # Beside an absolute dose column, only this table knows how much dose 1% is.
        curve, per = replace(curve, volume=curve.volume / worth.get("%", 1.0)), unit
    labels = Labels(
        label,
        stated_unit,
        header.histogram or "cumulative",
        ("dose" if per == unit else per) if per_dose else "",
        statistics_in_gy=unit == "%"
        and any(dose_unit_in(line.key) != "%" for line in (mean, highest) if line),
        unfinished=unfinished,
    )
    contents.add([curve], labels)
    prescribed_gy = header.prescribed_gy.get((course, plans[0].value if plans else ""))
    is_sum = any(_PLAN_SUM.search(plan.key) or _PLAN_SUM.match(plan.value.casefold()) for plan in plans)
    phase = Phase().told("export", fractions_summed=[]) if is_sum else None
    stated = StatedPlan(header.patient, curve.plan, prescribed_gy, phase=phase)
    if (prescribed_gy or is_sum) and stated not in contents.plans:
        contents.plans.append(stated)


def _dose(table: Floats, units: list[str]) -> tuple[DoseUnit, Floats, dict[str | None, float]]:
    """The dose column's unit and values, and how many of that unit make one of each that the header may use."""
    columns = {dose_unit_in(unit): table[:, k] for k, unit in enumerate(units[:-1])}
    unit = next((unit for unit in get_args(DoseUnit) if unit in columns), None)
    if unit is None:
        raise not_a_dvh("A table has no dose column in Gy, cGy or %. Export a dose-volume histogram.")
    worth: dict[str | None, float] = {name: gy / GY_PER.get(unit, 1) for name, gy in GY_PER.items()}
    if "%" in columns and columns["%"][-1] > 0:
        worth["%"] = float(columns[unit][-1] / columns["%"][-1])
    return unit, columns[unit], worth


def _plans(block: _Block, course: str, header: _Header) -> list[Line]:
    """The block's own plan lines, else the one that it stands under."""
    above = [block.plan] if block.plan else []
    plans = [line for line in block.lines[1:] if _PLAN.fullmatch(line.key)] or above
    label = _plan_label(course, plans), block.lines[0].value
    # Under a scenario's line, a block may still name the plan that is varied, which then occurs twice.
    if label in header.labels and above and above[0].key.startswith(_SCENARIO) and plans != above:
        return [*plans, *above]
    header.labels.add(label)
    return plans


def _plan_label(course: str, plans: list[Line]) -> str:
    named = [f"Uncertainty plan {p.value}" if p.key.startswith(_SCENARIO) else p.value for p in plans]
    return " / ".join(filter(None, [course, *named]))


def _number(line: Line | None) -> float | None:
    return header_number(line.value) if line else None


def _statistic(line: Line | None, worth: dict[str | None, float]) -> float | None:
    value, scale = _number(line), worth.get(dose_unit_in(line.key)) if line else None
    return None if value is None or scale is None else value * scale
