"""Recognises the columns that hold names, birth dates and other personal details."""

import re
from collections.abc import Sequence

from isorisk.dvh.structure_names import words
from isorisk.notices import listed

_NAME = re.compile(
    r"(?:patients?|patienten|pat|pt|subject)?(?:(?:first|last|full|given|family|middle|maiden|sur|fore|vor|nach"
    r"|familien|geburts|[fl])?names?|initials?|(?:pre)?nom|nombres?|apellidos?|(?:sobre|cog)?nome|(?:voor|achter)?naam)"
)
_PATIENT = {"patient", "paciente", "paziente"}
_NAME_FILLERS = _PATIENT | {"pt", "pat", "s", "of", "the", "de", "du", "del", "do", "and"}
_NAME_FILLERS |= {"first", "last", "full", "completo", "given", "family", "middle", "maiden", "famille"}
_BIRTH = re.compile(
    r"birth(?!weight|s$)|^(?:patient|pt)?(?:dob|yob|ddn|born)|geb(?:urt|oren|oorte|dat)|naissance|nas?ci(?:miento|mento|ta)"
)
_CONTACT = re.compile(
    r"(?:patient|home|mobile)?(?:address|adresse|(?:tele)?phone(?:no|number)?|email|postcode|zipcode|ssn)"
)
_FREE_TEXT = re.compile(
    r"(?:clinical|other|free)?(?:comments?|notes?|remarks?|freetext|bemerkung(?:en)?|kommentare?)"
)
_WORD = r"[^\W\d_]{2,}(?:[-'’][^\W\d_]+)*"
_WRITTEN_AS_NAME = re.compile(rf"{_WORD}(?:\^|, ?| ){_WORD}(?:[ ^][^\W\d_]+\.?)?\^*")


def holds_names(heading: str, values: Sequence[str]) -> bool:
    parts = words(re.sub(r"\(.*", "", heading))
    core = [word for word in parts if word not in _NAME_FILLERS]
    if _NAME.fullmatch("".join(parts)) or (core and all(_NAME.fullmatch(word) for word in core)):
        return True
    if parts in (["first"], ["last"]):
        return not any(char.isdigit() for value in values for char in value)
    # Under any other heading: mostly different values, each of two capitalised words.
    distinct = [value for value in dict.fromkeys(values) if value]
    named = sum(
        bool(_WRITTEN_AS_NAME.fullmatch(v)) and (v.istitle() or v.isupper() or "^" in v) for v in distinct
    )
    about_patient = len(parts) == 1 and parts[0] in {*_PATIENT, "subject"}
    if about_patient and all(re.fullmatch(r"[^\W\d_]{4,}", value) for value in distinct):
        return bool(distinct)
    varied = about_patient or len(distinct) >= max(5, 0.8 * sum(map(bool, values)))
    return varied and named > 0.6 * len(distinct)


def is_personal(heading: str) -> bool:
    """Whether a heading names a birth date, contact details, or free text, in which either may be written."""
    joined = "".join(words(heading))
    if joined.endswith("atbirth"):
        return False
    return bool(_BIRTH.search(joined) or _CONTACT.fullmatch(joined) or _FREE_TEXT.fullmatch(joined))


def dropped_columns(titles: Sequence[object]) -> str:
    return f"Columns that may hold names, birth dates or contact details were dropped: {listed(titles)}."
