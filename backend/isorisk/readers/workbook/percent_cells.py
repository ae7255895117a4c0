"""Which cells of a workbook are formatted as percent. Such a cell holds 0.45 and shows 45%."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import IO
from xml.parsers import expat

import numpy as np

from isorisk.arrays import Bools
from isorisk.readers.faults import damaged

_BUILT_IN = {"9", "10"}
# A quoted or escaped % is only a suffix, and does not multiply the number.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_REFERENCE = re.compile(r"([A-Z]{1,3})(\d{1,9})")


def is_percent_format(code: str) -> bool:
    return "%" in _LITERAL.sub("", code)


def percent_cells(data: bytes, sheet: str, shape: tuple[int, int]) -> Bools | None:
    """Rows x columns from A1, for xlsx and ods. None where no cell is so formatted."""
    try:
        return _in_zip(data, sheet, shape)
    except (expat.ExpatError, zipfile.BadZipFile, ValueError):
        raise damaged("The workbook's cell formats are damaged. Save it again as xlsx or CSV.") from None


def _in_zip(data: bytes, sheet: str, shape: tuple[int, int]) -> Bools | None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = set(archive.namelist())
        if "content.xml" in names and b'"percentage"' in archive.read("content.xml"):
            return _ods(archive, sheet, shape)
        if {"xl/styles.xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= names:
            styles, part = _percent_styles(archive), _sheet_part(archive, sheet)
            return _xlsx(archive.open(part), styles, shape) if styles and part in names else None
    return None


def _tags(part: IO[bytes]) -> Iterator[tuple[str, dict[str, str]]]:
    """Each opening tag and its attributes, without their prefixes."""
    found: list[tuple[str, dict[str, str]]] = []
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, given: found.append(
        (tag.rpartition(":")[2], {name.rpartition(":")[2]: value for name, value in given.items()})
    )
    with part:
        while chunk := part.read(1 << 20):
            parser.Parse(chunk)
            yield from found
            found.clear()


def _percent_styles(archive: zipfile.ZipFile) -> set[str]:
    formats, styles, section = set(_BUILT_IN), [], ""
    for tag, given in _tags(archive.open("xl/styles.xml")):
        section = tag if tag in ("numFmts", "cellXfs", "cellStyleXfs", "dxfs") else section
        if (section, tag) == ("numFmts", "numFmt") and is_percent_format(given.get("formatCode", "")):
            formats.add(given.get("numFmtId", ""))
        elif (section, tag) == ("cellXfs", "xf"):
            styles.append(given.get("numFmtId", "0"))
    return {str(k) for k, number in enumerate(styles) if number in formats}


def _sheet_part(archive: zipfile.ZipFile, sheet: str) -> str:
    sheets = {
        g.get("name"): g.get("id") for tag, g in _tags(archive.open("xl/workbook.xml")) if tag == "sheet"
    }
    parts = {g.get("Id"): g.get("Target", "") for _, g in _tags(archive.open("xl/_rels/workbook.xml.rels"))}
    return posixpath.normpath(posixpath.join("/xl", parts.get(sheets.get(sheet), ""))).lstrip("/")


def _xlsx(part: IO[bytes], styles: set[str], shape: tuple[int, int]) -> Bools:
    found, row, column = np.zeros(shape, dtype=bool), 0, 0
    for tag, given in _tags(part):
        if tag == "row":
            row, column = int(given.get("r", row + 1)), 0
        elif tag == "c":
            column += 1
            if place := _REFERENCE.fullmatch(given.get("r", "")):
                row, column = int(place[2]), sum((ord(c) - 64) * 26**k for k, c in enumerate(place[1][::-1]))
            if given.get("s", "0") in styles:
                found[row - 1 : row, column - 1 : column] = True
    return found


def _ods(archive: zipfile.ZipFile, sheet: str, shape: tuple[int, int]) -> Bools:
    found, inside, top, bottom, column = np.zeros(shape, dtype=bool), False, 0, 0, 0
    for tag, given in _tags(archive.open("content.xml")):
        if tag == "table":
            inside, bottom = given.get("name") == sheet, 0
        elif tag == "table-row":
            top, bottom, column = bottom, bottom + int(given.get("number-rows-repeated", 1)), 0
        elif tag in ("table-cell", "covered-table-cell"):
            start, column = column, column + int(given.get("number-columns-repeated", 1))
            if inside and given.get("value-type") == "percentage":
                found[top:bottom, start:column] = True
    return found
