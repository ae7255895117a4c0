"""Reads one patient's export, and keeps who the patient is out of everything that it returns."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from pydantic import Field

from isorisk.anatomy.distances import SEVERAL_STRUCTURE_SETS, Anatomy, StatedPlan, phase_of
from isorisk.dvh.course import Phase
from isorisk.dvh.curve import Dvh
from isorisk.dvh.thinning import thin
from isorisk.importing.privacy import CUT, anonymous, anonymous_plan, hidden, name_words, without_names
from isorisk.notices import InputError, Notice, joined
from isorisk.readers.contents import Contents, Skipped
from isorisk.readers.faults import over_limit, several, unopened
from isorisk.readers.limits import Limits
from isorisk.readers.registry import read_files, sum_phases
from isorisk.readers.sources import NamedFile, Source
from isorisk.results import Warned

_MOST_CURVES = 2000
# A shorter ID, such as 1, cannot be told from the numbers in a label.
_SHORTEST_HIDDEN_ID = 4
_NO_VALID_CURVE = "It holds no valid curve. Export it again; `isorisk dvh` shows the fault."
# The readers' own texts for these may hold an ID that no curve bears, and so cannot be cut.
_WITHOUT_ID = {
    "damaged_file": "It is damaged or truncated. Export it again; `isorisk dvh` shows where.",
    "invalid_curve": _NO_VALID_CURVE,
    "invalid": _NO_VALID_CURVE,
    "ids_differ": "The dose and its structure set have different patient IDs. Check that they belong together.",
}


class PlanStructure(Warned):
    """One curve of the export, thinned for drawing. Every number is taken from the full curve."""

    structure: str
    plan: str
    dose_gy: list[float]
    volume: list[float]
    volume_cc: float | None
    mean_gy: float | None = Field(description="Null when the curve stops above zero volume.")
    max_gy: float | None = Field(description="Null when the curve stops above zero volume.")
    partial_course: bool = Field(description="True for one beam or one fraction.")

    @classmethod
    def of(cls, curve: Dvh) -> "PlanStructure":
        drawn = thin(curve)
        return cls(
            structure=curve.structure,
            plan=curve.plan,
            dose_gy=drawn.dose_gy.tolist(),
            volume=drawn.volume.tolist(),
            volume_cc=curve.volume_cc,
            mean_gy=None if curve.cut_short else curve.mean_gy,
            max_gy=None if curve.cut_short else curve.max_gy,
            partial_course=curve.partial_course,
            warnings=list(curve.warnings),
        )


class ReadCurve(NamedTuple):
    """A curve and where it came from.

    `upload` is a position among the files sent, and `file` one among those read, a zip's members included.
    `plan` numbers the plans' names as they were written, since two may look alike once a patient's name is cut
    from them. `unread` has, by name, why other structures of its file have no curve.
    """

    curve: Dvh
    upload: int
    file: int
    plan: int
    anatomy: Anatomy | None = None
    phase: Phase = Phase()
    frame: str | None = None
    unread: Mapping[str, Notice] = {}


@dataclass(frozen=True, eq=False)
class PatientFiles:
    """One patient's curves, with names and IDs cut out."""

    curves: list[ReadCurve]
    warnings: list[str]
    synthetic: bool
    _sent: Sequence[NamedFile | Source]
    _read: Sequence[Contents]
    _limits: Limits

    def added_up(self, sums: Sequence[Sequence[tuple[ReadCurve, Phase]]]) -> list[list[ReadCurve]]:
        """The curves of some sums of dose grids. A phase is given by any one of its curves."""
        named = [{self._read[each.file].name: phase for each, phase in phases} for phases in sums]
        hide, found = _hider(self._read), []
        for phases, file in zip(sums, sum_phases(self._sent, named, self._limits), strict=True):
            if file.error:
                raise InputError(_told(file.error, hide).at("The phases cannot be added up"))
            last = next(each for each, phase in reversed(phases) if not phase.earlier)
            unread = _unread(file, hide)
            found.append([last._replace(curve=_shown(curve, hide), unread=unread) for curve in file.curves])
        return found


