"""Reads one patient's export, and keeps who the patient is out of everything that it returns."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from isorisk.dvh.curve import Dvh
from isorisk.dvh.structure_names import is_known_organ
from isorisk.importing.privacy import CUT, name_words, without_names
from isorisk.notices import InputError
from isorisk.readers.contents import Contents
from isorisk.readers.limits import Limits
from isorisk.readers.registry import read_files
from isorisk.readers.sources import NamedFile

_MOST_CURVES = 2000
# A shorter ID, such as 1, cannot be told from the numbers in a label.
_SHORTEST_HIDDEN_ID = 4


def read_plan(files: Sequence[NamedFile], limits: Limits) -> tuple[list[Dvh], list[str]]:
    """The curves and the warnings. A file is called by its position in the upload, never by its name."""
    read = _one_patients_files(files, limits)
    hide = _hider(read)
    curves, warnings = [], []
    for file in read:
        curves += [_anonymous(curve, hide) for curve in file.curves]
        place = f"File {_position(file, files)}: " if len(files) > 1 or file.error else ""
        if file.error:
            warnings.append(f"{place}a part that cannot be read was left out. Check it alone to see why.")
        warnings += [place + hide(warning) for warning in file.warnings]
        warnings += [place + hide(f"{item.structure}: {item.message}") for item in file.skipped]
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
            raise InputError(
                f"The files hold at least {len(patients):,} patients. Give one patient's export."
            )
        if count > _MOST_CURVES:
            raise InputError(f"The files hold more than {_MOST_CURVES:,} curves. Give one plan's export.")
    if not count:
        faults = [f"{file.name}: {file.error}" for file in read if file.error]
        notes = [f"{file.name}: {warning}" for file in read for warning in file.warnings]
        raise InputError(
            " ".join((faults or ["The files hold no DVH. Give a plan's DVH export.", *notes])[:5])
        )
    return read


def _position(file: Contents, files: Sequence[NamedFile]) -> int:
    """A zip's member is named after the zip, then a slash."""
    return next(n for n, sent in enumerate(files, start=1) if f"{file.name}/".startswith(f"{sent.name}/"))


def _hider(read: Sequence[Contents]) -> Callable[[str], str]:
    names = name_words(name for file in read for name in file.names)
    ids = {
        curve.patient for file in read for curve in file.curves if len(curve.patient) >= _SHORTEST_HIDDEN_ID
    }
    labels = [*(file.name for file in read if len(file.name) >= _SHORTEST_HIDDEN_ID), *ids]
    pattern = re.compile("|".join(map(re.escape, labels)), re.IGNORECASE) if labels else None
    return lambda text: without_names(pattern.sub(CUT, text) if pattern else text, names)


def _anonymous(curve: Dvh, hide: Callable[[str], str]) -> Dvh:
    return replace(
        curve,
        patient="",
        source="",
        plan=hide(curve.plan),
        structure=curve.structure if is_known_organ(curve.structure) else hide(curve.structure),
        warnings=tuple(map(hide, curve.warnings)),
    )
