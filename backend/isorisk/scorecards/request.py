"""What a scorecard is asked. It travels in a request's body, and is never logged."""

from typing import Annotated, Literal, TypeAlias

from pydantic import Field

from isorisk.anatomy.targets import TargetDose
from isorisk.dvh.course import Scale
from isorisk.inputs import StoredId, Strict
from isorisk.limits.goal import MOST_GOALS, Fractions, Prescription
from isorisk.ntcp.plan_comparison import MOST_PLANS
from isorisk.scorecards.published_choice import PublishedChoices

MOST_MODELS, MOST_DOSES, MOST_PHASES = 40, 24, 6

Confirmable: TypeAlias = Literal[
    "fractions_disagree",
    "prescription_disagrees",
    "fractions_differ",
    "prescription_differs",
    "prescription_doubted",
]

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


class DoseChoices(Strict):
    """What the files do not say of one dose."""

    fractions: Fractions | None = None
    prescription_gy: Prescription | None = None
    scale: Scale | None = None
    alpha_beta_gy: float | None = Field(default=None, gt=0, le=100, description="Of a dose in EQD2 or BED.")
    earlier: bool = Field(
        default=False, description="An earlier course, which is added to every plan's organs."
    )
    recovery: float = Field(
        default=0, ge=0, lt=1, description="The share of an earlier course that has worn off."
    )


class CourseChoices(Strict):
    """How the doses make up plans. A dose is a position in the reply's `doses`."""

    phases: list[Annotated[list[_Position], Field(min_length=1, max_length=MOST_PHASES)]] = Field(
        default=[],
        max_length=MOST_PLANS,
        description="The doses of each plan: `[[0, 1]]` sums two, and `[[0], [1]]` says that they are rivals. A dose "
        "may be in several plans, and one in none is a plan of its own. By default they are told from the files.",
    )
    doses: dict[_Position, DoseChoices] = Field(default={}, max_length=MOST_DOSES)
    confirmed: dict[_Text, list[Confirmable]] = Field(
        default={},
        max_length=MOST_PLANS,
        description="By a plan's label: the codes of the doubts on its course that you have checked. Your own "
        "figures then stand against the files'.",
    )


class PatientQuestion(Strict):
    patient: dict[_Text, bool | float | _Text | None] = Field(
        default={}, max_length=500, description="Covariates. Null or blank is not given."
    )
    fractions: Fractions | None = None
    prescription_gy: Prescription | None = Field(
        default=None, description="By default, the files' or else the protocol's."
    )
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
    course: CourseChoices = CourseChoices()
    published: PublishedChoices = PublishedChoices()
    prefer: list[_Text] = Field(
        default=[], max_length=MOST_MODELS, description="The ids of models in `passed_over` to use after all."
    )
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
