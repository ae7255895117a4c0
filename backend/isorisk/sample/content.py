"""A sample as plain values and arrays, and their hash.

A stored model's id is derived from both, so any change to them would change the ids of existing models.
"""

import hashlib
from dataclasses import asdict, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isorisk.sample.sample import Sample

ARRAY_PREFIX = "sample_"


def sample_content(sample: Sample) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """A sample's plain values and its arrays, by name. The endpoint's fields are included; None is omitted."""
    values = {
        field.name: getattr(part, field.name) for part in (sample, sample.endpoint) for field in fields(part)
    }
    del values["notes"], values["definition"]  # How a table was spelt must not rename its model.
    arrays = {ARRAY_PREFIX + name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    meta: dict[str, Any] = {
        name: value for name, value in values.items() if isinstance(value, str | int | float | tuple)
    }
    meta |= {name: list(map(asdict, values[name])) for name in ("covariates", "left_out")}
    for k, (organ, other) in enumerate(sample.others.items()):
        other_meta, other_arrays = sample_content(other)
        meta.setdefault("others", []).append([organ, other_meta])
        arrays |= {f"other{k}_{name}": array for name, array in other_arrays.items()}
    return meta, arrays


def data_hash(sample: Sample, preamble: str = "", unknown: float = -1.0) -> str:
    """The SHA-256 of `preamble` and the sample's arrays.

    NaN and zero each have several bit patterns, so NaN is replaced by `unknown` and -0 by 0.
    """
    digest = hashlib.sha256(preamble.encode())
    for name, array in sorted(sample_content(sample)[1].items()):
        # Rounding lets a table and its exports give the same hash.
        plain = np.nan_to_num(array.round(9), nan=unknown) + 0.0
        digest.update(f"{name}{array.shape}".encode() + plain.astype("<f8").tobytes())
    return digest.hexdigest()
