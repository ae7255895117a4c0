"""Reads one patient's export, and keeps who the patient is out of everything that it returns."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from isorisk.dvh.curve import Dvh
from isorisk.importing.privacy import anonymous, hidden, name_words, without_names
from isorisk.notices import InputError, Notice, joined
from isorisk.readers.contents import Contents
from isorisk.readers.faults import over_limit, several
from isorisk.readers.limits import Limits
from isorisk.readers.registry import read_files
from isorisk.readers.sources import NamedFile

_MOST_CURVES = 2000
# A shorter ID, such as 1, cannot be told from the numbers in a label.
_SHORTEST_HIDDEN_ID = 4


def read_plan(files: Sequence[NamedFile], limits: Limits) -> tuple[list[Dvh], list[str]]:
    """The curves and the warnings. A file is called by its position in the upload, never by its name."""
    read = _one_patients_files(files, limits)
    names = name_words(name for file in read for name in file.names)
    labels = [*(file.name for file in read), *{curve.patient for file in read for curve in file.curves}]
    hide = partial(without_names, names=names, secrets=[x for x in labels if len(x) >= _SHORTEST_HIDDEN_ID])
    curves, warnings = [], list[str]()
    for file in read:
        for curve in file.curves:
            own = tuple(hidden(Notice.of(warning), hide) for warning in curve.warnings)
            curves.append(replace(anonymous(curve, hide), patient="", warnings=own))
        told = [hidden(n, hide) for n in (*file.warnings, *(s.message.at(s.structure) for s in file.skipped))]
        if file.error:
            text = "a part that cannot be read was left out. Check it alone to see why."
            told.insert(0, Notice(file.error.code, text))
        warnings += [
            n.at(f"File {_position(file, files)}") if len(files) > 1 or file.error else n for n in told
        ]
    return curves, list(dict.fromkeys(warnings))


def _one_patients_files(files: Sequence[NamedFile], limits: Limits) -> list[Contents]:
    read: list[Contents] = []
    patients: set[str] = set()
    count = 0
    for file in read_files(files, limits=limits):
        read.append(file)
        patients |= {curve.patient for curve in file.curves if curve.patient}
        count += len(file.curves)
        if len(patients) > 1:
            raise several(f"The files hold at least {len(patients):,} patients. Give one patient's export.")
        if count > _MOST_CURVES:
            raise over_limit(f"The files hold more than {_MOST_CURVES:,} curves. Give one plan's export.")
    if not count:
        faults = [file.error.at(file.name) for file in read if file.error]
        notes = [warning.at(file.name) for file in read for warning in file.warnings]
        nothing = Notice("no_curves", "The files hold no DVH. Give a plan's DVH export.")
        raise InputError(joined((faults or [nothing, *notes])[:5]))
    return read


def _position(file: Contents, files: Sequence[NamedFile]) -> int:
    """A zip's member is named after the zip, then a slash."""
    return next(n for n, sent in enumerate(files, start=1) if f"{file.name}/".startswith(f"{sent.name}/"))
