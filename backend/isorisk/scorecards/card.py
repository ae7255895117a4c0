"""A scorecard, as Python returns it and REST sends it. It holds no covariate's value, name or ID of the patient.

Every list called `plans` has one entry for each of the scorecard's plans, in their order.
"""

from datetime import datetime
from typing import Literal, TypeAlias

from pydantic import Field, computed_field

from isorisk import wording
from isorisk.anatomy.targets import Target
from isorisk.assessment.guard.guard_findings import TrustItem
from isorisk.dvh.course import Origin, Phase
from isorisk.limits.goal import Goal
from isorisk.limits.goal_evaluation import GoalOutcome
from isorisk.ntcp.plan_predictions import PlanVerdict
from isorisk.ntcp.published.dose_scale import DoseConversion
from isorisk.ntcp.published.protons import ProtonComparison
from isorisk.ntcp.published.published_model import Standing
from isorisk.objectives.objective import Objectives
from isorisk.objectives.scripts import ObjectiveScript
from isorisk.results import ApprovalInfo, Interval, NoticeInfo, Result, Warned
from isorisk.scorecards.plan_reading import PlanStructure
from isorisk.version import __version__
from isorisk.wording import Shown

MatchStatus: TypeAlias = Literal["matched", "chosen", "ambiguous", "unmatched", "left_out"]


class ReadDose(Result):
    """One dose in the files: a plan, a phase of one, or an earlier course."""

    files: list[int] = Field(description="Positions in the upload, from 0.")
    phase: Phase = Field(description="As the files state it, with the request's dose scale and recovery.")
    has_grid: bool


class PlanCourse(Result):
    """How a plan is given."""

    doses: list[int] = Field(default=[], description="Positions in the scorecard's `doses`.")
    phases: list[Phase] = Field(default=[], description="Each of those, with what the request added.")
    summed: Literal["voxels", "dvhs"] | None = Field(
        default=None, description="Of several doses. DVHs alone only bound their sum."
    )
    fractions_from: Origin | None = None
    prescription_from: Origin | Literal["protocol"] | None = None
    doubts: list[NoticeInfo] = Field(default=[], description="While there is one, no goal passes.")
    confirmed: list[NoticeInfo] = Field(default=[], description="The doubts that the request has settled.")


class ScoredPlan(Result):
    label: str = Field(description="`A`, `B` and so on, in the order of the files.")
    name: str = Field(
        description="As the export calls it, with the patient's name and ID cut. It may be empty."
    )
    files: list[int] = Field(description="Positions in the upload, from 0.")
    fractions: int | None
    prescription_gy: float | None = Field(
        description="What goals in % refer to: the course's own, else the protocol's."
    )
    course: PlanCourse = PlanCourse()
    structures: list[PlanStructure] = Field(
        description="Every curve, in physical dose, thinned for drawing; then each left and right combined."
    )
    goals: dict[GoalOutcome, int] = Field(description="How many goals had each result.")
    targets: list[Target] = Field(default=[], description="Those that the expected DVHs rest on.")
    objectives: list[Objectives] = Field(default=[], description="What the models would ask of an optimiser.")
    scripts: list[ObjectiveScript] = Field(
        default=[], description="Each adds those to a planning system's plan."
    )


class StructureMatch(Result):
    plan: str
    status: MatchStatus = Field(description="`chosen` and `left_out` are by the request.")
    structure: int | None = Field(default=None, description="A position in the plan's `structures`.")
    name: str | None = None
    candidates: list[int] = Field(
        default=[], description="The structures that match by name; with none, those of related anatomy."
    )


class OrganMatch(Result):
    organ: str = Field(description="Its key in the request's `structures`.")
    modelled: list[str] = Field(default=[], description="What the models call it.")
    plans: list[StructureMatch]


class NeedUse(Result):
    """What one model accepts."""

    model_id: str
    levels: list[str] = Field(default=[], description="Of a yes/no, a category, or a number with two values.")
    minimum: float | None = None
    maximum: float | None = None
    may_be_unknown: bool = Field(
        default=False, description="Whether `unknown` gives a risk averaged over it."
    )


class Need(Result):
    """Something to ask for once. Levels and range are the widest that any of its models accepts."""

    field: Literal["patient", "fractions", "prescription_gy"] = Field(
        description="Where the request gives it."
    )
    name: str
    kind: Literal["yes/no", "number", "category"]
    levels: list[str] = Field(default=[], description="Of a yes/no, a category, or a number with two values.")
    minimum: float | None = None
    maximum: float | None = None
    status: Literal["missing", "given", "refused"] = Field(
        description="`refused`: a model does not cover the value."
    )
    models: list[NeedUse] = Field(default=[], description="Those that need it.")
    goals: list[int] = Field(
        default=[], description="The positions in the protocol of the goals that need it."
    )
    suggested: float | None = Field(
        default=None, description="The protocol's fraction count. It is never assumed."
    )


