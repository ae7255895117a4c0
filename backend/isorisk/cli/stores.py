"""Opening the store for the commands that work on it."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Any

import typer

from isorisk.cli.output import fail, validated

if TYPE_CHECKING:
    from isorisk.service.context import Service
    from isorisk.service.settings import Settings
    from isorisk.store.store import Store

StoreOption = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The data folder. [default: models_store]")
]


def read_settings(**options: Any) -> "Settings":
    """The environment's settings, overridden by the options that were given."""
    from isorisk.service.settings import ENV_PREFIX, Settings

    given = {name for name, value in options.items() if value is not None}
    return validated(
        Settings, options, lambda name: f"--{name}" if name in given else ENV_PREFIX + name.upper()
    )


@contextmanager
def opened_store(
    folder: Path | None, *, create: bool = False, only_reads: bool = False
) -> Iterator[tuple["Store", str]]:
    """The store, and the name under which the audit log records this command."""
    from isorisk.service.access.actors import local_actor
    from isorisk.service.context import open_store
    from isorisk.store.errors import DISK_FULL, is_disk_full
    from isorisk.store.store import DATABASE_FILE

    settings = read_settings(store=folder)
    if not (create or settings.database_url or (settings.store.expanduser() / DATABASE_FILE).is_file()):
        fail(f"There is no store in {settings.store}. Name its folder with --store.", "store_unusable")
    try:
        with ExitStack() as stack:
            if only_reads and not os.access(settings.store.expanduser(), os.W_OK):
                store = open_store(
                    settings, from_copy=Path(stack.enter_context(TemporaryDirectory(prefix="isorisk-")))
                )
            else:
                store = _open(settings)
            yield stack.enter_context(closing(store)), local_actor().label
    except Exception as error:
        if not is_disk_full(error):
            raise
        fail(DISK_FULL)


def _open(settings: "Settings") -> "Store":
    from isorisk.notices import StoreError
    from isorisk.service.context import open_store

    try:
        return open_store(settings)
    except StoreError as error:
        if error.code != "disk_full":
            raise
        return open_store(settings, alone=True)


@contextmanager
def opened_service(folder: Path | None, *, create: bool = False) -> Iterator["Service"]:
    """A service that leaves the queue of fits to the server."""
    from isorisk.service.access.actors import local_actor
    from isorisk.service.context import Service
    from isorisk.service.jobs.runner import Jobs
    from isorisk.service.models.cache import ModelCache

    settings = read_settings(store=folder)
    with opened_store(folder, create=create) as (store, _):
        cache = ModelCache(store.models, settings.cached_models)
        yield Service(settings, store, cache, Jobs(store, cache), local_actor())
