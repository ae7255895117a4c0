"""What a column's heading says about it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from isorisk.dvh.structure_names import words
from isorisk.notices import listed
from isorisk.readers.faults import bad_option
from isorisk.readers.options import AppliedOptions
from isorisk.readers.unit_labels import dose_unit_in, per_dose_in, without_density, without_units

_PERSON = (
    r"(?:patient(?:en)?|pat|pt|paciente|paziente|subject|subj|case|participant|study|record|anon\w{0,6}"
    r"|research|trial|hospital|nhs|chart|medicalrecord|pseudo)"
)
_NUMBER = r"(?:ids?|identifier|no|nr|num|number|nummer|numero|code|key)"
_ID_HEADINGS = (
    re.compile(
        rf"{_PERSON}{{0,2}}(?:id|identifier)(?:no|number)?|id(?:de|do|du|del)?{_PERSON}|u?subjid|pid|mrn|nhc|ipp"
    ),
    re.compile(rf"{_PERSON}{{1,2}}{_NUMBER}|{_NUMBER}(?:de|do|du)?{_PERSON}|pseudonym"),
    re.compile(r"patients?|pat|pt|paciente|paziente|subject|case|participant"),
    re.compile(r"(?:local|internal|external|unique|registry|database|db|person|cohort|sample)id"),
)
_DOSE_WORDS = {"dose", "doses", "dosis"}
_PER_FRACTION = re.compile(r"(?i)(?:/|per[ _]?)\s?(?:fraction|fx)|^fraction[ _]?dose")
_SCALES = {"abs", "absolute", "rel", "relative"}
_DOSE_QUALIFIERS = _SCALES | {"relativa", "bin", "bins", "level", "physical", "rbe", "in"}
_VOLUME_WORDS = {"volume", "volumes", "vol", "volumen", "value", "dvh", "dvolume", "cdvh", "ddvh"}
_QUANTITY_WORDS = _VOLUME_WORDS | _SCALES | {"cum", "cumulative", "diff", "differential", "bin"}
# These belong to the name in `Lung Total (%)`, and to the quantity in `Ratio of Total Structure Volume`.
_FILLERS = {"ratio", "of", "total", "structure", "organ", "in", "norm", "normalised", "normalized", "rbe"}
_STRUCTURE = re.compile(
    r"(?:organ|oar|roi|structure|struktur|estructura|estrutura|organe|organo|contour)(?:name|id|label)?"
)
_PLAN = re.compile(
    r"(?:rt|treatment)?(?:plan(?:setup|sum)?|course|beamset)(?:name|id|label)?|studyinstanceuid"
)
_VISIT = re.compile(
    r"visit(?:e|a|no|number|date|month)?|timepoint|(?:fu|followup)date|date|datum|day|week|month"
)
_POINT = re.compile(
    r"(?P<before>.*?)(?:(?<![A-Za-z0-9])(?P<any>[VvDd])|(?<=[a-z])(?P<capital>[VD]))[_ ]?(?:(?:>=?|≥) ?)?"
    r"(?P<number>\d{1,6}(?:[.,p]\d{1,4})?)(?: ?(?P<unit>(?i:[cm]?gy|cc|cm3|ml)|%))?(?![A-Za-z0-9])(?P<after>.*)"
)
_BARE_POINT = re.compile(
    r"(?:X|(?P<before>.*[^\W\d_])[_ ])?(?P<number>\d{1,6}(?:[.,]\d{1,12})?)[ _]?[(\[]?(?P<unit>(?i:[cm]?gy)|%)?[)\]]?"
)
_OF_PRESCRIPTION = re.compile(
    r"(?i)(?<=\d)[ _]?(?:%|pct|percent)?[ _]?(?:of[ _])?(?:rx|pd|presc[a-z]*|isodose)(?![a-z])"
)
_WEIGHTED_GY = re.compile(r"(?i)(?<=[\d ])(?:gy(?:e|rbe)|cge)(?![a-z])")
_IN_BRACKETS = re.compile(r"(?<=[VD])\((\d[\d.]* ?[cm]?Gy)\)")
_EDGES = " _-.:,;/()[]"


def _without_brackets(heading: str) -> str:
    return re.sub(r"[(\[][^)\]]{0,200}[)\]]", " ", heading)


def id_rank(heading: str) -> int | None:
    """How surely a heading means the patient's ID: 0 is the surest, and None is for one that does not."""
    joined = "".join(words(_without_brackets(heading).replace("#", " no")))
    return next((rank for rank, pattern in enumerate(_ID_HEADINGS) if pattern.fullmatch(joined)), None)


def is_dose(heading: str) -> bool:
    """Whether a heading names a dose axis, such as `Dose (Gy)`, unlike `Mean dose` or `Prescribed dose`."""
    if _PER_FRACTION.search(heading):
        return False
    rest = set(words(without_units(_without_brackets(heading)))) - _DOSE_QUALIFIERS
    bare_unit = rest <= {"d"} and re.search(r"(?i)(?<![a-z])[cm]?gy\b", heading) is not None
    bare_unit &= not per_dose_in(heading)
    return bare_unit or (bool(rest) and rest <= _DOSE_WORDS)


