"""Reads an upload's curves again as the physicist chose, and asks about each reading that is ambiguous."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import get_args

import numpy as np

from isorisk.importing.findings import Findings
from isorisk.importing.rereading.kept import KeptFile, all_rows, compact
from isorisk.importing.review import LEAVE_OUT, FileReport, Option, SkippedStructure
from isorisk.importing.upload import Upload, UploadedCurve
from isorisk.notices import InputError, Notice, counted, listed, refusal
from isorisk.readers.contents import Ambiguity, Contents
from isorisk.readers.interpretation.interpret import interpret, refuse_if_nothing_read
from isorisk.readers.interpretation.part import parts_of
from isorisk.readers.options import CurveChoice, DoseUnit, Histogram, VolumeUnit
from isorisk.readers.written import WrittenCurve

_VALUES = {
    "histogram": get_args(Histogram),
    "dose_unit": get_args(DoseUnit),
    "volume_unit": get_args(VolumeUnit),
}
_NAMES = {
    "cc": "cm³",
    "mm3": "mm³",
    "fraction": "Fractions",
    "cumulative": "Cumulative",
    "differential": "Differential",
}
_PREVIEWED_CURVES = 40
_bad_choice = refusal("invalid_choice")


@dataclass(eq=False)
class _File:
    """One file that is being read again, with the choices made and the questions asked so far."""

    kept: KeptFile
    report: FileReport
    choices: list[CurveChoice]
    asked: set[tuple[str, str]] = field(default_factory=set)
    left_out: Notice | None = None

    @cached_property
    def written(self) -> list[WrittenCurve]:
        return [all_rows(curve) for curve in self.kept.curves]

    @cached_property
    def found(self) -> Contents:
        found = _read(self.written, self.kept, self.choices)
        found.curves = [compact(curve) for curve in found.curves]
        return found

    def choose(self, choice: CurveChoice) -> None:
        self.choices.append(choice)
        vars(self).pop("found", None)

    def value_of(self, ambiguity: Ambiguity) -> str | None:
        readings = self.found.readings
        return next(
            (r.value for r in readings if (r.option, r.part) == (ambiguity.option, ambiguity.part)), None
        )


def as_read_again(upload: Upload, choices: Sequence[CurveChoice], findings: Findings) -> Upload:
    """The upload with its curves rebuilt under the choices, and under the answers in `findings`.

    Raises InputError for a choice that fits no curves of the upload.
    """
    by_file = _by_file(upload, choices)
    files = {
        kept.file: _File(kept, upload.report(kept.file), by_file[kept.file])
        for kept in upload.kept
        if kept.doubted or kept.file in by_file
    }
    if not files:
        return upload
    with_curves = {upload.report(number).batch for number in {curve.file for curve in upload.curves}}
    # An answer about the dose may uncover an ambiguity about the volume.
    while ambiguities := _unasked(list(files.values())):
        for ambiguity, own in ambiguities:
            _ask(ambiguity, own, own[0].report.batch in with_curves, upload, findings)
    curves = [curve for curve in upload.curves if curve.file not in files]
    for number, file in files.items():
        curves += [UploadedCurve(number, curve, file.kept.points_only) for curve in file.found.curves]
    return replace(
        upload,
        files=tuple(_report(files[r.number]) if r.number in files else r for r in upload.files),
        curves=tuple(sorted(curves, key=lambda curve: curve.file)),
    )


def asked_of(key: str) -> int | None:
    """The number of the first file that a question about a reading concerns; None for other questions."""
    match = re.match(rf"(?:{'|'.join(_VALUES)}|reference_dose_gy):(\d{{1,9}})(?::|$)", key)
    return int(match[1]) if match else None


def _by_file(upload: Upload, choices: Sequence[CurveChoice]) -> defaultdict[int, list[CurveChoice]]:
    """The choices by file number. One that would change nothing is refused, as it would pass for a correction."""
    kept, by_file = {each.file: each for each in upload.kept}, defaultdict(list)
    for choice in choices:
        for number in choice.files:
            if number > len(upload.files):
                raise _bad_choice(f"curves: there is no file {number}. The last is {len(upload.files)}.")
            if number not in kept:
                raise _bad_choice(
                    f"curves: {upload.label(number)} has no curves that can be read in another way. "
                    "Choose files that are `revisable`, or send this one again with its options."
                )
            for option, _ in choice.made if choice.part is not None else ():
                parts = dict.fromkeys(p for curve in kept[number].curves for p in parts_of(curve, option))
                if choice.part not in parts:
                    raise _bad_choice(
                        f"curves: {upload.label(number)} has no part '{choice.part}' with a {option} of its own. "
                        f"Leave `part` out, or give one of {listed(map(repr, parts))}."
                    )
            by_file[number].append(choice)
    return by_file


def _read(written: Sequence[WrittenCurve], kept: KeptFile, choices: Sequence[CurveChoice]) -> Contents:
    try:
        found = interpret(written, kept.options, choices)
    except InputError as error:
        return Contents("", error=error.notice)
    try:
        if not found.ambiguities:
            refuse_if_nothing_read(found)
    except InputError as error:
        found.error = error.notice
    return found


def _unasked(files: Sequence[_File]) -> list[tuple[Ambiguity, list[_File]]]:
    """The ambiguities that have no question yet, each with its files.

    Files that were sent together share a question, unless it is about the prescription, which is each file's
    own.
    """
    alike: dict[object, tuple[Ambiguity, list[_File]]] = {}
    for file in files:
        for ambiguity in file.found.ambiguities:
            if (ambiguity.option, ambiguity.part) not in file.asked:
                file.asked.add((ambiguity.option, ambiguity.part))
                cause = (
                    file.value_of(ambiguity) if ambiguity.cause.code == "invalid_curve" else ambiguity.cause
                )
                own = file.kept.file if ambiguity.option == "reference_dose_gy" else None
                key = (file.report.batch, file.report.format, ambiguity.option, ambiguity.part, cause, own)
                alike.setdefault(key, (ambiguity, []))[1].append(file)
    return list(alike.values())


def _ask(
    ambiguity: Ambiguity, files: list[_File], beside_others: bool, upload: Upload, findings: Findings
) -> None:
    numbers, first = [file.kept.file for file in files], files[0]
    key = ":".join(filter(None, (ambiguity.option, str(numbers[0]), ambiguity.part)))

    def choice(value: str | float) -> CurveChoice:
        return CurveChoice.model_validate({"files": numbers, "part": ambiguity.part, ambiguity.option: value})

    refuted = first.value_of(ambiguity) if ambiguity.cause.code == "invalid_curve" else None
    options = [
        Option(key=value, label=f"{_NAMES.get(value, value)}{_preview(first, ambiguity, choice(value))}")
        for value in _VALUES.get(ambiguity.option, ())
        if value != refuted
    ]
    decided = key in findings.answers or any(file.choices for file in files)
    # One file that cannot be read does not hold up the others, unless its own words are in dispute.
    optional = beside_others and ambiguity.cause.code != "reading_contradicted" and not decided
    named = listed((upload.label(number, findings.file_names) for number in numbers), 3)
    where = f"{counted(len(numbers), 'file')}, {named}" if len(numbers) > 1 else named
    answer = findings.ask_about_curves(
        key, ambiguity.cause.at(where), options, numbers, LEAVE_OUT if optional else None
    )
    for file in files:
        if answer not in (None, LEAVE_OUT):
            file.choose(choice(answer))
        elif optional:
            own = next(
                each
                for each in file.found.ambiguities
                if (each.option, each.part) == (ambiguity.option, ambiguity.part)
            )
            file.left_out = own.refusal
    part = f" ({ambiguity.part})" if ambiguity.part else ""
    told = f"The curves of {listed(map(upload.label, numbers), 3)}{part}"
    if answer is None:
        findings.add("undecided", f"{told} are left out until you say how to read them.")
    elif answer == LEAVE_OUT and not optional:
        findings.add("left_out", f"{told} were left out by your choice.")


def _preview(file: _File, ambiguity: Ambiguity, choice: CurveChoice) -> str:
    """The end of an option's label: the mean dose and volume that it would give, by which to tell the right one."""
    own = [curve for curve in file.written if ambiguity.part in parts_of(curve, ambiguity.option)][
        :_PREVIEWED_CURVES
    ]
    found = _read(own, file.kept, [*file.choices, choice])
    if not found.curves:
        asks_more = any(each.cause.code != "invalid_curve" for each in found.ambiguities)
        return "" if asks_more else ", which gives no valid curve"
    sizes = [curve.volume_cc for curve in found.curves if curve.volume_cc]
    size = f" in {_figure(sizes)} cm³" if sizes else ""
    mean = _figure([curve.mean_gy for curve in found.curves])
    return f", which gives a {'typical ' if len(found.curves) > 1 else ''}mean dose of {mean} Gy{size}"


def _figure(values: Sequence[float]) -> str:
    return np.format_float_positional(np.median(values), 3, unique=False, fractional=False, trim="-")


def _report(file: _File) -> FileReport:
    before, kept, found = file.report, file.kept, file.found
    error = found.error or file.left_out
    warnings = [each.notice() for each in before.notices if each.text not in kept.warnings] + found.warnings
    if error and found.curves:
        warnings.append(error)
        error = None
    skipped = [SkippedStructure(**vars(item)) for item in found.skipped if found.curves]
    changed = {
        "units": [unit for unit in before.units if unit not in kept.units] + found.units,
        "readings": [reading for reading in before.readings if reading.option == "columns_are"]
        + found.readings,
        "curves": len(found.curves),
        "patients": len({curve.patient for curve in found.curves}),
        "skipped": before.skipped[: len(before.skipped) - kept.skipped] + skipped,
        "warnings": warnings,
        "error": error,
    }
    own = {name: value for name, value in before if name not in ("code", "fields", "notices")}
    return FileReport.model_validate(own | changed)
