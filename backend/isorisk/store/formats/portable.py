"""A model in a file of the user's own, in the format that the store keeps it in."""

import os
import tempfile
import zipfile
from pathlib import Path

from isorisk.model import Model
from isorisk.notices import InputError
from isorisk.store.formats.archive import pack, unpack
from isorisk.store.formats.model import from_record, to_record


def write_model(model: Model, path: Path) -> None:
    """The file appears only when whole, and only its owner may read it."""
    content = pack(to_record(model))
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


def load_model(path: str | os.PathLike[str]) -> Model:
    """Open what `Model.save` wrote, or a file from a store's `models` folder. Nothing in it is run as code.

    Raises `InputError` for a file that is missing, damaged, not a model's, or from a newer release.
    """
    try:
        content = Path(path).expanduser().read_bytes()
    except OSError as error:
        text = f"{path} cannot be read: {error.strerror}. Check the path."
        raise InputError(text, "unreadable_file") from error
    try:
        return from_record(*unpack(content))
    except InputError as error:
        raise error.at(str(path)) from None
    except (zipfile.BadZipFile, EOFError, LookupError, OSError, RuntimeError, TypeError, ValueError) as error:
        text = (
            f"{path} is damaged, or is not a model saved by isorisk. Copy it again, or save the model again."
        )
        raise InputError(text, "not_a_model") from error
