"""The container of every stored file: an `.npz` of arrays, with a `meta.json` member. Nothing is pickled."""

import io
import json
import threading
import zipfile
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Record: TypeAlias = tuple[dict[str, Any], dict[str, NDArray[Any]]]
"""JSON-ready values, whose `format` is the record's version, and arrays by name."""

_META = "meta.json"
_ARRAY_SUFFIX = ".npy"
# numpy parses each array's header with `ast`, which in Python 3.11 can fail when two threads do so at once.
_UNPACKING = threading.Lock()


def pack(record: Record) -> bytes:
    """The same record always gives the same bytes: members carry no time."""
    meta, arrays = record
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_META), json.dumps(meta, allow_nan=False))
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(name + _ARRAY_SUFFIX), "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    return buffer.getvalue()


def unpack(content: bytes) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    with _UNPACKING, np.load(io.BytesIO(content), allow_pickle=False) as archive:
        return json.loads(archive[_META]), {name: archive[name] for name in archive.files if name != _META}