class ShownGoal(Result):
    """A goal's figures under one plan, as they are printed, without their unit."""

    value: str | None = None
    margin: str | None = None
    change: str | None = None


class GoalOutlook(Result):
    """Whether the department's plans usually meet a goal, for this patient's anatomy."""

    verdict: Literal["likely", "possible", "unlikely"]
    share_meeting: float = Field(description="Roughly the share of its plans that would, in steps of 0.05.")


class GoalCell(Result):
    plan: str
    result: GoalOutcome
    value: float | None = Field(
        default=None, description="In the goal's unit; null where it is only bounded."
    )
    margin: float | None = Field(default=None, description="Room to the limit; negative when past it.")
    change: float | None = Field(default=None, description="`value` less the first plan's.")
    reason: NoticeInfo | None = Field(default=None, description="Why there is no result or no value.")
    dose_gy: float | None = Field(default=None, description="Where to draw the limit on this plan's DVH.")
    volume: float | None = Field(
        default=None, description="A fraction. Null for a mean, which is a dose alone."
    )
    shown: ShownGoal = ShownGoal()
    outlook: GoalOutlook | None = Field(default=None, description="Where a DVH model knows the anatomy.")


class GoalRow(Result):
    position: int = Field(description="In the protocol, from 0.")
    organ: str = Field(default="", description="The organ under which it stands.")
    text: str = Field(examples=["V40Gy <= 30%"])
    goal: Goal
    plans: list[GoalCell]


class DrawnCurve(Result):
    dose_gy: list[float]
    volume: list[float] = Field(description="Fractions.")


class RiskCell(Result):
    plan: str
    ntcp: Interval = Interval()
    reason: NoticeInfo | None = Field(default=None, description="Why there is no NTCP.")
    flags: list[NoticeInfo] = Field(default=[], description="Why it is an extrapolation or may be too low.")
    eqd2: DrawnCurve | None = Field(default=None, description="The curve that an EQD2 model was given.")
    conversion: DoseConversion | None = Field(default=None, description="For a library model.")
    metrics: dict[str, float] = Field(
        default={}, description="What entered a library model, on its dose scale."
    )
    relative_risk: float | None = Field(default=None, description="For a library model that gives one.")

    @computed_field(description="`ntcp`, rounded for print.")  # type: ignore[prop-decorator]
    @property
    def shown(self) -> Shown:
        return wording.shown(self.ntcp, wording.percent)


class RiskDifference(Result):
    """The NTCP of `plan` less that of `reference`, with a paired interval."""

    plan: str
    reference: str
    difference: Interval
    verdict: PlanVerdict
    reason: str
    shown: Shown = Field(default=Shown(), description="In points, between the two risks as they are printed.")


class PublishedAbout(Result):
    id: str
    name: str
    complication: str = Field(
        default="", description="The short name by which a goal on its risk can call it."
    )
    standing: Standing = Field(
        description="`local` was checked or updated here. The others are not validated here."
    )
    population: str
    citation: str


class RiskRow(Result, Warned):
    """One endpoint's NTCP under each plan."""

    source: Literal["local", "published"] = Field(
        description="`local` is a model fitted to one of this server's cohorts. "
        "`published` is of the library, and has no intervals."
    )
    published: PublishedAbout | None = None
    model_id: str
    endpoint: str = Field(description="With its horizon, if it has one.")
    organs: list[str] = Field(description="Those whose curves it reads. The row stands under the first.")
    estimator: str | None = Field(default=None, description="What gave the figures.")
    synthetic: bool = False
    draft: bool = Field(default=False, description="True for a stored model that is not approved.")
    eqd2_alpha_beta: float | None = Field(
        default=None, description="Set when the curves were converted to EQD2."
    )
    red_items: list[TrustItem] = Field(
        default=[],
        description="Of the model's trust summary. With any, it ranks no plans and passes no goal.",
    )
    plans: list[RiskCell]
    differences: list[RiskDifference] = Field(
        default=[], description="Every later plan against every earlier one."
    )


class HelpfulStep(Result):
    """What could lower this patient's risk.

    By `anatomy`, it is a plan among the department's best for this anatomy, and has no dose or volumes. By
    `like_patients`, it is the best of the small steps that similar patients' plans show to be within reach.
    """

    by: Literal["anatomy", "like_patients"] = "like_patients"

    plan: str
    model_id: str
    endpoint: str
    text: str
    code: str | None = Field(
        default=None, description="Why there is no step. The fields below are then empty."
    )
    dose_gy: float | None = Field(
        default=None, description="The middle of the band of physical dose that is cooled."
    )
    lower_by_gy: float | None = None
    volume_before: float | None = Field(default=None, description="The fraction that receives `dose_gy`.")
    volume_after: float | None = None
    share_reached: float | None = Field(
        default=None, description="Of similar patients' plans, those as low there."
    )
    ntcp_after: Interval = Interval()
    change: Interval = Interval()
    shown: Shown = Field(default=Shown(), description="`change` in points, as it is printed.")
    verdict: PlanVerdict | None = None
    curve: DrawnCurve | None = None


