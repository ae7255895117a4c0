"""`isorisk backup`, `restore` and `verify`."""

from pathlib import Path
from typing import Annotated

import typer

from isorisk.cli.output import fail, say, warn
from isorisk.cli.stores import StoreOption, opened_store

Archive = Annotated[Path, typer.Argument(metavar="FILE", help="The backup, a zip file.")]


def backup(file: Archive, store: StoreOption = None) -> None:
    """Copy the whole store into one file. Servers may keep running."""
    from isorisk.store.backup_archive import back_up

    if file.exists():
        fail(f"{file} exists, and a backup replaces nothing. Choose another name.")
    if not file.resolve().parent.is_dir():
        fail(f"The folder {file.parent} does not exist. Make it first.")
    with opened_store(store, only_reads=True) as (opened, by):
        outcome = back_up(opened, file.resolve(), by)
    say(f"Wrote {file}, with {_count(outcome.rows)}. It holds patient data: keep it as safe as the store.")
    if not outcome.logged:
        warn(["The store is read-only or its disk is full, so its audit log does not show this backup."])
    _refuse_damaged(outcome.damaged, "It lacks these damaged or missing files")


def restore(
    file: Archive,
    store: StoreOption = None,
    mend_only: Annotated[
        bool, typer.Option("--mend-only", help="Only replace damaged or missing files. Add nothing.")
    ] = False,
    undelete: Annotated[
        bool, typer.Option("--undelete", help="Also bring back what was deleted. It stays retired if it was.")
    ] = False,
) -> None:
    """Mend damaged files, and add what the store lacks but did not delete. Servers may keep running."""
    from isorisk.store import backup_archive as backup

    if not file.is_file():
        fail(f"There is no file {file}.", "file_unreadable")
    if mend_only and undelete:
        fail("--mend-only adds nothing, so it cannot go with --undelete. Choose one.")
    with opened_store(store, create=not mend_only) as (opened, by):
        outcome = backup.restore(opened, file, by, mend_only=mend_only, undelete=undelete)
    say(f"Restored {_count(outcome.rows)}, and mended {outcome.rows['mended files']} file(s).")
    if any((deleted := outcome.deleted).values()):
        say(
            f"Left out what was deleted since the backup, with {deleted['cohorts']} cohort(s) and "
            f"{deleted['models']} model(s). --undelete brings it back."
        )
    _refuse_damaged(outcome.damaged, "The backup lacks these files")


def verify(store: StoreOption = None) -> None:
    """Check every stored file against its checksum."""
    from isorisk.store.backup_archive import damaged_files

    with opened_store(store, only_reads=True) as (opened, _):
        _refuse_damaged(damaged_files(opened), "These files are damaged or missing")
    say("Every stored file matches its checksum.")


def _count(rows: dict[str, int]) -> str:
    return f"{rows['cohorts']} cohort(s), {rows['models']} model(s) and {rows['tokens']} token(s)"


def _refuse_damaged(names: list[str], what: str) -> None:
    if names:
        fail(
            f"{what}: {', '.join(names)}. Restore an earlier backup, or refit those models.",
            "stored_file_damaged",
        )