def read_patient(
    files: Sequence[NamedFile | Source], limits: Limits, *, anatomy: bool = False
) -> PatientFiles:
    """Read one patient's files. Messages call a file by its position in the upload, never by its name."""
    # Browsers send a file's name without its folder, so two plans' files may share one.
    sent = [replace(file, name=f"{position}/{file.name}") for position, file in enumerate(files)]
    try:
        read = _one_patients_files(sent, limits, anatomy)
    except InputError as error:
        unnamed = partial(without_names, names=(), secrets=[file.name for file in sent])
        raise InputError(hidden(error.notice, lambda text: unnamed(text).removeprefix(f"{CUT}: "))) from None
    hide, curves, warnings = _hider(read), [], list[str]()
    plans: dict[str, int] = {}
    alone = [anonymous_plan(each, hide).anatomy for file in read for each in file.plans if each.plan is None]
    if len(alone) > 1:
        warnings.append(SEVERAL_STRUCTURE_SETS)
    for number, file in enumerate(read):
        stated, unread = {each.plan: each for each in file.plans}, _unread(file, hide)
        of_plan = {}
        for name in dict.fromkeys(curve.plan for curve in file.curves):
            own = stated.get(name)
            drawn = (own and anonymous_plan(own, hide).anatomy) or (alone[0] if len(alone) == 1 else None)
            # A table may name its dose scale in a heading.
            phase = phase_of(name, own).with_scale_in(" ".join(file.columns), "export")
            phase = phase.model_copy(update={"name": hide(name)})
            of_plan[name] = drawn, phase, own.frame if own else None
        for curve in file.curves:
            plan = plans.setdefault(curve.plan, len(plans))
            curves.append(
                ReadCurve(_shown(curve, hide), _position(file), number, plan, *of_plan[curve.plan], unread)
            )
        # That an RT Plan holds no DVH is no news to whoever sends it with its dose.
        told = [_told(each, hide) for each in file.warnings if each.fields.get("modality") != "RTPLAN"]
        told += [hidden(each.message.at(each.structure), hide) for each in file.skipped]
        if file.error:
            text = "a part that cannot be read was left out. Check it alone to see why."
            told.insert(0, Notice(file.error.code, text))
        warnings += [n.at(f"File {_position(file) + 1}") if len(files) > 1 or file.error else n for n in told]
    synthetic = any(curve.patient.upper().startswith("SYNTHETIC") for file in read for curve in file.curves)
    return PatientFiles(curves, list(dict.fromkeys(warnings)), synthetic, sent, read, limits)


def _shown(curve: Dvh, hide: Callable[[str], str]) -> Dvh:
    warnings = tuple(_told(Notice.of(warning), hide) for warning in curve.warnings)
    return replace(anonymous(curve, hide), patient="", warnings=warnings)


def _unread(file: Contents, hide: Callable[[str], str]) -> dict[str, Notice]:
    return {hide(each.structure): _told(each.message, hide) for each in file.skipped}


def _told(notice: Notice, hide: Callable[[str], str]) -> Notice:
    return (
        Notice(notice.code, _WITHOUT_ID[notice.code]) if notice.code in _WITHOUT_ID else hidden(notice, hide)
    )


def _hider(read: Sequence[Contents]) -> Callable[[str], str]:
    names = name_words(name for file in read for name in file.names)
    labels = [name for file in read for name in (file.name, file.name.partition("/")[2])]
    labels += {each.patient for file in read for each in chain[Dvh | Skipped](file.curves, file.skipped)}
    return partial(without_names, names=names, secrets=[x for x in labels if len(x) >= _SHORTEST_HIDDEN_ID])


def _one_patients_files(files: Sequence[NamedFile | Source], limits: Limits, anatomy: bool) -> list[Contents]:
    read: list[Contents] = []
    patients: dict[str, int] = {}
    count = 0
    for file in read_files(
        files, limits=replace(limits, max_curves=min(limits.max_curves, _MOST_CURVES)), anatomy=anatomy
    ):
        read.append(file)
        named = chain[Dvh | StatedPlan](file.curves, file.plans)
        patients = {each.patient: _position(file) + 1 for each in named if each.patient} | patients
        count += len(file.curves)
        if len(patients) > 1:
            places = sorted(set(patients.values()))
            where = f": files {places[0]} and {places[1]} have different IDs" if len(places) > 1 else ""
            raise several(
                f"The files hold at least {len(patients):,} patients{where}. Give one patient's export."
            )
        if count > _MOST_CURVES:
            raise over_limit(f"The files hold more than {_MOST_CURVES:,} curves. Give one plan's export.")
    if not count:
        hide = _hider(read)
        faults = [_told(file.error, hide).at(f"File {_position(file) + 1}") for file in read if file.error]
        notes = [
            _told(note, hide).at(f"File {_position(file) + 1}") for file in read for note in file.warnings
        ]
        nothing = Notice("no_curves", "The files hold no DVH. Give a plan's DVH export.")
        raise InputError(joined((faults or [nothing, *notes])[:5]))
    return read


def _position(file: Contents) -> int:
    return int(file.name.partition("/")[0])


def named_files(paths: Iterable[str | os.PathLike[str]]) -> list[NamedFile]:
    """Files, and those in folders, as if they had been uploaded in this order."""
    files: list[Path] = []
    for path in map(Path, paths):
        if not path.exists():
            raise unopened(f"{path}: there is no such file or folder. Check the path.")
        files += sorted(each for each in path.rglob("*") if each.is_file()) if path.is_dir() else [path]
    return [NamedFile(file.name, file) for file in files]
