"""Recognises each file by its content and hands it to its reader."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from isorisk.anatomy.distances import Anatomy, with_plan_doses
from isorisk.dvh.course import Phase
from isorisk.dvh.curve import Dvh
from isorisk.notices import InputError, Notice, joined, listed
from isorisk.progress import Progress, ignore_progress
from isorisk.readers import json_curves
from isorisk.readers.contents import Contents
from isorisk.readers.faults import UploadLimitError, bad_option, no_curves, over_limit, several
from isorisk.readers.interpretation.interpret import add_interpretation, refuse_if_nothing_read
from isorisk.readers.interpretation.organ_from_file_name import OrganOption
from isorisk.readers.limits import DEFAULT_LIMITS, Limits, size_text
from isorisk.readers.options import AppliedOptions, ReadOptions
from isorisk.readers.sources import Paths, Source, sources_from_paths
from isorisk.readers.tables.delimited import split_text
from isorisk.readers.tables.layouts.layout_detection import read_sheets
from isorisk.readers.tables.other_formats import html_sheets, is_html, refuse_other_packages
from isorisk.readers.tables.sheet import Sheet
from isorisk.readers.text import decode
from isorisk.readers.vendors import eclipse, monaco, oncentra, pinnacle, primo, raystation, resaved, xio
from isorisk.readers.workbook.sheets import is_workbook, open_workbook

_TEXT_FORMATS = (raystation, oncentra, monaco, pinnacle, xio, primo, eclipse)
_HEAD_LENGTH = 30_000


class InputWarning(UserWarning):
    """The warning that `read_dvhs` gives for a file or a structure that it left out, or that needs a check.

    Example:
        >>> import warnings
        >>> from pathlib import Path
        >>> _ = Path("patients.csv").write_text(isorisk.template_csv("wide"), newline="")
        >>> Path("empty.txt").touch()
        >>> with warnings.catch_warnings(record=True, action="always", category=isorisk.InputWarning) as caught:
        ...     curves = isorisk.read_dvhs(["patients.csv", "empty.txt"])
        >>> print(caught[0].message)
        empty.txt: The file is empty. Export or save it again.
    """


def read_dvhs(
    paths: Paths, options: ReadOptions | None = None, *, limits: Limits = DEFAULT_LIMITS
) -> list[Dvh]:
    """Read every DVH in some exports, tables or DICOM RT files, such as those of one patient's plans.

    Raises InputError if there is none. A guessed unit is among each curve's `warnings`. A file or structure
    that cannot be read while others can gives an `InputWarning`; `read_files` returns the same as data.

    Args:
        paths: One path or several. Each may be a file, a folder or a zip.
        options: Units, columns and other things that the files do not state. What is left out is detected.
        limits: How large the files may be.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("patients.csv").write_text(isorisk.template_csv("wide"), newline="")
        >>> [(curve.patient, curve.structure, curve.max_gy) for curve in isorisk.read_dvhs("patients.csv")]
        [('SYNTHETIC-001', 'Bladder', 70.0), ('SYNTHETIC-002', 'Bladder', 60.0)]
    """
    curves: list[Dvh] = []
    faults, left_out = [], []
    for file in read_files(paths, options, limits=limits):
        curves += [replace(curve, warnings=(*file.assumptions, *curve.warnings)) for curve in file.curves]
        faults += [file.error.at(file.name)] if file.error else []
        left_out += [text.at(file.name) for text in file.warnings if text not in file.assumptions]
        left_out += [item.message.at(f"{file.name}, '{item.structure}'") for item in file.skipped]
    if not curves:
        causes = faults or [Notice("no_curves", "The files hold no DVH curves.")]
        raise InputError(joined([*causes, *left_out][:5]))
    for message in faults + left_out:
        warnings.warn(message, InputWarning, stacklevel=2)
    return curves


def read_anatomy(
    paths: Paths, targets_gy: Mapping[str, float | None] | None = None, *, limits: Limits = DEFAULT_LIMITS
) -> Anatomy:
    """Measure one patient's anatomy from a DICOM structure set.

    Targets and their doses come from the RT Plan or from their names, and else from the RT Dose, if those are given.

    Args:
        paths: The structure set, alone or with its plan and dose: files, folders or zips.
        targets_gy: Corrections: by name, a target's dose, or None if it is no target.
        limits: How large the files may be.

    Example:
        >>> from isorisk.simulation.demo_dicom import demo_patient_zip
        >>> from pathlib import Path
        >>> _ = Path("patient.zip").write_bytes(demo_patient_zip(1))
        >>> isorisk.read_anatomy("patient.zip").targets
        (Target(name='PTV', dose_gy=55.0, source='plan'),)
    """
    files = list(read_files(paths, limits=limits, anatomy=True))
    found = [(file, plan, plan.anatomy) for file in files for plan in file.plans if plan.anatomy]
    if not found:
        nothing = Notice("no_anatomy", "The files hold no DICOM structure set with a target, such as a PTV.")
        causes = [each.at(file.name) for file in files for each in (file.error, *file.warnings) if each]
        raise InputError(joined([nothing, *causes[:3]]))
    file, stated, anatomy = found[0]
    if any(other.structures is not anatomy.structures for *_, other in found):
        raise several("The files hold several structure sets. Give one.")
    if unknown := set(targets_gy or ()) - {target.name for target in anatomy.targets}:
        names = listed(target.name for target in anatomy.targets)
        raise bad_option(
            f"targets_gy: {listed(sorted(unknown))} is not among the targets, which are {names}."
        )
    own = [curve for curve in file.curves if curve.plan == stated.plan and not curve.partial_course]
    return with_plan_doses(anatomy.with_doses(targets_gy or {}), own)


def read_files(
    paths: Paths,
    options: ReadOptions | None = None,
    progress: Progress = ignore_progress,
    *,
    limits: Limits = DEFAULT_LIMITS,
    anatomy: bool = False,
) -> Iterator[Contents]:
    """Read files one at a time, and yield what each holds: its `format`, `curves`, `tables` and `warnings`.

    DICOM files come last. A file that cannot be read has an `error`, and does not stop the others.

    Args:
        paths: One path or several. Each may be a file, a folder or a zip.
        options: Units, columns and other things that the files do not state. What is left out is detected.
        progress: Called with the share of the files that has been read, from 0 to 1.
        limits: How large the files may be.
        anatomy: Whether to measure each DICOM structure set's distances to its targets, into `plans`.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("patients.csv").write_text(isorisk.template_csv("wide"), newline="")
        >>> [(file.name, len(file.curves), file.error) for file in isorisk.read_files("patients.csv")]
        [('patients.csv', 2, None)]
    """
    options = options or ReadOptions()
    with sources_from_paths(paths, limits) as sources:
        if not sources:
            raise InputError(
                "There are no files to read. Give DVH exports or tables, loose or zipped.", "no_files"
            )
        for done, contents in enumerate(_read_all(sources, options, limits, anatomy), 1):
            progress(min(done / len(sources), 1.0))
            yield contents


def sum_phases(paths: Paths, sums: Sequence[Mapping[str, Phase]], limits: Limits) -> Iterator[Contents]:
    """The curves of some sums of DICOM doses. Each has its phases by the name that `read_files` gave their file."""
    if not sums:
        return
    from isorisk.readers.dicom.dicom_reports import sum_dicom

    with sources_from_paths(paths, limits) as sources:
        files = [(source.name, source.read) for source in sources]
        yield from sum_dicom(files, sums, max_voxels=limits.max_voxels)


def _read_all(
    sources: Sequence[Source], options: ReadOptions, limits: Limits, anatomy: bool
) -> Iterator[Contents]:
    dicom, curves = [], 0
    organs = OrganOption(source.name for source in sources)
    for source in sources:
        try:
            data = source.read()
        except InputError as error:
            yield Contents(source.name, error=error.notice)
            continue
        if holds_dicom(data):
            dicom.append(source)
        else:
            contents = read_bytes(source.name, data, options.for_file(source.name), limits, curves)
            curves += max(len(contents.curves) + len(contents.skipped), len(contents.written))
            organs.apply(contents)
            yield contents
    if dicom:
        from isorisk.readers.dicom import read_dicom

        yield from read_dicom(
            [(source.name, source.read) for source in dicom], max_voxels=limits.max_voxels, anatomy=anatomy
        )


def holds_dicom(data: bytes) -> bool:
    if b"\0" not in data[:1024] or is_workbook(data):
        return False
    # Imported only for binary files, since pydicom and numba take a second to load.
    from isorisk.readers.dicom import is_dicom

    return is_dicom(data[:1024])


def read_bytes(
    name: str, data: bytes, options: AppliedOptions, limits: Limits = DEFAULT_LIMITS, curves_before: int = 0
) -> Contents:
    """One text export, table or workbook. Raises only when the upload has too many curves with it."""
    contents = Contents(name, options=options, curves_before=curves_before, max_curves=limits.max_curves)
    try:
        # Damaged numbers may overflow on their way to the checks that refuse them.
        with np.errstate(all="ignore"):
            _read(data, limits, contents)
        add_interpretation(contents)
        if contents.ambiguities:
            return replace(contents, error=contents.ambiguities[0].refusal)
        refuse_if_nothing_read(contents)
    except UploadLimitError as error:
        raise error.at(name) from None
    except InputError as error:
        return Contents(
            name, contents.format, columns=contents.columns, names=contents.names, error=error.notice
        )
    return contents


def _read(data: bytes, limits: Limits, contents: Contents) -> None:
    if is_workbook(data):
        sheets = open_workbook(data, limits, contents)
        tables = [sheet for sheet in sheets if not _read_pasted_export(sheet, contents)]
        if tables or not sheets:
            read_sheets(tables, contents)
        return
    refuse_other_packages(data)
    if len(data) > limits.max_text_bytes:
        limit = size_text(limits.max_text_bytes)
        raise over_limit(f"The file is {size_text(len(data))}; the limit for text is {limit}. Split it.")
    text = decode(data, contents)
    if not text.strip():
        raise no_curves("The file is empty. Export or save it again.")
    if json_curves.recognises(text[:_HEAD_LENGTH]):
        json_curves.read(text, contents)
    elif is_html(text):
        read_sheets(html_sheets(text, contents.options, limits), contents)
    elif not _read_export(text, contents):
        read_sheets([split_text(text, contents.options, limits)], contents)


def _read_export(text: str, contents: Contents) -> bool:
    """Whether the text is a planning system's export, as written or as a spreadsheet saved it again."""
    head = text[:_HEAD_LENGTH]
    # Pinnacle's own rows have commas between their numbers.
    as_written = pinnacle.recognises(head) and '"' not in head
    restored = head if as_written else resaved.restored(head, head)
    reader = next((reader for reader in _TEXT_FORMATS if reader.recognises(restored)), None)
    if reader:
        contents.format = reader.FORMAT
        reader.read(text if as_written else resaved.restored(text, head), contents)
    return reader is not None


def _read_pasted_export(sheet: Sheet, contents: Contents) -> bool:
    head = resaved.as_text(sheet.cells[:200, :20].tolist())
    known = any(reader.recognises(head) for reader in _TEXT_FORMATS)
    return known and _read_export(resaved.as_text(sheet.cells.tolist()) + "\n", contents)
