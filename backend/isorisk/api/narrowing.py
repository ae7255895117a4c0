"""The model behind a GET: narrowed to the query's subgroup or patient, or whole."""

import json
from typing import Annotated

from fastapi import Depends, Query, Request
from pydantic import ValidationError

from isorisk.api.dependencies import ServiceDep
from isorisk.model import Model
from isorisk.readers.faults import bad_option
from isorisk.service.models.populations import Among, model_for

_Subgroup = Annotated[
    list[str] | None,
    Query(description="A condition on a covariate; repeat it for several.", examples=[["Age >= 65"]]),
]
_Patient = Annotated[
    str | None,
    Query(max_length=10_000, description="One patient's covariates, as JSON text.", examples=['{"Age": 70}']),
]

_Horizon = Annotated[
    float | None, Query(allow_inf_nan=False, description="For a timed model; by default, its own.")
]


def _narrowed(
    model_id: str,
    service: ServiceDep,
    subgroup: _Subgroup = None,
    patient: _Patient = None,
    horizon: _Horizon = None,
) -> Model:
    try:
        among = Among(
            subgroup=subgroup, patient=None if patient is None else json.loads(patient), horizon=horizon
        )
    except (json.JSONDecodeError, RecursionError, ValidationError):
        raise bad_option(
            'Give `patient` as a JSON object such as {"Age": 70}, and each `subgroup` as a short condition such as '
            "Age >= 65."
        ) from None
    return model_for(service, model_id, among)


def _whole(model_id: str, service: ServiceDep, request: Request) -> Model:
    """Curves picked by their covariates could identify a patient, and ignoring the request would mislead."""
    if not request.query_params.keys().isdisjoint(Among.model_fields):
        raise bad_option(
            "This route is for the whole cohort only. Leave out `subgroup`, `patient` and `horizon`."
        )
    return service.cache.get(model_id)


NarrowedModel = Annotated[Model, Depends(_narrowed)]
WholeModel = Annotated[Model, Depends(_whole)]
