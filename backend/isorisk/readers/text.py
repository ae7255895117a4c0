"""Decoding, and splitting a text export into labelled lines and runs of numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from charset_normalizer import from_bytes
from charset_normalizer.utils import iana_name

from isorisk.arrays import Floats
from isorisk.notices import InputError
from isorisk.readers.contents import Contents
from isorisk.readers.faults import damaged, not_a_dvh, over_limit
from isorisk.readers.numbers import header_number, not_a_number

_UNICODE = ("ascii", "utf_8", "utf_16", "utf_32")
# Latin-1 has a character for each of the five bytes that Windows-1252 leaves undefined. Other code pages are
# not candidates: on a table of numbers with a few accents they often outscore the true one.
_WESTERN = ("cp1252", "latin_1")
_UNMARKED_UTF16 = ("utf_16_le", "utf_16_be")
# charset-normalizer's default of 0.2 suits prose and rejects tables of symbols. UTF-16 read byte by byte scores 4.
_MAX_MESS = 2.5
# What another alphabet, or UTF-8 with a stray byte, looks like in a Western code page.
_GARBLED = re.compile(r"[^\x00-\x7f]{4}|[\x80-\x9f]|[Â-Åâ][^\x00-\x7fÀ-ÿ]|Â |ï»¿")
_OTHER_FILES = {
    b"%PDF": "a PDF",
    b"\x1f\x8b": "a gzip archive",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}
# The first is what remains of the CR CR LF that a second conversion to Windows line ends leaves.
_CLEANED = {"\r\n": "\n", "\r": "\n", "\xa0": " "} | dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a\x0c", "")
_NUMERIC_RUN = re.compile(r"[-+.,0-9eE \t\n]*")
_ROW_START = re.compile(r"[ \t]*[-+]?[.,]?[0-9]")
_MAX_TEXT_LINES = 500_000
_MAX_LINE_LENGTH = 1000


def decode_text(data: bytes, code_page: str | None = None) -> tuple[str, bool]:
    """A file's text with LF line ends, and whether a Western code page had to be assumed for it.

    `code_page` applies only to text that is not Unicode. Raises InputError for a file that is not text.
    """
    stated = (*_UNICODE, iana_name(code_page, strict=False)) if code_page else _UNICODE
    preferred = (*stated, *_WESTERN)
    matches = from_bytes(
        data,
        cp_isolation=[*preferred, *_UNMARKED_UTF16],
        threshold=_MAX_MESS,
        steps=1,
        preemptive_behaviour=False,
    )
    # The library files a reading under another whose hash is equal, as UTF-16's and Latin-1's can be.
    readings = {each.encoding: each for match in matches for each in (match, *match.submatch)}
    # A few letters among numbers are too little to rank by language, so the order of the candidates decides.
    match = next((readings[name] for name in preferred if name in readings), matches.best())
    text = str(match).rstrip("\0")
    kind = next((kind for magic, kind in _OTHER_FILES.items() if data.startswith(magic)), None)
    if kind or match is None or "\0" in text:
        raise not_a_dvh(
            f"This is {kind or 'a binary or damaged file'}, not a DVH export or a table. "
            "Upload text exports, DICOM RT files, spreadsheets or zips of them."
        )
    text = text.replace("\r\n", "\n")
    for old, new in _CLEANED.items():
        if old[0] in text:
            text = text.replace(old, new)
    return text, match.encoding in _WESTERN and match.encoding not in stated


def decode(data: bytes, contents: Contents) -> str:
    """An uploaded file's text, under its `encoding` option. Warns where an assumed code page garbles it."""
    text, assumed = decode_text(data, contents.options.encoding)
    if assumed and _GARBLED.search(text):
        contents.warn(
            "encoding_assumed",
            "The text was read as Windows-1252. If labels look garbled, set `encoding`, such as cp1251.",
        )
    return text


@dataclass(frozen=True)
class Line:
    """A line that is not a row of numbers. Values hold colons too, so `key: value` splits at the first."""

    number: int
    text: str

    @cached_property
    def key(self) -> str:
        return self.text.partition(":")[0].strip().lower()

    @property
    def value(self) -> str:
        return self.text.partition(":")[2].strip()

    def is_damaged_row(self, after_rows: bool) -> bool:
        """Whether this starts like a row of numbers, which would otherwise be passed over as a remark."""
        if after_rows and _ROW_START.match(self.text):
            return True
        cells = [] if ":" in self.text else self.text.split()
        return (
            1 < len(cells) < 5
            and any(header_number(c) is not None for c in cells[:2])
            and all(re.search(r"\d|^#|(?i:^nan$)", c) for c in cells)
        )


@dataclass(frozen=True)
class NumericBlock:
    """Consecutive lines of numbers, the first being line `number`."""

    number: int
    text: str

    def values(self, columns: int) -> Floats:
        text = self.text if "." in self.text else self.text.replace(",", ".")
        try:
            table = np.loadtxt(text.split("\n"), ndmin=2)
        except ValueError:
            table = np.empty((0, 0))
        if table.shape[1] == columns and np.isfinite(table).all():
            return table
        rows = []
        for number, line in enumerate(self.text.split("\n"), self.number):
            row = [header_number(cell) for cell in line.split()]
            if row and (len(row) != columns or None in row):
                raise _bad_row(number, line, columns)
            rows += row
        return np.array(rows, dtype=float).reshape(-1, columns)


def _bad_row(number: int, line: str, columns: int) -> InputError:
    cells = line.split()
    for cell in cells:
        if header_number(cell) is None:
            return not_a_number(f"Line {number}", cell)
    return damaged(
        f"Line {number} has {len(cells)} numbers where {columns} belong. "
        "The file is truncated or was edited. Export it again."
    )


def stray_rows(rows: NumericBlock) -> InputError:
    return damaged(
        f"Line {rows.number} starts rows of numbers that have no structure name or column heading above "
        "them. The file is damaged or was edited. Export it again."
    )


def scan(text: str) -> Iterator[Line | NumericBlock]:
    """Splits an export into its lines of text and its blocks of numbers, in order.

    Blocks of numbers are nearly all of an export, so each is matched by one regex and parsed only on request.
    """
    start, number = 0, 1
    after_rows = False
    text += "\n"
    for _ in range(_MAX_TEXT_LINES):
        if start >= len(text):
            return
        run = _NUMERIC_RUN.match(text, start) if _ROW_START.match(text, start) else None
        end = text.rfind("\n", start, run.end()) if run else -1
        if end > start:
            yield NumericBlock(number, text[start:end])
            after_rows = True
        else:
            end = text.index("\n", start)
            line = Line(number, text[start:end].strip()[:_MAX_LINE_LENGTH])
            if line.is_damaged_row(after_rows):
                raise _bad_row(number, line.text, len(line.text.split()))
            yield line
            after_rows = False
        number += text.count("\n", start, end + 1)
        start = end + 1
    raise over_limit(f"The file has over {_MAX_TEXT_LINES:,} lines of text, which no DVH export has.")
