"""`Model.save`. The codec builds models, and so lies above them: it is loaded on first use."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from isorisk.model import Model


def save(self: "Model", path: str | os.PathLike[str]) -> None:
    """Write this fit to one file, such as `bladder.npz`, for `isorisk.load_model`. A file there is replaced.

    The file holds patient data, unencrypted: each fitted patient's curves, outcome, follow-up and covariates with
    no ID, and the IDs of the patients who were left out. Share it only as you would share the cohort.
    """
    from isorisk.store.formats.portable import write_model

    write_model(self, Path(path).expanduser())
