"""The units that a label names."""

import re

from isorisk.readers.options import DoseUnit, VolumeUnit

GY_PER = {"Gy": 1.0, "cGy": 0.01, "mGy": 0.001}

_DOSE_UNIT = re.compile(r"(?<![a-z])([cm]?)(?:gy(?:e|rbe)?|gray)(?![a-z])", re.IGNORECASE)
_PREFIXED: dict[str, DoseUnit] = {"": "Gy", "c": "cGy", "m": "mGy"}
# The m of `RectumGy` is the name's.
_JOINED_UNIT = re.compile(
    r"(?i:(?<=dose)[cm]?gy)|(?<=[A-Za-z])(?:cGy|(?<![cC])(?<![^A-Za-z][mM])(?<!^[mM])Gy)"
    r"|(?<=[a-z])(?:Pct|Perc|Frac|C[cC]\b)"
)
_PARTED_UNIT = re.compile(r"(?i)(?:(?<=[(\[])c|centi)[ _-]?(?:gy|gray)")
_CC = re.compile(r"(?<![a-z])(?:ccm?|ml|cm(?:\^?3|[^\x00-\x7f]+|\?))(?![a-z])", re.IGNORECASE)
_MM3 = re.compile(r"(?<![a-z])mm(?:\^?3|[^\x00-\x7f]+|\?)(?![a-z])", re.IGNORECASE)
_PERCENT = re.compile(r"%|(?<![a-z])(?:pct|perc|percent|percentage)(?![a-z])", re.IGNORECASE)
_FRACTION = re.compile(r"(?<![a-z])(?:frac|fraction|fractional|proportion)(?![a-z])", re.IGNORECASE)
_PER_DOSE = re.compile(r"(?:/|(?<![a-z])per[ _])\s*([cm]?gy(?![a-z])|%)", re.IGNORECASE)
_DERIVATIVE = re.compile(r"(?<![a-z])d ?v(?:ol(?:ume)?)? ?/ ?d ?d(?:ose)?(?![a-z])", re.IGNORECASE)


def _spaced(label: str) -> str:
    """`DoseGy` as `Dose Gy`, and `(c Gy)` as `(cGy)`."""
    return _JOINED_UNIT.sub(r" \g<0>", _PARTED_UNIT.sub("cGy", label))


def dose_unit_in(label: str) -> DoseUnit | None:
    if match := _DOSE_UNIT.search(_spaced(label)):
        return _PREFIXED[match[1].lower()]
    return "%" if _PERCENT.search(label) else None


def volume_unit_in(label: str) -> VolumeUnit | None:
    label = _spaced(without_density(label))
    if _PERCENT.search(label):
        return "%"
    if _CC.search(label):
        return "cc"
    if _MM3.search(label):
        return "mm3"
    return "fraction" if _FRACTION.search(label) else None


def per_dose_in(label: str) -> str:
    """What a density's volume is per: a dose unit, `dose` for the dose column's own, or nothing."""
    match = _PER_DOSE.search(label)
    # `Dose/Gy` and `Volume/%` are a quantity over its own unit.
    if match and (_DERIVATIVE.search(label) or volume_unit_in(label[: match.start()])):
        return dose_unit_in(match[1]) or ""
    return "dose" if _DERIVATIVE.search(label) else ""


def without_density(label: str) -> str:
    """`dVolume/dDose (cc/Gy)` as `Volume (cc)`."""
    return _PER_DOSE.sub("", _DERIVATIVE.sub("Volume", label)) if per_dose_in(label) else label


def without_units(label: str) -> str:
    label = _spaced(label)
    for pattern in (_DOSE_UNIT, _CC, _MM3, _PERCENT, _FRACTION):
        label = pattern.sub(" ", label)
    return label
