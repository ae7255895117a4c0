"""The whole-plan models of a fitted model's cohort, and the questions that they answer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from isorisk.assessment.external import validate_on
from isorisk.assessment.model_description import ExternalValidation, FamilyValidation, Validation
from isorisk.cohort.cohort import Cohort
from isorisk.dvh.curve import Dvh
from isorisk.effects.answers import ProtocolEffect
from isorisk.effects.constraint_sets import read_protocol
from isorisk.effects.contributions import protocol_effect
from isorisk.model import Model
from isorisk.notices import InputError
from isorisk.ntcp.functional_model import describe_functional
from isorisk.ntcp.new_plan import MetricChoice, Plan, by_organ
from isorisk.ntcp.plan_comparison import compare
from isorisk.ntcp.plan_predictions import LkbFit, PlanComparison, WholePlanSummary
from isorisk.sample.population import PatientValues


def whole_plan(model: Model) -> "WholePlan":
    """Whole-DVH models of this model's patients, endpoint and covariates.

    Each is fitted on first use, to the model's own resamples, and kept for as long as the model is.
    A view from `among` answers `protocol` alone.
    """
    return WholePlan(model)


@dataclass(frozen=True, eq=False)
class WholePlan:
    """Made by `whole_plan`."""

    model: Model

    @property
    def _whole(self) -> Model:
        if self.model.population is not None:
            raise InputError(
                "Whole-plan models need the whole cohort. Pass the model itself, not a view from `among`.",
                "whole_model_needed",
            )
        return self.model

    def summary(self) -> WholePlanSummary:
        """The parameters of the functional, Lyman-Kutcher-Burman and mean-dose models."""
        models = self._whole.plan_models
        return WholePlanSummary(
            **self.model.labels,
            functional=describe_functional(models.functional),
            lkb=models.lkb(),
            mean_dose=models.mean_dose(),
            warnings=models.warnings,
        )

    def lkb(self, n: float | None = None) -> LkbFit:
        """TD50, m and n with profile-likelihood limits. Give `n` to hold it fixed: 1 is Lyman on mean dose."""
        return self._whole.plan_models.lkb(n)

    def compare(
        self,
        plans: Plan | Sequence[Plan],
        patient: PatientValues | None = None,
        *,
        fractions: float | Sequence[float | None] | None = None,
        metrics: MetricChoice | None = None,
        checks: bool = True,
        any_structure: bool = False,
    ) -> PlanComparison:
        """One patient's NTCP under each plan's curve of this organ, and the paired differences.

        For a model of several organs, a plan is a mapping from each of them to its curve.
        `patient` gives every covariate of the model. An EQD2 model needs `fractions`: one count, or one per plan.
        Without `checks` only the ensemble answers, which spares fitting the other models.
        A curve that is named as another organ gets a refusal and no risk, unless `any_structure` is set.
        """
        model = self._whole
        curves = [
            by_organ(plan, model.spec) for plan in ([plans] if isinstance(plans, Dvh | Mapping) else plans)
        ]
        return compare(
            model.plan_models,
            curves,
            patient or {},
            fractions,
            metrics or MetricChoice(),
            model.labels,
            checks,
            any_structure,
        )

    def protocol(self, constraints: str | Sequence[str]) -> ProtocolEffect:
        """What would change if every plan had to meet all of these, and what each adds to the others.

        Give a list, or text with one per line: `V40Gy <= 30%`, `D2cc <= 65Gy`, `Dmean <= 26Gy`, `Dmax <= 54Gy`.
        The answers are for the model's own patients and horizon, so pass `whole_plan` a view for others.
        """
        model = self.model
        return protocol_effect(
            model.questions, read_protocol(model.fitted.sample, model.spec.organ, constraints)
        )

    def validate(self) -> Validation:
        """AUC, Brier score and calibration of the whole-plan models, cross-validated by patient."""
        return self._whole.cross_validation.plans

    def validate_families(self, families: Sequence[str] | None = None) -> FamilyValidation:
        """Cross-validated deviance of the surface against no dose: by default, its own and the quick families."""
        return self._whole.cross_validation.families(families)

    def validate_on(
        self, cohort: Cohort, organ: str | None = None, outcome: str | None = None
    ) -> ExternalValidation:
        """Apply the fitted models, unchanged, to another cohort. `organ` and `outcome` are its names for them."""
        model, own = self._whole, self.model.spec
        spec = own.model_copy(update={"organ": organ or own.organ, "outcome": outcome or own.outcome})
        return validate_on(spec, model.fitted, model.plan_models, cohort, model.labels)
