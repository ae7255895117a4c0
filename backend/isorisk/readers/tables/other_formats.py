"""Tables that are no workbook and no delimited text: HTML is read, and a statistics package's file is named."""

import re
from html.parser import HTMLParser

from isorisk.readers.faults import not_a_dvh
from isorisk.readers.limits import Limits
from isorisk.readers.options import AppliedOptions
from isorisk.readers.tables.sheet import Merge, Sheet, check_size, check_spread, to_cells

# By a file's first bytes: what it is, and how its own program exports a table.
_PACKAGES = {
    rb"\$FL[23]@\(#\)": ("an SPSS data file", "In SPSS, use File > Export > CSV Data, with the value labels"),
    rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01\x00": ("a Stata data file", "In Stata, use export delimited"),
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB": ("a SAS data file", "In SAS, use PROC EXPORT"),
    rb"RD[XAB][23]\n": ("an R data file", "In R, use write.csv"),
    rb"\x00\x01\x00\x00Standard (?:Jet|ACE) DB": (
        "an Access database",
        "In Access, use External Data > Export",
    ),
    rb"PAR1\x15": ("a Parquet file", "Export it from the program that wrote it"),
    rb"(?s).{0,400}urn:schemas-microsoft-com:office:spreadsheet.{0,4000}<Worksheet": (
        "an Excel 2003 XML file",
        "Open it in a spreadsheet and save it again",
    ),
    rb"(?s)MIME-Version:.{0,400}multipart/related": (
        "a web archive (MHTML)",
        "Open it in a spreadsheet and save it again",
    ),
}
_WIDEST_SPAN = 1000


def refuse_other_packages(data: bytes) -> None:
    for magic, (what, remedy) in _PACKAGES.items():
        if re.match(magic, data[:5000]):
            raise not_a_dvh(
                f"This is {what}, which isorisk does not read. {remedy}, and upload it as CSV or xlsx."
            )


def is_html(text: str) -> bool:
    """Whether the text is a web page with a table. Hospital systems often export one under a workbook's name."""
    return text[:1000].lstrip().startswith("<") and re.search(r"(?i)<table[\s>]", text) is not None


def html_sheets(text: str, options: AppliedOptions, limits: Limits) -> list[Sheet]:
    """A sheet for each table."""
    parser = _Tables(limits)
    parser.feed(text)
    parser.close()
    tables = [table for table in parser.tables if table.rows]
    sheets = []
    for number, table in enumerate(tables, 1):
        width = max(map(len, table.rows))
        check_size(len(table.rows) * width, limits)
        check_spread(len(table.rows) * width, len(text))
        cells = to_cells([[" ".join(cell.split()).rstrip("^") for cell in row] for row in table.rows], width)
        name, place = f"Table {number}", number if len(tables) > 1 else 0
        sheets.append(Sheet(cells, "HTML", name, place, options.decimal_mark, merged=tuple(table.merged)))
    return sheets


class _Grid:
    """One table's cells, laid out as a spreadsheet would: a cell that spans others leaves them empty."""

    def __init__(self) -> None:
        self.rows: list[list[str]] = []
        self.merged: list[Merge] = []
        self.open_cell: int | None = None
        self._covered_until: dict[int, int] = {}

    def add_cell(self, height: int, width: int) -> None:
        if not self.rows:
            self.rows.append([])
        row, cells = len(self.rows) - 1, self.rows[-1]
        while self._covered_until.get(len(cells), -1) >= row:
            cells.append("")
        column = self.open_cell = len(cells)
        cells += [""] * width
        if height > 1 or width > 1:
            self.merged.append(((row, column), (row + height - 1, column + width - 1)))
            self._covered_until |= dict.fromkeys(range(column, column + width), row + height - 1)


class _Tables(HTMLParser):
    """Parses a web page into a grid for each of its tables."""

    def __init__(self, limits: Limits) -> None:
        super().__init__()
        self.tables: list[_Grid] = []
        self._open: list[_Grid] = []
        self._limits, self._cells = limits, 0

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.tables.append(_Grid())
            self._open.append(self.tables[-1])
        elif self._open and tag == "tr":
            self._open[-1].rows.append([])
            self._open[-1].open_cell = None
        elif self._open and tag in ("td", "th"):
            spans = (
                re.match(r"[1-9]\d{0,3}", dict(attrs).get(name) or "") for name in ("rowspan", "colspan")
            )
            height, width = (min(int(span[0]), _WIDEST_SPAN) if span else 1 for span in spans)
            self._cells += width
            check_size(self._cells, self._limits)
            self._open[-1].add_cell(height, width)
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")
        elif tag == "sup":
            self.handle_data("^")  # A footnote's mark is no further digit.

    def handle_endtag(self, tag: str) -> None:
        if self._open and tag == "table":
            self._open.pop()
        elif self._open and tag in ("td", "th", "tr"):
            self._open[-1].open_cell = None

    def handle_data(self, data: str) -> None:
        if self._open and (column := self._open[-1].open_cell) is not None and not self.cdata_elem:
            self._open[-1].rows[-1][column] += data
