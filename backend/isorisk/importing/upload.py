"""Parsed files, free of names and small enough to keep, from which cohorts are assembled."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from isorisk.anatomy.distances import StatedPlan
from isorisk.dvh.curve import Dvh
from isorisk.importing.rereading.kept import KeptFile
from isorisk.importing.review import FileReport


@dataclass(frozen=True, eq=False, slots=True)
class UploadedCurve:
    """A thinned curve. `file` is the number of its report. `points_only` marks a wide table's points."""

    file: int
    dvh: Dvh
    points_only: bool = False


@dataclass(frozen=True, eq=False, slots=True)
class UploadedPlan:
    """A plan's prescription or anatomy, with the number of the file that gave it."""

    file: int
    stated: StatedPlan


@dataclass(frozen=True, eq=False)
class UploadedTable:
    """Clinical rows indexed by patient ID as read, possibly repeated. The index is named after its heading."""

    file: int
    rows: pd.DataFrame

    @property
    def sheet(self) -> str:
        """The name of its sheet, for a clinical table in a workbook of several."""
        return str(self.rows.attrs.get("sheet", ""))

    @property
    def stands_alone(self) -> bool:
        """Whether it is known to be a clinical table of its own, and not columns beside a table of curves."""
        return "sheet" in self.rows.attrs

    @property
    def id_chosen(self) -> bool:
        """Whether `id_column` named its IDs."""
        return bool(self.rows.attrs.get("id_chosen"))


@dataclass(frozen=True, eq=False)
class Upload:
    """The parsed content of some files, as `read_upload` returns it, from which `assemble` makes a cohort.

    It holds no patient name or birth date, and only masked file names, so it can be stored.

    Attributes:
        files: A report on each file. Files are numbered from 1 in this order.
        curves: The DVHs, each with the number of its file.
        tables: The clinical tables, each with the number of its file.
        kept: The curves' numbers as their files wrote them, so that they can be read again in another unit.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("patients.csv").write_text(isorisk.template_csv("wide"), newline="")
        >>> upload = isorisk.read_upload("patients.csv")
        >>> len(upload.files), len(upload.curves), len(upload.tables)
        (1, 2, 1)
    """

    files: tuple[FileReport, ...]
    curves: tuple[UploadedCurve, ...]
    tables: tuple[UploadedTable, ...]
    kept: tuple[KeptFile, ...] = ()
    plans: tuple[UploadedPlan, ...] = ()

    def report(self, number: int) -> FileReport:
        return self.files[number - 1]

    def label(self, number: int, names: Mapping[int, str] | None = None) -> str:
        """A file as messages call it: by its real name if `names` has it."""
        return (names or {}).get(number) or f"{self.report(number).name} {file_tag(number)}"


def file_tag(number: int) -> str:
    """The suffix, such as `(file 3)`, that ties a label, an ID or an answer to one file."""
    return f"(file {number})"


def merge_uploads(earlier: Upload, later: Upload, *, replace_tables: bool = False) -> Upload:
    """Combine two uploads into one, to add patients to a cohort or to correct it.

    On assembly a later curve replaces an earlier one of the same patient, plan and organ, and a later
    clinical value, blank or not, replaces the same patient's earlier one.

    Args:
        earlier: The upload that the cohort was assembled from.
        later: The added or corrected files.
        replace_tables: Drop all the earlier clinical tables, for a corrected table that has lost rows or
            columns. They stay if `later` has no table.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("patients.csv").write_text(isorisk.template_csv("wide"), newline="")
        >>> corrected = isorisk.template_csv("clinical").replace(",58,", ",59,")
        >>> _ = Path("corrected.csv").write_text(corrected, newline="")
        >>> merged = isorisk.merge_uploads(isorisk.read_upload("patients.csv"), isorisk.read_upload("corrected.csv"))
        >>> isorisk.assemble(merged)[0].clinical["Age"].tolist()
        [64.0, 59.0]
    """
    files, batches = len(earlier.files), max((report.batch for report in earlier.files), default=0)
    reports = [
        r.model_copy(update={"number": r.number + files, "batch": r.batch + batches}) for r in later.files
    ]
    # A corrected table that could not be read must not cost the cohort its outcomes.
    kept = () if replace_tables and later.tables else earlier.tables
    return Upload(
        (*earlier.files, *reports),
        (*earlier.curves, *(replace(curve, file=curve.file + files) for curve in later.curves)),
        (*kept, *(replace(table, file=table.file + files) for table in later.tables)),
        (*earlier.kept, *(replace(each, file=each.file + files) for each in later.kept)),
        (*earlier.plans, *(replace(each, file=each.file + files) for each in later.plans)),
    )
