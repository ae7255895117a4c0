"""RayStation .dvh files: `#key:value` lines, then dose and cumulative % volume for each ROI."""

import re

from isorisk.notices import Notice
from isorisk.readers.contents import Contents
from isorisk.readers.curves import RawCurve, add_curve
from isorisk.readers.faults import not_a_dvh
from isorisk.readers.numbers import header_number
from isorisk.readers.text import Line, NumericBlock, scan, stray_rows
from isorisk.readers.units import choose_volume_unit, dose_unit_in, units_per_gy

FORMAT = "RayStation"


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
    key = line.key.lstrip("# ").replace("dose unit", "unit")
    if key == "roiname" and key in fields:
        _add_roi(fields, None, contents)
    if key == "unit" and dose_unit_in(line.value) is None:
        raise not_a_dvh(
            f"Line {line.number}: the unit is not a dose. Is this an LET histogram? Export the dose DVH."
        )
    if key == "patientname":
        contents.names.add(line.value)
    fields["outside" if "outside" in key else key] = line.value


def _add_roi(fields: dict[str, str], rows: NumericBlock | None, contents: Contents) -> None:
    patient, name = fields.get("patientid", ""), fields.pop("roiname")
    outside = header_number(fields.pop("outside", "").rstrip("% ")) or 0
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
    warning = f"{outside:g}% of the structure lies outside the dose grid."
    raw = RawCurve(
        patient,
        name,
        dose / units_per_gy(dose_unit_in(unit), dose.max(), contents),
        volume,
        choose_volume_unit("%", [], contents),
        fields.get("dosename", ""),
        warnings=(Notice("partly_outside_grid", warning),) if outside else (),
        share_without_dose=max(outside, 0) / 100,
    )
    add_curve(contents, raw)
