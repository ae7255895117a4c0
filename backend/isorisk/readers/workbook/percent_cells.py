"""Finds the cells of a workbook that are formatted as percent. Such a cell holds 0.45 and shows 45%."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import IO, TypeAlias
from xml.parsers import expat

import numpy as np

from isorisk.arrays import Bools

Tag: TypeAlias = tuple[str, dict[str, str]]
CellRange: TypeAlias = tuple[int, int, int, int]
"""Top, bottom, left and right, counted from 0. Bottom and right are exclusive, as in a slice."""

_BUILT_IN = {"9", "10"}
# A quoted or escaped % is only a suffix, and does not multiply the number.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_REFERENCE = re.compile(r"([A-Z]{1,3})(\d{1,9})")


def is_percent_format(code: str) -> bool:
    """Whether a number format, such as `0.0%`, shows its cell's value multiplied by 100."""
    return "%" in _LITERAL.sub("", code)


def percent_mask(ranges: list[CellRange], shape: tuple[int, int]) -> Bools | None:
    """Rows x columns from A1, true within the ranges. None if there are no ranges."""
    if not ranges:
        return None
    mask = np.zeros(shape, dtype=bool)
    for top, bottom, left, right in ranges:
        mask[top:bottom, left:right] = True
    return mask


def column_number(letters: bytes) -> int:
    """A column's number, counted from 1: `AB` is 28."""
    return sum((letter - 64) * int(26**k) for k, letter in enumerate(reversed(letters)))


def _tag_parser(on_tag: Callable[[str, dict[str, str]], None]) -> expat.XMLParserType:
    """An XML parser that hands on each opening tag and its attributes, without their namespace prefixes."""
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, attributes: on_tag(
        tag.rpartition(":")[2], {name.rpartition(":")[2]: value for name, value in attributes.items()}
    )
    return parser


def opening_tags(part: IO[bytes]) -> Iterator[Tag]:
    """Each opening tag of an XML file with its attributes. Closes the file."""
    found: list[Tag] = []
    parser = _tag_parser(lambda tag, attributes: found.append((tag, attributes)))
    with part:
        while chunk := part.read(1 << 20):
            parser.Parse(chunk)
            yield from found
            found.clear()


def percent_styles(tags: Iterable[Tag]) -> set[str]:
    """The numbers of an xlsx workbook's cell styles that show a percentage."""
    formats, styles, section = set(_BUILT_IN), [], ""
    for tag, given in tags:
        section = tag if tag in ("numFmts", "cellXfs", "cellStyleXfs", "dxfs") else section
        if (section, tag) == ("numFmts", "numFmt") and is_percent_format(given.get("formatCode", "")):
            formats.add(given.get("numFmtId", ""))
        elif (section, tag) == ("cellXfs", "xf"):
            styles.append(given.get("numFmtId", "0"))
    return {str(k) for k, number in enumerate(styles) if number in formats}


class StyledCellFinder:
    """Collects the cells of one xlsx sheet that have one of `styles`, as its XML is fed in piece by piece.

    It follows the rows and cells with a real parser, because a cell need not state its own address and a
    percent cell that went unnoticed would be read 100 times too small. `ranges` is None for damaged XML.
    """

    def __init__(self, styles: set[str]) -> None:
        self.ranges: list[CellRange] | None = []
        self._styles = styles
        self._row = self._column = 0
        self._parser = _tag_parser(self._on_tag)

    def feed(self, xml: bytes) -> None:
        if self._styles and self.ranges is not None:
            try:
                self._parser.Parse(xml)
            except (expat.ExpatError, ValueError):
                self.ranges = None

    def _on_tag(self, tag: str, given: dict[str, str]) -> None:
        if tag == "row":
            self._row, self._column = int(given.get("r", self._row + 1)), 0
        elif tag == "c":
            self._column += 1
            if address := _REFERENCE.fullmatch(given.get("r", "")):
                self._row, self._column = int(address[2]), column_number(address[1].encode())
            if given.get("s", "0") in self._styles and self.ranges is not None:
                add_range(self.ranges, (self._row - 1, self._row, self._column - 1, self._column))


def add_range(ranges: list[CellRange], new: CellRange) -> None:
    """Appends a range, or widens the last one if it continues that, so a row of percentages takes one entry."""
    top, bottom, left, right = new
    if ranges and ranges[-1][:2] == (top, bottom) and ranges[-1][3] == left:
        left = ranges.pop()[2]
    ranges.append((top, bottom, left, right))
