"""Reading a protocol in whichever format it is, and writing one in the format asked for."""

import os
import re
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from isorisk.limits.goal import Goal, Protocol
from isorisk.notices import InputError, Notice
from isorisk.protocols.documents import GoalNote, ProtocolReading, WrittenFormat, WrittenProtocol
from isorisk.protocols.formats import eclipse_xml as eclipse
from isorisk.protocols.formats import goal_lines as text
from isorisk.protocols.formats import goal_workbook, proknow, varian_csv
from isorisk.protocols.formats import raystation_script as raystation
from isorisk.readers.limits import MB
from isorisk.readers.text import decode_text
from isorisk.readers.workbook.sheets import is_workbook

_MOST_BYTES = 2 * MB
_DECLARED = re.compile(rb"""<\?xml[^>]{0,80}encoding=["']([\w-]{1,30})""")
_UNTRIED = Notice(
    "format_untried", "This format was never tried in a planning system. Check every goal there."
)
_STRICT = Notice(
    "strict_limits",
    'Eclipse reads each limit as "less than" or "more than", so a plan exactly at one fails there.',
)


class _Writer(NamedTuple):
    """How to write one format.

    `held` restates a goal as the format can hold it, adds a note for each difference, and raises InputError
    for a goal that the format cannot hold.
    """

    suffix: str
    media_type: str
    held: Callable[[Goal, Protocol, list[Notice]], Goal]
    write: Callable[[Protocol], str]
    warnings: tuple[Notice, ...] = (_UNTRIED,)


_WRITERS: dict[WrittenFormat, _Writer] = {
    "text": _Writer("txt", "text/plain", lambda goal, *_: goal, text.write, ()),
    "varian_csv": _Writer("csv", "text/csv", varian_csv.held, varian_csv.write),
    "eclipse_goals": _Writer("xml", "application/xml", eclipse.held, eclipse.write, (_UNTRIED, _STRICT)),
    "raystation": _Writer("py", "text/x-python", raystation.held, raystation.write),
    "proknow": _Writer("json", "application/json", proknow.held, proknow.write),
}


def read_protocol(source: str | bytes | os.PathLike[str], *, phase: str | None = None) -> ProtocolReading:
    """Read a protocol from lines of goals, Varian's CSV, a workbook of either, or Eclipse's XML.

    Call `accepted()` on the result for the protocol.

    Args:
        source: Pasted text, a file's bytes, or a `Path`. A string is never taken for a file name.
        phase: Which phase to read, for an Eclipse protocol that has several.

    Example:
        >>> protocol = isorisk.read_protocol("Bladder: V40Gy < 30%; Rectum: Mean < 35 Gy").accepted()
        >>> [goal.label for goal in protocol.goals]
        ['Bladder: V40Gy <= 30%', 'Rectum: Dmean <= 35Gy']
    """
    if isinstance(source, os.PathLike):
        with Path(source).open("rb") as file:
            source = file.read(_MOST_BYTES + 1)
    data = source.encode(errors="replace") if isinstance(source, str) else source
    if len(data) > _MOST_BYTES:
        raise InputError("The file is larger than 2 MB, which no protocol is. Choose another.", "over_limit")
    decoded, guessed = (goal_workbook.as_text(data), False) if is_workbook(data) else _decoded(data)
    if eclipse.recognises(decoded):
        draft = eclipse.read(decoded, phase)
    else:
        draft = (varian_csv if varian_csv.recognises(decoded) else text).read(decoded)
    if guessed:
        advice = "The text was read as Windows-1252. If names look garbled, save the file as UTF-8."
        draft.warnings.append(Notice("encoding_assumed", advice))
    return draft.reading()


def write_protocol(protocol: Protocol, format: WrittenFormat) -> WrittenProtocol:
    """Write a protocol as a file, with a note on every goal that the format leaves out or restates.

    Args:
        protocol: The goals to write.
        format: `text`, `varian_csv`, `eclipse_goals`, `raystation` or `proknow`.

    Example:
        >>> protocol = isorisk.read_protocol("Bladder: V40Gy < 30%; Rectum: Mean < 35 Gy").accepted()
        >>> isorisk.write_protocol(protocol, "text").content.splitlines()
        ['Bladder: V40Gy <= 30%', 'Rectum: Dmean <= 35Gy']
    """
    if format not in _WRITERS:
        raise InputError(
            f"There is no format {format!r}. Choose from: {', '.join(_WRITERS)}.", "invalid_option"
        )
    writer, goals, notes = _WRITERS[format], [], []
    for position, goal in enumerate(protocol.goals):
        own: list[Notice] = []
        try:
            goals.append(writer.held(goal, protocol, own))
        except InputError as error:
            notes.append(GoalNote.of(position, goal, error.notice, left_out=True))
        else:
            notes += [GoalNote.of(position, goal, note, left_out=False) for note in own]
    if not goals:
        raise InputError(
            f"This format holds none of the goals. {notes[0].label}: {notes[0].reason}", "not_in_format"
        )
    warnings: list[str] = list(writer.warnings)
    if format != "text" and protocol.prescription_gy and any(goal.dose_unit == "%" for goal in goals):
        lost = f"The format has no place for the prescription, {protocol.prescription_gy:g} Gy, behind its doses in %."
        warnings.append(Notice("prescription_left_out", lost))
    return WrittenProtocol(
        format=format,
        file_name=f"{_file_stem(protocol)}.{writer.suffix}",
        media_type=writer.media_type,
        content=writer.write(protocol.changed(goals=goals)),
        written=len(goals),
        notes=notes,
        warnings=warnings,
    )


def _file_stem(protocol: Protocol) -> str:
    """Plain letters and digits, which every file system and header takes."""
    plain = unicodedata.normalize("NFKD", protocol.name or "").encode("ascii", "ignore").decode()
    return "-".join(["isorisk-protocol", *re.findall(r"[a-z0-9]+", plain.lower())])[:80]


def _decoded(data: bytes) -> tuple[str, bool]:
    """The text, and whether its code page was guessed. XML may name its own, and be wrong after an edit."""
    declared = _DECLARED.match(data)
    try:
        return decode_text(data, declared[1].decode() if declared else None)
    except InputError:
        raise InputError(
            "This is not a text file. Give lines of goals, a CSV, a workbook or Eclipse's XML.",
            "not_a_protocol",
        ) from None
