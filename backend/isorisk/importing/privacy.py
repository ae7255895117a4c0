"""Keeps patients' names out of the labels that are stored.

A file's name may be a patient's, and nothing says when. So a stored file name keeps only its numbers and
the words on a list, and every other word is cut to its first letter.
"""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from typing import Any

from isorisk.anatomy.distances import StatedPlan, with_names_cut
from isorisk.dvh.curve import Dvh
from isorisk.dvh.structure_names import is_known_organ, words
from isorisk.dvh.tg263 import STANDARD_NAME
from isorisk.notices import Notice
from isorisk.readers.contents import Labelled

CUT = "…"

_EVERYDAY = """
    added adverse all and anon anonymised anonymized archive bad baseline batch beam big binary blank book
    boost brainlab broken case cases clean clinic clinical cohort column columns comparison copy corrected
    corrupt corrupted course csv cumulative curve curves cut damaged data dcm demo dicom differential doc docx
    dose doses dup duplicate dvh dvhs eclipse empty endpoints events example excel export exported exports
    extra file files final fixed folder follow followup for garbage generic good grade grades header image
    inner input invalid jpeg jpg json junk left list log long matlab metrics mixed monaco more new not note
    notes ods old oncentra one onkodicom organ organs other outcome outcomes outer patient patients pdf phantom
    photo picture pinnacle plan planiq plans plansum png proknow random raystation readme reldose replan report
    results right rtdose rtplan rtstruct sample scan second sheet slicerrt structure structures study subject
    sum summary synthetic tab table template test text tomo tomotherapy tox toxicity truncated tsv two txt
    unknown unreadable update updated upload visit visits volume wide with workbook wrong xls xlsm xlsx xml zip
    redcap gtv ctv itv ptv prv wall spinal stem head neck oral cavity small sella
    cc ct gi gu id no of pt rd rp rs rt up pat mrn
"""
_SAFE = frozenset(_EVERYDAY.split()) | frozenset(STANDARD_NAME)
_LETTERS = re.compile(r"[^\W\d_]+")
_DATE = re.compile(
    r"(?<!\d)(?:(?:19|20)\d\d([-._]?)(?:0[1-9]|1[0-2])\1(?:0[1-9]|[12]\d|3[01])"
    r"|[0-3]\d([-._]?)[0-3]\d\2(?:19|20)\d\d)(?!\d)"
)


def name_words(names: Iterable[str]) -> frozenset[str]:
    """The words of these patients' names that are worth hiding."""
    return frozenset(w for name in names for w in words(name) if len(w) > 1 and w.isalpha()) - _SAFE


def without_names(label: str, names: Collection[str], secrets: Collection[str] = ()) -> str:
    """A label or a message, with any word of a known name cut, and any of `secrets`, such as an ID."""
    if secrets:
        label = re.sub("|".join(map(re.escape, secrets)), CUT, label, flags=re.IGNORECASE)
    return _LETTERS.sub(lambda m: CUT if any(w in names for w in words(m[0])) else m[0], label)


def anonymous(curve: Dvh, hide: Callable[[str], str]) -> Dvh:
    return replace(curve, **anonymous_labels(curve, hide))


def anonymous_labels(curve: Labelled, hide: Callable[[str], str]) -> dict[str, Any]:
    """The curve's labels without its file's name, and with `hide` applied to those that someone typed."""
    structure = curve.structure if is_known_organ(curve.structure) else hide(curve.structure)
    return {"source": "", "plan": hide(curve.plan), "structure": structure}


def anonymous_plan(stated: StatedPlan, hide: Callable[[str], str]) -> StatedPlan:
    """A plan's names cut as its curves' are, so that they still match."""
    anatomy = stated.anatomy and with_names_cut(
        stated.anatomy, lambda name: name if is_known_organ(name) else hide(name)
    )
    return stated._replace(plan=stated.plan and hide(stated.plan), anatomy=anatomy)


def hidden(notice: Notice, hide: Callable[[str], str]) -> Notice:
    """The notice with `hide` applied to its text and text fields. Fields that are lists hold no typed text."""
    fields = {name: hide(value) for name, value in notice.fields.items() if isinstance(value, str)}
    return notice.reworded(hide(notice), **fields)


def masked(file_name: str, names: Collection[str] = (), ids: Collection[str] = ()) -> str:
    """`Smith_John_0042.txt` as `S…_J…_0042.txt`. The words and dates that make up `ids` are kept."""
    kept = {word for patient in ids for word in words(patient)}

    def mask(match: re.Match[str]) -> str:
        parts = words(match[0])
        prefix = len(match[0]) <= 3 and match.string[match.end() : match.end() + 1].isdigit()
        harmless = all(w in _SAFE or (w.isascii() and len(w) == 1) or w in kept or prefix for w in parts)
        return (
            match[0]
            if harmless and not any(w in names and w not in kept for w in parts)
            else match[0][0] + CUT
        )

    return _LETTERS.sub(mask, _DATE.sub(lambda m: m[0] if m[0] in kept else CUT, file_name))
