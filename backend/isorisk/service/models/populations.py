"""Who a question is about: a model's whole cohort, a subgroup of it, or patients like one patient."""

from typing import Annotated

from pydantic import Field

from isorisk.inputs import Strict
from isorisk.model import Model
from isorisk.results import ModelResult
from isorisk.service.context import Service

_Text = Annotated[str, Field(max_length=500)]
_MOST_CONDITIONS = 100


class Among(Strict):
    """The subgroup, kind of patient and horizon that a question is about. With no field set, it is the whole
    cohort.
    """

    subgroup: Annotated[list[_Text], Field(max_length=_MOST_CONDITIONS)] | _Text | None = Field(
        default=None,
        description="A condition on a covariate, such as `Age >= 65`, or several that must all hold.",
    )
    patient: dict[_Text, bool | float | _Text] | None = Field(
        default=None,
        max_length=_MOST_CONDITIONS,
        description='Some or all of one patient\'s covariates, such as `{"Age": 70, "Diabetes": "yes"}`.',
    )

    horizon: float | None = Field(default=None, description="For a timed model; by default, its own.")


class PopulationSize(ModelResult):
    patients: int = Field(description="Those in the subgroup, or those similar to the patient.")
    events: int | None = Field(description="Null where withheld from a planner.")


def model_for(service: Service, model_id: str, among: Among) -> Model:
    subgroup = [among.subgroup] if isinstance(among.subgroup, str) else among.subgroup
    return service.cache.among(model_id, subgroup or (), among.patient or {}, among.horizon)
