"""RayStation .dvh files: `#key:value` lines, then dose and cumulative volume, by default in %, for each ROI."""

import re

from isorisk.notices import Notice
from isorisk.readers.contents import Contents
from isorisk.readers.faults import not_a_dvh
from isorisk.readers.interpretation.histogram import histogram_in
from isorisk.readers.numbers import header_number
from isorisk.readers.text import Line, NumericBlock, scan, stray_rows
from isorisk.readers.unit_labels import GY_PER, dose_unit_in, volume_unit_in
from isorisk.readers.written import DoseLabel, Labels, WrittenCurve

FORMAT = "RayStation"

_PART = re.compile(r"(?:beam(?![ _]?set)|fraction|segment|control point)[^:(]{0,20}dose", re.IGNORECASE)
_SCENARIO = re.compile(r"(?:perturbed|scenario)[^:(]{0,20}dose", re.IGNORECASE)
_BEAM_SET = re.compile(r"beam[ _]?set[^:(]{0,20}dose", re.IGNORECASE)
_NOT_THE_COURSE = Notice(
    "partial_course",
    "This is the dose of one beam or fraction, not the whole course. Export the plan's dose.",
)
_ONE_BEAM_SET = Notice(
    "one_beam_set",
    "This is the dose of one beam set, which is the whole course only if the plan has no other.",
)
_DOSE_UNIT = re.compile(r"^(?:dose[ _-]*)?units?(?: of dose)?$")
_VOLUME_UNIT = re.compile(r"^vol(?:ume)?[ _-]*units?$")
_PER_ROI = {
    "outside": re.compile(r"outside"),
    "size": re.compile(r"^(?:roi |structure )?volume\b(?! ?unit)"),
    "mean": re.compile(r"^(?:roi )?(?:mean|average) ?dose"),
}


def recognises(head: str) -> bool:
    return re.search(r"^[ \t]*#RoiName:", head, re.MULTILINE | re.IGNORECASE) is not None


def read(text: str, contents: Contents) -> None:
    fields: dict[str, str] = {}
    for item in scan(text):
        if isinstance(item, NumericBlock):
            if "roiname" not in fields:
                raise stray_rows(item)
            _add_roi(fields, item, contents)
        elif item.text.startswith("#"):
            _read_field(item, fields, contents)
    if "roiname" in fields:
        _add_roi(fields, None, contents)


def _read_field(line: Line, fields: dict[str, str], contents: Contents) -> None:
    key = _DOSE_UNIT.sub("unit", _VOLUME_UNIT.sub("volume unit", line.key.strip("# \t")))
    if key == "roiname" and key in fields:
        _add_roi(fields, None, contents)
    if key == "unit" and dose_unit_in(line.value) is None:
        raise not_a_dvh(
            f"Line {line.number}: the unit is not a dose. Is this an LET histogram? Export the dose DVH."
        )
    if key == "patientname":
        contents.names.add(line.value)
    own = next((name for name, pattern in _PER_ROI.items() if pattern.search(key)), None)
    fields[own or key] = f"{line.value} {key}" if own else line.value


def _number(text: str) -> float | None:
    return header_number(match[0]) if (match := re.match(r"[-+.,\d]+(?:[eE][-+]?\d+)?", text)) else None


def _add_roi(fields: dict[str, str], rows: NumericBlock | None, contents: Contents) -> None:
    patient, name = fields.get("patientid", ""), fields.pop("roiname")
    size, mean = fields.pop("size", ""), fields.pop("mean", "")
    outside = _number(fields.pop("outside", "")) or 0
    if outside >= 100:
        contents.skip(patient, name, "outside_dose_grid")
        return
    if rows is None:
        contents.skip(patient, name, "empty")
        return
    dose, volume = rows.values(2).T
    unit = fields.get("unit", "")
    if "RBE" in unit:
        contents.note_unit("RBE-weighted")
    plan = fields.get("dosename", "")
    warnings = [_NOT_THE_COURSE] if _PART.match(plan) else [_ONE_BEAM_SET] if _BEAM_SET.match(plan) else []
    if outside:
        warnings.append(
            Notice("partly_outside_grid", f"{outside:g}% of the structure lies outside the dose grid.")
        )
    volume_cc, stated_mean, gy_per = _number(size), _number(mean), GY_PER.get(dose_unit_in(mean) or "")
    curve = WrittenCurve(
        patient,
        name,
        dose,
        volume,
        plan=plan,
        volume_cc=volume_cc and volume_cc / (1000 if volume_unit_in(size) == "mm3" else 1),
        stated_mean=stated_mean and stated_mean * (gy_per or 1),
        warnings=tuple(warnings),
        share_without_dose=max(outside, 0) / 100,
        scenario=_SCENARIO.match(plan) is not None,
        partial_course=_PART.match(plan) is not None,
    )
    stated = volume_unit_in(fields.get("volume unit", "")) or "%"
    kind = histogram_in(fields.get("type", fields.get("dvh type", ""))) or "cumulative"
    contents.add([curve], Labels(DoseLabel(dose_unit_in(unit)), stated, kind, statistics_in_gy=bool(gy_per)))