def is_relative(heading: str) -> bool:
    """Whether a dose's heading says that it is in % or a share of the prescription."""
    unit = dose_unit_in(heading)
    return unit == "%" or (unit is None and bool({"rel", "relative", "relativa"} & set(words(heading))))


def mentions_dose(heading: str) -> bool:
    return is_dose(heading) or (
        not mentions_volume(heading)
        and not _PER_FRACTION.search(heading)
        and bool(_DOSE_WORDS & set(words(heading)[-3:]))
    )


def mentions_volume(heading: str) -> bool:
    return bool(_VOLUME_WORDS & set(words(heading)) or per_dose_in(heading))


def is_structure(heading: str) -> bool:
    return _STRUCTURE.fullmatch("".join(words(heading))) is not None


def is_visit(heading: str) -> bool:
    return _VISIT.fullmatch("".join(words(heading))) is not None


def is_plan(heading: str) -> bool:
    return _PLAN.fullmatch("".join(words(heading))) is not None


def is_unit(text: str) -> bool:
    return bool(text) and not re.search(
        r"\w", re.sub(r"(?i)\b(years?|months?|days?)\b", "", without_units(text))
    )


def structure_in(heading: str) -> str:
    """What is left of `Volume_Bladder (%)` or `Bladder Dose [Gy]` without its quantity and unit."""
    heading = without_density(heading)
    if _only(heading, _QUANTITY_WORDS | _FILLERS | _DOSE_WORDS):
        return ""
    name = re.sub(
        r"[(\[]([^)\]]{0,200})[)\]]\s*$",
        lambda m: "" if _only(m[1], _QUANTITY_WORDS | _FILLERS) else m[0],
        heading,
    )
    parts = re.split(r"([ _./]+|(?<=[a-z])(?=Vol)|(?<=Volume)(?=[A-Z]))", name)
    while parts and _only(parts[-1], _QUANTITY_WORDS | _DOSE_WORDS):
        parts.pop()
    while parts and _only(parts[0], _QUANTITY_WORDS | {"of"}):
        parts.pop(0)
    return "".join(parts)


def _only(text: str, vocabulary: set[str]) -> bool:
    return set(words(without_units(text))) <= vocabulary


@dataclass(frozen=True)
class DvhPoint:
    """A heading such as `Thyroid_V20Gy (%)`: the volume at a dose (V), or the dose at a volume (D).

    `unit` is that of `number`, and `label` is the text that may give the unit of the column's values.
    A heading that is a number and nothing else is not `labelled`. `of_prescription` marks `V50%Rx`.
    """

    organ: str
    kind: Literal["V", "D"]
    number: float
    unit: str
    label: str
    labelled: bool = True
    of_prescription: bool = False


def point_in(heading: str) -> DvhPoint | None:
    plain = _IN_BRACKETS.sub(r"\1", _WEIGHTED_GY.sub("Gy", heading[:200]))
    plain, of_prescription = _OF_PRESCRIPTION.subn("%", plain)
    match = _POINT.fullmatch(plain)
    # `V30_60` is the volume between two doses.
    if match is None or re.match(r"[_-]\d", match["after"]):
        return None
    after = structure_in(match["after"].strip(" _-.:"))
    organ = " ".join(filter(None, (structure_in(match["before"].strip(" _-.:")), after.strip(_EDGES))))
    kind: Literal["V", "D"] = "V" if (match["any"] or match["capital"]) in "Vv" else "D"
    return DvhPoint(
        organ,
        kind,
        _number(match["number"]),
        match["unit"] or "",
        match["after"],
        True,
        bool(of_prescription),
    )


def bare_point_in(heading: str) -> DvhPoint | None:
    """A heading with no V or D: a dose (`5`, `10cGy`, `Bladder_10Gy`, `Volume_10`) or a volume (`95%`)."""
    match = _BARE_POINT.fullmatch(heading)
    if match is None:
        return None
    before, unit = match["before"] or "", match["unit"] or ""
    # `Dose_10` may be D10 or V10, and `PTV_60Gy` is a target.
    is_volume = mentions_volume(before) or (unit and not _DOSE_WORDS & set(words(before)))
    if before and (unit == "%" or not is_volume or re.search(r"(?i)[cgip]tv", before)):
        return None
    kind: Literal["V", "D"] = "D" if unit == "%" else "V"
    return DvhPoint(structure_in(before), kind, _number(match["number"]), unit, before, bool(unit or before))


def _number(text: str) -> float:
    return float(re.sub("[,p]", ".", text))


def find_column(
    headings: list[str], option: str, options: AppliedOptions, matches: Callable[[str], bool]
) -> int | None:
    """The column that an option names, else the first whose heading `matches`."""
    if (wanted := getattr(options, option)) is not None:
        folded = [heading.casefold() for heading in headings]
        if wanted.strip().casefold() in folded:
            return folded.index(wanted.strip().casefold())
        if option in options.insisted:
            raise bad_option(f"There is no column '{wanted}'. Set `{option}` to one of {listed(headings)}.")
    return next((k for k, heading in enumerate(headings) if matches(heading)), None)