class ExpectedDvh(Result):
    """The DVHs that the department's plans usually give this anatomy. It is past practice, not a physical limit."""

    model_id: str
    synthetic: bool
    lower: DrawnCurve = Field(description="The edge of the 90% band.")
    median: DrawnCurve
    upper: DrawnCurve
    best: DrawnCurve = Field(description="A plan that only a tenth would beat.")
    mean_gy: Interval = Field(description="The mean doses of the median and of the band's edges.")
    flags: list[NoticeInfo] = Field(
        description="Why it is in doubt. With any, no outlook or risk rests on it."
    )


class DvhModelUsed(Result):
    id: str
    organ: str
    cohort_name: str | None
    synthetic: bool
    patients: int
    approval: ApprovalInfo | None = Field(description="Null for a model that is in no store.")
    out_of_date: bool = False
    unused: NoticeInfo | None = Field(default=None, description="Why it gives no expected DVH.")


class OrganCard(Result):
    organ: str
    structures: list[int | None] = Field(
        description="By plan: the position of its curve in the plan's `structures`."
    )
    goals: list[GoalRow]
    risks: list[RiskRow]
    steps: list[HelpfulStep]
    expected: list[ExpectedDvh | None] = Field(default=[], description="By plan. Empty with no DVH model.")


class ModelUsed(Result):
    id: str
    organ: str
    endpoint: str
    cohort_name: str | None
    synthetic: bool
    approval: ApprovalInfo | None = Field(description="Null for a model that is in no store.")
    out_of_date: bool = False
    unused: NoticeInfo | None = Field(default=None, description="Why it has no row.")


class PassedOver(Result):
    """A model that fits these structures and was not used. The request's `prefer` takes its id."""

    id: str
    source: Literal["local", "published"]
    organ: str
    name: str
    reason: NoticeInfo


class ProtocolUsed(Result):
    id: str | None = Field(default=None, description="Null for one that came with the request.")
    version: int | None = None
    name: str | None
    synthetic: bool = False
    approval: ApprovalInfo | None = None


class PlanPair(Result):
    """How `plan` stands to `reference`. The lists hold the `model_id` of risk rows."""

    plan: str
    reference: str
    lower: list[str]
    higher: list[str]
    untold: list[str] = Field(description="Inconclusive, extrapolated, or with no NTCP for one of the two.")
    text: str


class ScorecardSummary(Result):
    verdict: Literal["safer", "trade_off", "cannot_tell", "one_plan", "no_risks"]
    safer: str | None = Field(
        default=None, description="The plan with a lower risk, and no higher, than each other."
    )
    safer_misses_goal: bool = Field(
        default=False, description="Whether that plan misses a top-priority goal."
    )
    text: str = Field(description="Which plan is safer, what it trades, and which goals each misses.")
    pairs: list[PlanPair] = Field(default=[], description="Every later plan against every earlier one.")


class Scorecard(Result, Warned):
    """One patient's plans against a protocol and every model that applies. `scorecard` makes one.

    Example:
        >>> from pathlib import Path
        >>> lines = ["Dose (Gy),Bladder (%)", *(f"{dose},{100 - 2 * dose}" for dose in range(51))]
        >>> _ = Path("plan.csv").write_text("\\n".join(lines))
        >>> card = isorisk.scorecard("plan.csv", protocol="Bladder: V40Gy <= 30%")
        >>> card.organs[0].goals[0].plans[0].result
        'pass'
    """

    version: str = __version__
    made_at: datetime
    synthetic: bool = Field(description="True when a model or the protocol is synthetic.")
    complete: bool = Field(
        description="False while one of `needs` is missing or refused, or a course is in doubt."
    )
    summary: ScorecardSummary
    needs: list[Need]
    doses: list[ReadDose] = Field(default=[], description="Those that the plans are made of.")
    plans: list[ScoredPlan]
    matches: list[OrganMatch] = Field(
        description="Every organ of the protocol and of the models, used or not."
    )
    organs: list[OrganCard] = Field(
        description="Those with goals or risks: the protocol's first, in its order."
    )
    protocol: ProtocolUsed | None
    models: list[ModelUsed]
    passed_over: list[PassedOver] = Field(default=[], description="Each with the reason.")
    dvh_models: list[DvhModelUsed] = Field(default=[], description="Those that predict a DVH from anatomy.")
    protons: ProtonComparison | None = Field(
        default=None, description="Where the four Dutch models give risks."
    )
    protons_need: NoticeInfo | None = Field(
        default=None, description="What they lack, where some of them apply."
    )
