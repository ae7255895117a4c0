"""`isorisk protocol`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from isorisk.cli.output import JsonFlag, fail, option, print_json, print_table, say, validated, warn
from isorisk.cli.stores import StoreOption, opened_service

if TYPE_CHECKING:
    from isorisk.protocols.documents import WrittenProtocol

FileArgument = Annotated[
    Path, typer.Argument(metavar="FILE", help="Lines of goals, Varian's CSV or Eclipse's XML.")
]
IdArgument = Annotated[str, typer.Argument(metavar="ID")]
VersionArgument = Annotated[int, typer.Argument(metavar="VERSION", min=1, max=2**31 - 1)]
FormatOption = Annotated[
    Literal["text", "varian_csv", "eclipse_goals", "raystation", "proknow"],
    typer.Option("--format", help="What to write."),
]
OutputOption = Annotated[Path | None, typer.Option(metavar="FILE", help="[default: standard output]")]
PhaseOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="Of an Eclipse protocol that has several.")
]
PartialFlag = Annotated[bool, typer.Option("--partial", help="Go on without the goals that are refused.")]


def convert(
    file: FileArgument,
    to: FormatOption = "text",
    output: OutputOption = None,
    phase: PhaseOption = None,
    partial: PartialFlag = False,
) -> None:
    """Show how a file is read, or write it in another format. It needs no store."""
    from isorisk.protocols.protocol_files import read_protocol, write_protocol

    reading = read_protocol(file, phase=phase)
    warn(
        [
            *reading.warnings,
            *(f"{each.place} was refused, {each.source!r}: {each.reason}" for each in reading.refused),
        ]
    )
    _write(write_protocol(reading.accepted(partial=partial), to), output)


def save(
    file: FileArgument,
    name: str | None = option("NAME", "[default: the file's own, if it holds one]"),
    version_of: str | None = option("ID", "Save it as this protocol's next version."),
    phase: PhaseOption = None,
    partial: PartialFlag = False,
    store: StoreOption = None,
) -> None:
    """Save a file's goals as a draft."""
    from isorisk.readers.sources import NamedFile
    from isorisk.service.protocols.protocol_catalogue import ImportChoices, import_file

    options = {"name": name, "protocol_id": version_of, "phase": phase, "partial": partial}
    choices = validated(
        ImportChoices, options, lambda field: f"--{field.replace('protocol_id', 'version-of')}"
    )
    with opened_service(store, create=True) as service:
        done = import_file(service, [NamedFile(file.name, file)], choices)
    warn(
        [
            *done.warnings,
            *(f"{each.place} was refused, {each.source!r}: {each.reason}" for each in done.refused),
        ]
    )
    if done.saved:
        say(f"Saved protocol {done.saved.id}, version {done.saved.version}.")


def show_all(store: StoreOption = None, as_json: JsonFlag = False) -> None:
    """List the protocols, each at its approved version or else its newest."""
    from isorisk.service.protocols.protocol_catalogue import list_protocols

    with opened_service(store) as service:
        found = list_protocols(service)
    if as_json:
        print_json(found)
        return
    rows = [
        [x.id, x.name, x.approval.state, str(x.version), str(x.versions[0].version), str(len(x.objectives))]
        for x in found
    ]
    print_table(["ID", "Name", "State", "Version", "Newest", "Goals"], rows, text_columns=3)


def approve(
    protocol_id: IdArgument,
    version: VersionArgument,
    replace: Annotated[bool, typer.Option("--replace", help="Retire the version that is approved.")] = False,
    store: StoreOption = None,
) -> None:
    """Release a version to planners."""
    from isorisk.service.protocols import protocol_catalogue as catalogue

    with opened_service(store) as service:
        done = catalogue.approve(service, protocol_id, version, replace).approval.state == "approved"
    say(
        f"Version {version} is approved."
        if done
        else f"Version {version} waits for a second physicist's approval."
    )


def retire(protocol_id: IdArgument, version: VersionArgument, store: StoreOption = None) -> None:
    """Withdraw an approved version."""
    with opened_service(store) as service:
        service.store.protocols.retire(protocol_id, version, service.actor.label)
    say(f"Version {version} is retired.")


def export(
    protocol_id: IdArgument,
    to: FormatOption = "text",
    version: int | None = option("N", "[default: the approved one, else the newest]"),
    output: OutputOption = None,
    store: StoreOption = None,
) -> None:
    """Write a stored protocol for a planning system."""
    from isorisk.service.protocols import protocol_catalogue as catalogue

    with opened_service(store) as service:
        _write(catalogue.export(service, protocol_id, version, to), output)


def _write(written: "WrittenProtocol", output: Path | None) -> None:
    warn(written.warnings)
    warn(f"{note.label}{' was left out' * note.left_out}. {note.reason}" for note in written.notes)
    if output is None:
        typer.echo(written.content.encode(), nl=False)
    elif output.is_dir():
        fail(f"{output} is a folder. Name a file.")
    else:
        output.write_bytes(written.content.encode())
