"""What requests and options are made of, and the one handler that words a fault which pydantic finds in them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, JsonValue, ValidationError

from isorisk.notices import InputError

_MOST_FAULTS = 5

StoredId = Annotated[str, Field(max_length=64)]
"""A cohort's or a model's id in a request. The bound also makes pydantic refuse text that is not Unicode."""


class Strict(BaseModel):
    """A request's body, form or query. An unknown field is refused, so that a typo is never ignored."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, protected_namespaces=())


def examples(*bodies: JsonValue) -> ConfigDict:
    """The `model_config` that shows these in the API's documentation."""
    return ConfigDict(json_schema_extra={"examples": list(bodies)})


def field_path(location: Sequence[str | int]) -> str:
    """Where a fault lies, as in `plans.B.fractions`. It is empty for a fault of the input as a whole."""
    return ".".join(map(str, location))


def fault_text(place: str, cause: str) -> str:
    """One fault as a sentence that starts with its place."""
    stop = "" if cause.endswith("?") else "."
    return f"{place}: {cause}{stop}" if place else f"{cause}{stop}"


@contextmanager
def refusing_invalid(
    code: str, lead: str = "", name_of: Callable[[Sequence[str | int]], str] = field_path
) -> Iterator[None]:
    """Turn pydantic's `ValidationError` into an `InputError` that names the first few faults and their places.

    Args:
        code: The error's code.
        lead: A sentence to put first, such as `Cannot fit.`
        name_of: What the user calls the field at a location, if not by its path.
    """
    try:
        yield
    except ValidationError as error:
        faults: Sequence[Mapping[str, Any]] = error.errors()[:_MOST_FAULTS]
        texts = [fault_text(name_of(each["loc"]), each["msg"]) for each in faults]
        raise InputError(" ".join([lead, *texts]).lstrip(), code) from None
