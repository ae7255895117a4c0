"""A model in a file of the user's own, in the format that the store keeps it in."""

import os
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from isorisk.formats.archive import Record, pack, unpack
from isorisk.notices import InputError

Decoded = TypeVar("Decoded")


def write_record(record: Record, path: Path) -> None:
    """Write a model's file. It appears only once it is complete, and only its owner may read it."""
    content = pack(record)
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".isorisk-") as folder:
            partial = Path(folder, "model")
            partial.touch(0o600)
            with partial.open("wb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            partial.replace(path)
    except OSError as error:
        text = f"{path} cannot be written: {error.strerror}. Name a file in a folder that you can write to."
        raise InputError(text, "unwritable_file") from error


def read_record(path: str | os.PathLike[str], decode: Callable[..., Decoded]) -> Decoded:
    """Read a model's file, or raise an `InputError` that says why it cannot be used."""
    try:
        content = Path(path).expanduser().read_bytes()
    except OSError as error:
        text = f"{path} cannot be read: {error.strerror}. Check the path."
        raise InputError(text, "unreadable_file") from error
    try:
        return decode(*unpack(content))
    except InputError as error:
        raise error.at(str(path)) from None
    except (zipfile.BadZipFile, EOFError, LookupError, OSError, RuntimeError, TypeError, ValueError) as error:
        text = (
            f"{path} is damaged, or is not a model saved by isorisk. Copy it again, or save the model again."
        )
        raise InputError(text, "not_a_model") from error
