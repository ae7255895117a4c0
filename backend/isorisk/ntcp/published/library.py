"""The models that come with isorisk."""

from functools import cache
from importlib.resources import files

from isorisk.cohort.variables import offer
from isorisk.inputs import refusing_invalid
from isorisk.notices import InputError
from isorisk.ntcp.published.published_model import PublishedModel


@cache
def _library() -> dict[str, PublishedModel]:
    found = (each for each in files(__package__).joinpath("models").iterdir() if each.name.endswith(".json"))
    models = (parse_model(each.read_bytes()) for each in sorted(found, key=lambda each: each.name))
    return {model.id: model for model in models}


def published_models() -> list[PublishedModel]:
    """List the published NTCP models that come with isorisk.

    Check a model against its paper, which its `citation` names, before clinical use.

    Example:
        >>> [each.id for each in isorisk.published_models() if each.id.startswith("rectum")]
        ['rectum_burman_1991', 'rectum_michalski_2010']
    """
    return list(_library().values())


def published_model(published_id: str) -> PublishedModel:
    """Look up one of the published NTCP models that come with isorisk.

    Args:
        published_id: The model's id. `published_models` lists them all.

    Example:
        >>> lkb = isorisk.published_model("rectum_michalski_2010").formula
        >>> lkb.td50_gy, lkb.m, lkb.n
        (76.9, 0.13, 0.09)
    """
    if published_id not in _library():
        remedy = offer(published_id, _library())
        raise InputError(f"There is no published model {published_id!r}. {remedy}", "unknown_published_model")
    return _library()[published_id]


def parse_model(content: bytes) -> PublishedModel:
    """Read and validate a model from the JSON of a library entry. Nothing in it is run as code."""
    with refusing_invalid("invalid_model", "This is not a valid model."):
        return PublishedModel.model_validate_json(content)
