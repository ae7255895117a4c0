"""The model behind a GET: narrowed to the query's subgroup or patient, or whole."""

import json
from typing import Annotated
from urllib.parse import unquote

from fastapi import Depends, Header, Query, Request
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
_PATIENT_HEADER = "Isorisk-Patient"
_PatientHeader = Annotated[
    str | None,
    Header(
        alias=_PATIENT_HEADER,
        max_length=10_000,
        description="`patient`, percent-encoded, where no proxy's log of addresses gets it.",
        examples=["%7B%22Age%22%3A70%7D"],
    ),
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
    patient_header: _PatientHeader = None,
) -> Model:
    if patient_header is not None:
        if patient is not None:
            raise bad_option(f"Give `patient` in the query or in the header {_PATIENT_HEADER}, not in both.")
        patient = unquote(patient_header)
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
    """Refuse a subgroup on a route that answers for the whole cohort only.

    Curves picked by their covariates could identify a patient, and ignoring the request would mislead.
    """
    if _PATIENT_HEADER in request.headers or not request.query_params.keys().isdisjoint(Among.model_fields):
        raise bad_option(
            "This route is for the whole cohort only. Leave out `subgroup`, `patient` and `horizon`."
        )
    return service.cache.get(model_id)


NarrowedModel = Annotated[Model, Depends(_narrowed)]
WholeModel = Annotated[Model, Depends(_whole)]
