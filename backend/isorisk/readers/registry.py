"""Recognises each file by its content and hands it to its reader."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from isorisk.dvh.curve import Dvh
from isorisk.notices import InputError, listed
from isorisk.progress import Progress, ignore_progress
from isorisk.readers.contents import UNNAMED, Contents, SkipReason
from isorisk.readers.limits import DEFAULT_LIMITS, Limits, size_text
from isorisk.readers.options import AppliedOptions, ReadOptions
from isorisk.readers.sources import Paths, Source, sources_from_paths
from isorisk.readers.tables.delimited import split_text
from isorisk.readers.tables.layouts import read_sheets
from isorisk.readers.tables.workbook import is_workbook, open_workbook
from isorisk.readers.text import decode
from isorisk.readers.vendors import eclipse, monaco, oncentra, pinnacle, raystation

_TEXT_FORMATS = (raystation, oncentra, monaco, pinnacle, eclipse)
_HEAD_LENGTH = 30_000
_NO_CURVE: dict[str, SkipReason] = {
    "empty": "empty",
    "outside_dose_grid": "outside_dose_grid",
    "unreadable": "invalid",
}


class InputWarning(UserWarning):
    """A file or a structure that `read_dvhs` had to leave out."""


def read_dvhs(
    paths: Paths, options: ReadOptions | None = None, *, limits: Limits = DEFAULT_LIMITS
) -> list[Dvh]:
    """Every curve in these files, folders and zips.

    Raises InputError if there is none. A guessed unit is among each curve's `warnings`. A file or structure
    that cannot be read while others can gives an `InputWarning`; `read_files` returns the same as data.
    """
    curves: list[Dvh] = []
    faults, left_out = [], []
    for file in read_files(paths, options, limits=limits):
        curves += [replace(curve, warnings=(*file.assumptions, *curve.warnings)) for curve in file.curves]
        faults += [f"{file.name}: {file.error}"] if file.error else []
        left_out += [f"{file.name}: {text}" for text in file.warnings if text not in file.assumptions]
        left_out += [f"{file.name}, '{item.structure}': {item.message}" for item in file.skipped]
    if not curves:
        raise InputError(" ".join([*(faults or ["The files hold no DVH curves."]), *left_out][:5]))
    for message in faults + left_out:
        warnings.warn(message, InputWarning, stacklevel=2)
    return curves


def read_files(
    paths: Paths,
    options: ReadOptions | None = None,
    progress: Progress = ignore_progress,
    *,
    limits: Limits = DEFAULT_LIMITS,
) -> Iterator[Contents]:
    """The contents of each file in turn, DICOM files last. A bad file has an `error` and stops nothing."""
    options = options or ReadOptions()
    with sources_from_paths(paths, limits) as sources:
        if not sources:
            raise InputError("There are no files to read. Give DVH exports or tables, loose or zipped.")
        for done, contents in enumerate(_read_all(sources, options, limits), 1):
            progress(min(done / len(sources), 1.0))
            yield contents


def _read_all(sources: Sequence[Source], options: ReadOptions, limits: Limits) -> Iterator[Contents]:
    dicom = []
    for source in sources:
        try:
            data = source.read()
        except InputError as error:
            yield Contents(source.name, error=str(error))
            continue
        if _is_dicom(data):
            dicom.append(source)
        else:
            yield read_bytes(source.name, data, options.for_file(source.name), limits)
    if dicom:
        yield from _read_dicom(dicom, limits)


def _is_dicom(data: bytes) -> bool:
    if b"\0" not in data[:1024] or is_workbook(data):
        return False
    # Imported only for binary files, since pydicom and numba take a second to load.
    from isorisk.readers.dicom import is_dicom

    return is_dicom(data[:1024])


def _read_dicom(sources: Sequence[Source], limits: Limits) -> Iterator[Contents]:
    from isorisk.readers.dicom import read_dicom

    for report in read_dicom([(s.name, s.read) for s in sources], max_voxels=limits.max_voxels):
        contents = Contents(
            report.name, report.format, report.curves, warnings=list(report.warnings), error=report.error
        )
        if report.curves:
            contents.note_unit("dose in Gy")
            for structure, outcome in report.outcomes:
                opening = f"{structure} has no curve. "
                told = next((text for text in contents.warnings if text.startswith(opening)), None)
                if told and outcome in _NO_CURVE:
                    contents.warnings.remove(told)
                    contents.skip(
                        report.curves[0].patient, structure, _NO_CURVE[outcome], told.removeprefix(opening)
                    )
        yield contents


def read_bytes(name: str, data: bytes, settings: AppliedOptions, limits: Limits = DEFAULT_LIMITS) -> Contents:
    """One text export, table or workbook."""
    contents = Contents(name)
    try:
        # Damaged numbers may overflow on their way to the checks that refuse them.
        with np.errstate(all="ignore"):
            _read(data, settings, limits, contents)
        _refuse_if_nothing_read(contents)
    except InputError as error:
        return Contents(
            name, contents.format, columns=contents.columns, names=contents.names, error=str(error)
        )
    if settings.organ and settings.organ.strip():
        organ = settings.organ.strip()
        contents.curves = [
            replace(c, structure=organ) if c.structure == UNNAMED else c for c in contents.curves
        ]
    return contents


def _read(data: bytes, settings: AppliedOptions, limits: Limits, contents: Contents) -> None:
    if is_workbook(data):
        read_sheets(open_workbook(data, settings, limits, contents), settings, contents)
        return
    if len(data) > limits.max_text_bytes:
        limit = size_text(limits.max_text_bytes)
        raise InputError(f"The file is {size_text(len(data))}; the limit for text is {limit}. Split it.")
    text = decode(data, settings, contents)
    if not text.strip():
        raise InputError("The file is empty. Export or save it again.")
    for reader in _TEXT_FORMATS:
        if reader.recognises(text[:_HEAD_LENGTH]):
            contents.format = reader.FORMAT
            reader.read(text, settings, contents)
            return
    read_sheets([split_text(text, settings, limits)], settings, contents)


def _refuse_if_nothing_read(contents: Contents) -> None:
    if contents.curves:
        return
    if invalid := [item for item in contents.skipped if item.reason == "invalid"]:
        first = invalid[0]
        whose = f"patient {first.patient}, " if first.patient else ""
        raise InputError(f"No curve can be read. For {whose}structure '{first.structure}': {first.message}")
    if contents.skipped and not contents.tables:
        names = listed(dict.fromkeys(item.structure for item in contents.skipped))
        raise InputError(f"Every structure is empty or outside the dose grid: {names}. Check the export.")
    if not contents.tables:
        raise InputError("The file holds no DVH rows. It may be truncated. Export it again.")
