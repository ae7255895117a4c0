"""Varian Eclipse tabular text. Labels are translated and bracketed units are not, so units anchor it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from isorisk.arrays import Floats
from isorisk.notices import Notice
from isorisk.readers.contents import Contents
from isorisk.readers.curves import RawCurve, add_curve, bin_edges
from isorisk.readers.faults import damaged, no_curves, not_a_dvh, several
from isorisk.readers.numbers import header_number
from isorisk.readers.text import Line, NumericBlock, scan, stray_rows
from isorisk.readers.units import choose_volume_unit, dose_unit_in, units_per_gy, volume_unit_in

FORMAT = "Eclipse"

_VOLUME_LINE = re.compile(r"^[^\n:\[]{1,30}\[(?:cm[^\]\n]{1,3}|cc)\][ \t]*:", re.MULTILINE | re.IGNORECASE)
_HEADING = re.compile(r"(?:[^\[\]:\n]{1,80}\[[^\[\]\n]{1,20}\]){2,4}")
_UNIT = re.compile(r"\[([^\]]*)\]")
_STRUCTURE = re.compile(r"e?stru[ck]?t+u+r[ea]?")
_PATIENT_ID = re.compile(r"\bid\b|ident|patient\w*id|kennung")
_PATIENT_NAME = re.compile(r"name|\bnom|naam|nav?n|namn")
_PLAN = re.compile(r"(?!.*(?:stat|estado|état))(?:.*\bplan(?:o|s|os|es|summe)?\b|summenplan|piano).*")
_COURSE = re.compile(r"course|kurs|curso|corso|.*s[eé]rie|traitement")
_PRESCRIPTION = re.compile(r"prescr|total|gesamt|verschr|verordn")
_MEAN = re.compile(r"mean|mittel|mittlere|\bm[eé]dia\b|moyenne|gemiddeld")
_MAX = re.compile(r"m[aá]x")
_SCENARIO = "uncertainty"
_COVERAGE = re.compile(r"dose cover|dosisabdeck|cobertura de dos|couverture de dose")


@dataclass
class _Block:
    """A structure's header lines, column heading and rows."""

    lines: list[Line]
    heading: Line | None = None
    rows: NumericBlock | None = None

    def find(self, key: re.Pattern[str]) -> Line | None:
        return next((line for line in self.lines[1:] if key.search(line.key)), None)


@dataclass
class _Header:
    patient: str = ""
    differential: bool = False
    plan: str = ""
    reference_gy: dict[str, float] = field(default_factory=dict)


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
    if contents.options.histogram and "histogram" in contents.options.insisted:
        header.differential = contents.options.histogram == "differential"
    for block in blocks:
        _add_block(block, header, contents)
    last = contents.curves[-1] if contents.curves else None
    if not text.rstrip(" \t").endswith("\n") and last and last.cut_short and blocks[-1].find(_MAX):
        raise damaged(
            f"The file ends in the middle of structure '{last.structure}'. It is truncated. Export it again."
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
            block = _Block([item])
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
        header.plan = line.value
    elif _PATIENT_NAME.search(key):
        contents.names.add(line.value)
    elif re.fullmatch(r"t[iy]p[eo]?|art", key):
        header.differential = re.search(r"dif+[eé]ren", line.value, re.IGNORECASE) is not None
    elif number and (unit := dose_unit_in(key)) in ("Gy", "cGy") and _PRESCRIPTION.search(key):
        header.reference_gy[header.plan] = number / (100 if unit == "cGy" else 1)
    elif number and key.startswith("%") and header.plan in header.reference_gy:
        # The prescription is given to this isodose, so 100% is a higher dose.
        header.reference_gy[header.plan] *= 100 / number


def _add_block(block: _Block, header: _Header, contents: Contents) -> None:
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
    plans = [line for line in block.lines[1:] if _PLAN.fullmatch(line.key)]
    reference = header.reference_gy.get(plans[0].value if plans else header.plan)
    dose, gy_per = _dose(table, units, reference, contents)
    volume_label, per_dose, dose_label = units[-1].partition("/")
    volume = table[:, -1]
    if per_dose:
        volume = volume * np.diff(bin_edges(dose)) / gy_per.get(dose_unit_in(dose_label), 1.0)
    stated_unit = volume_unit_in(volume_label)
    if stated_unit is None:
        raise not_a_dvh(f"Line {block.heading.number}: the last column is not a volume. Export a DVH.")
    differential = header.differential or bool(per_dose)
    warnings: list[str] = []
    if coverage is not None and coverage < 99.95:
        warnings.append(
            Notice("partly_outside_grid", f"Only {coverage:g}% of the structure has a calculated dose.")
        )
    raw = RawCurve(
        header.patient,
        name,
        dose,
        volume,
        choose_volume_unit(stated_unit, [], contents),
        _plan_label(block, plans, header),
        differential,
        volume_cc=volume_cc,
        mean_gy=_statistic(block.find(_MEAN), gy_per),
        max_gy=_statistic(block.find(_MAX), gy_per),
        warnings=tuple(warnings),
        share_without_dose=min(1 - coverage / 100, 1) if coverage is not None and warnings else 0.0,
        scenario=any(plan.key.startswith(_SCENARIO) for plan in plans),
    )
    add_curve(contents, raw)


def _dose(
    table: Floats, units: list[str], reference_gy: float | None, contents: Contents
) -> tuple[Floats, dict[str | None, float]]:
    """The dose column in Gy, and the Gy in one of each unit that the header may use."""
    columns = {dose_unit_in(unit): table[:, k] for k, unit in enumerate(units[:-1])}
    unit = next((unit for unit in ("Gy", "cGy", "%") if unit in columns), None)
    if unit is None:
        raise not_a_dvh("A table has no dose column in Gy, cGy or %. Export a dose-volume histogram.")
    column = columns[unit]
    per_gy = units_per_gy(dose_unit_in(unit), 0, contents, reference_gy=reference_gy)
    dose = column / per_gy
    gy_per: dict[str | None, float] = {"Gy": 1.0, "cGy": 0.01, unit: 1 / per_gy}
    if "%" in columns and columns["%"][-1] > 0:
        gy_per["%"] = float(dose[-1] / columns["%"][-1])
    return dose, gy_per


def _plan_label(block: _Block, plans: list[Line], header: _Header) -> str:
    course = block.find(_COURSE)
    named = [f"Uncertainty plan {p.value}" if p.key.startswith(_SCENARIO) else p.value for p in plans]
    return " / ".join(filter(None, [course.value if course else "", *(named or [header.plan])]))


def _number(line: Line | None) -> float | None:
    return header_number(line.value) if line else None


def _statistic(line: Line | None, gy_per: dict[str | None, float]) -> float | None:
    value, scale = _number(line), gy_per.get(dose_unit_in(line.key)) if line else None
    return None if value is None or scale is None else value * scale
