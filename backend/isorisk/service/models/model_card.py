"""The model card: all that a physicist signs for, with no patient ID."""

from datetime import UTC, datetime

from pydantic import Field

from isorisk.assessment.diagnostics.ordering import Ordering
from isorisk.assessment.diagnostics.positivity import Positivity
from isorisk.assessment.drivers import Drivers
from isorisk.assessment.model_description import (
    ExternalValidation,
    FamilyValidation,
    ModelSummary,
    Validation,
)
from isorisk.assessment.reporting import CohortReport
from isorisk.assessment.table_one import TableOne, table_one
from isorisk.effects.answers import ProtocolEffect
from isorisk.effects.constraint_sets import MOST_CONSTRAINTS
from isorisk.inputs import StoredId, Strict, examples
from isorisk.model import Model
from isorisk.notices import naming_place
from isorisk.ntcp.plan_predictions import WholePlanSummary
from isorisk.results import ApprovalInfo, ModelResult
from isorisk.sample.content import data_hash
from isorisk.sample.spec import FitSpec
from isorisk.service.context import Service
from isorisk.service.models.model_approval import ModelTrust, model_trust
from isorisk.service.models.model_catalogue import approval_info
from isorisk.service.models.populations import Among, model_for
from isorisk.service.published.model_card_sections import (
    CardChoice,
    CardComparison,
    compare_published,
    describe_cohort,
)
from isorisk.whole_plans import whole_plan

_ASSUMPTIONS = (
    "Outcomes were graded alike for all patients, and the planned dose stands for the dose delivered.",
    "Re-planned risks assume that planners push a failing plan until it passes, as far as its anatomy allows. That "
    "has been checked against synthetic optimisers, and against no real re-planning study.",
    "The other answer redraws each plan from the plans of similar patients that met the constraint, whatever their "
    "anatomy. Neither says what meeting it costs the target or other organs.",
    "Every kind of patient could have had a plan that met the constraint. Where too few did, the verdict is "
    "unsupported.",
    "A DVH holds no position, so where in the organ the dose lies is taken not to matter.",
    "A contour is the cohort's average risk at one dose and volume. It is not the risk of a plan that crosses it.",
    "Intervals are for constraints chosen beforehand. One picked from the map needs the finder's wider interval.",
    "New patients are like this cohort in technique, fractionation and contouring.",
)


class OtherCohort(Strict):
    model_config = examples({"cohort_id": "COHORT_ID"})

    cohort_id: StoredId
    organ: str | None = Field(
        default=None, max_length=200, description="Its name for the organ, if that differs."
    )
    outcome: str | None = Field(
        default=None, max_length=200, description="Its endpoint, if worded differently."
    )


class CohortValidation(ExternalValidation):
    cohort_name: str
    organ: str
    outcome: str


def validate_on(service: Service, model_id: str, other: OtherCohort) -> CohortValidation:
    service.require_physicist()
    model, cohorts = service.cache.get(model_id), service.store.cohorts
    organ, outcome = other.organ or model.spec.organ, other.outcome or model.spec.outcome
    found = whole_plan(model).validate_on(cohorts.load(other.cohort_id), organ, outcome)
    return CohortValidation(
        **dict(found), cohort_name=cohorts.get(other.cohort_id).name, organ=organ, outcome=outcome
    )


class ChosenConstraint(Among):
    constraint: str


class ReportRequest(Strict):
    model_config = examples({"constraints": ["V40Gy <= 30%"]})

    constraints: list[str | ChosenConstraint] = Field(
        default=[], max_length=5 * MOST_CONSTRAINTS, description="Each on its own."
    )
    protocol: str | None = Field(
        default=None, max_length=10_000, description="A set, one constraint per line."
    )
    external: OtherCohort | None = None
    published: list[CardChoice] | None = Field(
        default=None,
        max_length=5,
        description="To compare with. By default, the enabled models of its organs.",
    )


class ModelCard(ModelResult):
    cohort_name: str
    spec: FitSpec
    summary: ModelSummary = Field(description="Its exclusions are counts and reasons, with no patient IDs.")
    data_hash: str = Field(description="SHA-256 of the fitted curves, outcomes and covariates.")
    approval: ApprovalInfo
    trust: ModelTrust
    fitted_at: datetime
    issued_at: datetime
    constraints: list[Positivity]
    protocol: ProtocolEffect | None
    drivers: Drivers | None = Field(default=None, description="Null for a model with no ensemble.")
    ordering: Ordering
    whole_plan: WholePlanSummary
    validation: Validation
    families: FamilyValidation
    external: CohortValidation | None
    cohort: CohortReport
    published: list[CardComparison]
    assumptions: list[str]
    table_one: TableOne | None = Field(
        default=None, description="Null for a planner, since its cells may be small."
    )
    methods: str = Field(default="", description="A paragraph for a paper.")


def model_card(service: Service, model_id: str, request: ReportRequest) -> ModelCard:
    model, row = service.cache.get(model_id), service.store.models.get(model_id)
    whole, summary = whole_plan(model), model.summary()
    chosen = {}
    for number, item in enumerate(request.constraints, start=1):
        asked = ChosenConstraint(constraint=item) if isinstance(item, str) else item
        with naming_place("Item", number):
            found = model_for(service, model_id, asked).positivity(asked.constraint)
        chosen[found.effect.constraint, found.population, found.horizon] = found
    return ModelCard(
        **model.labels,
        cohort_name=row.owners[0].name,
        spec=model.spec,
        summary=summary.without_patient_ids(),
        data_hash=data_hash(model.fitted.sample),
        approval=approval_info(service, row),
        trust=model_trust(service, model_id),
        fitted_at=row.created_at,
        issued_at=datetime.now(UTC),
        constraints=list(chosen.values()),
        protocol=whole.protocol(request.protocol) if request.protocol else None,
        drivers=model.drivers() if model.ensemble else None,
        ordering=model.ordering(),
        whole_plan=whole.summary(),
        validation=whole.validate(),
        families=whole.validate_families(),
        external=validate_on(service, model_id, request.external) if request.external else None,
        cohort=describe_cohort(model),
        published=compare_published(service, model, request.published),
        assumptions=_assumptions(model),
        table_one=table_one(model.fitted.sample, model.spec.organ)
        if service.actor.role == "physicist"
        else None,
        methods=model.methods(),
    )


def _assumptions(model: Model) -> list[str]:
    spec, alpha_beta = model.spec, model.fitted.sample.eqd2_alpha_beta
    apart = f"Apart from {', '.join(spec.covariates)}, nothing" if spec.covariates else "Nothing"
    own = [f"{apart} about a patient affects both their dose and their toxicity. The data cannot test this."]
    if model.ensemble or spec.family not in ("linear", "polynomial"):
        own.append("The risk never falls as dose or volume grows.")
    if spec.horizon is not None:
        given = "Given dose and the covariates, loss" if model.ensemble else "Loss"
        own.append(f"{given} to follow-up is unrelated to the risk.")
        if not (spec.competing or spec.death_time):
            own.append("Death counts as loss to follow-up, so the risk is that of a patient who lives.")
    if spec.scale != "binary":
        own.append("Dose and the covariates shift the odds of every grade alike.")
    if spec.other_organs:
        own.append(
            "A constraint on one organ leaves the others' doses as they were. The contours are for one alone."
        )
    if alpha_beta is not None:
        own.append(
            f"Doses are EQD2 by the linear-quadratic model, with α/β = {alpha_beta:g} Gy and equal fractions."
        )
    return [*own, *_ASSUMPTIONS]
