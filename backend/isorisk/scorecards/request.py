"""What a scorecard is asked. It travels in a request's body, and is never logged."""

from typing import Annotated

from pydantic import Field

from isorisk.anatomy.targets import TargetDose
from isorisk.inputs import StoredId, Strict
from isorisk.limits.goal import MOST_GOALS, Fractions, Prescription
from isorisk.ntcp.plan_comparison import MOST_PLANS
from isorisk.scorecards.published_choice import PublishedChoices

MOST_MODELS = 40

_Text = Annotated[str, Field(max_length=300)]
_Position = Annotated[int, Field(ge=0)]


class PlanChoices(Strict):
    """What differs for one plan."""

    fractions: Fractions | None = None
    prescription_gy: Prescription | None = None
    structures: dict[_Text, _Position | _Text | None] = Field(
        default={},
        max_length=MOST_GOALS,
        description="By organ: a name, a position in its `structures`, or null.",
    )


class PatientQuestion(Strict):
    patient: dict[_Text, bool | float | _Text | None] = Field(
        default={}, max_length=500, description="Covariates. Null or blank is not given."
    )
    fractions: Fractions | None = None
    prescription_gy: Prescription | None = Field(default=None, description="By default, the protocol's.")
    structures: dict[_Text, _Text | None] = Field(
        default={},
        max_length=MOST_GOALS,
        description="By organ: the structure's name in every plan, or null for none.",
    )
    plans: dict[_Text, PlanChoices] = Field(
        default={}, max_length=MOST_PLANS, description="By label, such as `B`."
    )
    together: list[list[_Position]] = Field(
        default=[],
        max_length=MOST_PLANS,
        description="The files of each plan, from 0, where several plans each come as a file per structure.",
    )
    published: PublishedChoices = PublishedChoices()
    targets_gy: dict[_Text, TargetDose | None] = Field(
        default={},
        max_length=100,
        description="By a target's name: its prescribed dose, or null if it is no target.",
    )


class ScorecardRequest(PatientQuestion):
    protocol_id: StoredId | None = None
    protocol_version: int | None = Field(
        default=None,
        ge=1,
        lt=2**31,
        description="By default the approved one, else for a physicist the newest.",
    )
    protocol_text: str | None = Field(
        default=None, max_length=200_000, description="In place of a stored protocol."
    )
    model_ids: list[StoredId] | None = Field(
        default=None, max_length=MOST_MODELS, description="By default, the current model of each endpoint."
    )
    dvh_model_ids: list[StoredId] | None = Field(
        default=None, max_length=MOST_MODELS, description="By default, the current DVH model of each organ."
    )
