"""Numbers as people and their spreadsheets write them."""

import math
import re
from collections.abc import Iterable

from isorisk.notices import InputError
from isorisk.readers.faults import bad_number

_LONGEST_NUMBER = 64
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}([, '’]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}([. '’]\d{3})+(,\d*)?"),
}
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
"""A translation of the digits, letters and brackets of East Asian keyboards to ASCII."""
_TYPOGRAPHY = FULL_WIDTH | dict(zip(map(ord, "\u2212\u2013\xa0\u202f\u2009"), b"--   ", strict=True))
_MONTH = (
    r"(?:jan|ene|gen|f[eé][bv]|m[aä]r|mrz|a[pbv]r|ma[iyg]|mei|ju[nli]|giu|lug|a[uo][gû]|ago|se[pt]"
    r"|o[ckut]t|nov|d[eéi][cz])"
)
_DATE = re.compile(
    rf"\d{{1,4}}[-./ ]+{_MONTH}\w*\.?([-./ ]+\d{{2,4}})?|{_MONTH}\w*[-./ ]+\d{{1,4}}(,? \d{{4}})?"
    r"|\d{1,4}([-./])\d{1,2}[-./]\d{1,4}([ T]\d+:\d+.*)?|\d+:\d\d(:\d\d)?",
    re.IGNORECASE,
)
BLANKS = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "-nan", "null", "#n/a", "#nv", "<na>", "-", "–", "—", ".", "?"}
)


def parse_number(text: str, decimal_mark: str | None = None) -> float | None:
    """The number that all of `text` spells, else None. `1,234` is None unless the decimal mark is known."""
    if len(text) > _LONGEST_NUMBER:
        return None
    text = text.translate(_TYPOGRAPHY).strip().removeprefix("'")
    if decimal_mark and _GROUPED[decimal_mark].fullmatch(text):
        text = re.sub(r"[ '’,]" if decimal_mark == "." else r"[ '’.]", "", text)
    elif "," in text and decimal_mark is None and _EITHER_WAY.fullmatch(text):
        return None
    text = text.replace(",", ".")
    if not _PLAIN.fullmatch(text):
        return None
    value = float(text)
    return value if math.isfinite(value) else None


def header_number(text: str) -> float | None:
    """A number in an export's header, where the last point or comma is the decimal mark."""
    return parse_number(text, "," if text.rfind(",") > text.rfind(".") else ".")


def decimal_mark_of(cells: Iterable[str]) -> str | None:
    """The mark used by most of the cells that can be read in one way only."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        mark = "," if cell.rfind(",") > cell.rfind(".") else "."
        number = cell.rstrip("% ")
        if mark in number and not _EITHER_WAY.fullmatch(number) and parse_number(number, mark) is not None:
            votes[mark] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def is_ambiguous(text: str) -> bool:
    """Whether a number's point or comma could mark either decimals or thousands, as in `1,234`."""
    return _EITHER_WAY.fullmatch(text) is not None


def is_date(text: str) -> bool:
    return _DATE.fullmatch(text) is not None


def quoted(text: str) -> str:
    """A cell as a message may quote it. Messages are stored, so words, which may be a name, are not repeated."""
    safe = is_date(text) or text.startswith("#") or not re.search(r"[^\W\d_]{3}", text)
    return f"'{text[:24]}'" if safe else "text"


def not_a_number(place: str, text: str) -> InputError:
    """The error for a cell that should hold a number."""
    cell = f"{place} holds {quoted(text)}"
    if is_date(text):
        return bad_number(
            f"{cell}, a date where a number belongs. A spreadsheet has probably turned the "
            "number into a date. Export the file again, or retype the number."
        )
    if is_ambiguous(text):
        return bad_number(f"{cell}, whose comma may mark decimals or thousands. Set `decimal_mark`.")
    return bad_number(f"{cell}, which is not a number. Correct it, or export the file again.")
