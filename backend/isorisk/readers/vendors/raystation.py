"""RayStation .dvh files: `#key:value` lines, then dose and cumulative % volume for each ROI."""

import re

from isorisk.notices import InputError
from isorisk.readers.contents import Contents
from isorisk.readers.curves import RawCurve, add_curve
from isorisk.readers.numbers import header_number
from isorisk.readers.options import AppliedOptions
from isorisk.readers.text import Line, NumericBlock, scan, stray_rows
from isorisk.readers.units import choose_volume_unit, dose_unit_in, units_per_gy

FORMAT = "RayStation"


def recognises(head: str) -> bool:
    return re.search(r"^[ \t]*#RoiName:", head, re.MULTILINE | re.IGNORECASE) is not None


def read(text: str, settings: AppliedOptions, contents: Contents) -> None:
    fields: dict[str, str] = {}
    for item in scan(text):
        if isinstance(item, NumericBlock):
            if "roiname" not in fields:
                raise stray_rows(item)
            _add_roi(fields, item, settings, contents)
        elif item.text.startswith("#"):
            _read_field(item, fields, settings, contents)
    if "roiname" in fields:
        _add_roi(fields, None, settings, contents)


def _read_field(line: Line, fields: dict[str, str], settings: AppliedOptions, contents: Contents) -> None:
    key = line.key.lstrip("# ").replace("dose unit", "unit")
    if key == "roiname" and key in fields:
        _add_roi(fields, None, settings, contents)
    if key == "unit" and dose_unit_in(line.value) is None:
        raise InputError(
            f"Line {line.number}: the unit is not a dose. Is this an LET histogram? Export the dose DVH."
        )
    if key == "patientname":
        contents.names.add(line.value)
    fields["outside" if "outside" in key else key] = line.value


def _add_roi(
    fields: dict[str, str], rows: NumericBlock | None, settings: AppliedOptions, contents: Contents
) -> None:
    patient, name = fields.get("patientid", ""), fields.pop("roiname")
    outside = header_number(fields.pop("outside", "").rstrip("% ")) or 0
    if outside >= 100:
        contents.skip(patient, name, "outside_dose_grid", "The structure lies outside the dose grid.")
        return
    if rows is None:
        contents.skip(patient, name, "empty", "The structure is empty: it has no rows.")
        return
    dose, volume = rows.values(2).T
    unit = fields.get("unit", "")
    if "RBE" in unit:
        contents.note_unit("RBE-weighted")
    raw = RawCurve(
        patient,
        name,
        dose / units_per_gy(dose_unit_in(unit), dose.max(), settings, contents),
        volume,
        choose_volume_unit("%", [], settings, contents),
        fields.get("dosename", ""),
        warnings=(f"{outside:g}% of the structure lies outside the dose grid.",) if outside else (),
        share_without_dose=max(outside, 0) / 100,
    )
    add_curve(contents, raw)
