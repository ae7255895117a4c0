"""Questions about whole DVHs: one patient's plans, a set of constraints, and how well the risks validate."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from isorisk.assessment.external import validate_on
from isorisk.assessment.left_out_groups import GroupValidation, validate_leaving_out
from isorisk.assessment.model_description import ExternalValidation, FamilyValidation, Validation
from isorisk.assessment.monitoring.adoption import Adoption, adoption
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
from isorisk.progress import progress_bar
from isorisk.sample.population import PatientValues


def whole_plan(model: Model) -> "WholePlan":
    """The whole-DVH models of a fitted model's patients, endpoint and covariates.

    Each is fitted on first use, to the model's own resamples, and kept for as long as the model is.

    Args:
        model: A fit. A view from `among` answers `protocol` alone.

    Example:
        >>> isorisk.whole_plan(model).model is model
        True
    """
    return WholePlan(model)


@dataclass(frozen=True, eq=False)
class WholePlan:
    """Predicts one plan's NTCP from its whole DVH, compares plans, and validates those predictions.

    The ensemble gives the risk to act on. The functional, Lyman-Kutcher-Burman (LKB) and mean-dose models check it.

    Attributes:
        model: The fit whose patients these models share.

    Example:
        >>> isorisk.whole_plan(model).lkb(n=1).identifiable
        True
    """

    model: Model

    @property
    def _cohort_model(self) -> Model:
        if self.model.population is not None:
            raise InputError(
                "Whole-plan models need the whole cohort. Pass the model itself, not a view from `among`.",
                "whole_model_needed",
            )
        return self.model

    @progress_bar("Fitting the whole-plan models")
    def summary(self) -> WholePlanSummary:
        """The parameters of the functional, Lyman-Kutcher-Burman and mean-dose models.

        Example:
            >>> isorisk.whole_plan(model).summary().mean_dose.odds_ratio_per_gy.estimate > 1
            True
        """
        models = self._cohort_model.plan_models
        return WholePlanSummary(
            **self.model.labels,
            functional=describe_functional(models.functional),
            lkb=models.lkb(),
            mean_dose=models.mean_dose(),
            warnings=models.warnings,
        )

    @progress_bar("Fitting the LKB model")
    def lkb(self, n: float | None = None) -> LkbFit:
        """The Lyman-Kutcher-Burman parameters TD50, m and n, with profile-likelihood limits.

        Args:
            n: Hold the volume exponent at this value. 1 is Lyman's model on mean dose.

        Example:
            >>> isorisk.whole_plan(model).lkb(n=1).n.estimate
            1.0
        """
        return self._cohort_model.plan_models.lkb(n)

    @progress_bar("Comparing plans")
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
        """One patient's NTCP under each plan, and the paired differences between the plans.

        Args:
            plans: Each plan's curve of this organ. For a model of several organs, a mapping from each to its curve.
            patient: The patient's value of every covariate of the model.
            fractions: One count for all plans, or one for each. A model in EQD2 needs it.
            metrics: Which dose metrics to report beside each risk.
            checks: Whether the functional, LKB and mean-dose models answer too. They are fitted on first use.
            any_structure: Score a curve that is named as another organ, which is otherwise refused.

        Example:
            >>> curves = cohort.organs["Bladder"]
            >>> plans = [isorisk.Dvh("", "Bladder", curves.dose_gy, volume) for volume in curves.volume[:2]]
            >>> comparison = isorisk.whole_plan(model).compare(plans, {"Age": 70}, checks=False)
            >>> [(each.plan, each.reference) for each in comparison.differences]
            [('B', 'A')]
        """
        model = self._cohort_model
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

    @progress_bar("Estimating the constraints' effects")
    def protocol(self, constraints: str | Sequence[str]) -> ProtocolEffect:
        """The effect of a set of constraints together, of each alone, and of each on top of the others.

        The answers are for the model's own patients and horizon, so pass `whole_plan` a view for others.

        Args:
            constraints: A list, or text with one on each line, such as `V40Gy <= 30%` or `Dmean <= 26Gy`.

        Example:
            >>> answer = isorisk.whole_plan(model).protocol(["V40Gy <= 30%", "Dmean <= 30Gy"])
            >>> [each.constraint for each in answer.constraints]
            ['V40Gy <= 30%', 'Dmean <= 30Gy']
        """
        model = self.model
        return protocol_effect(
            model.questions, read_protocol(model.fitted.sample, model.spec.organ, constraints)
        )

    @progress_bar("Cross-validating")
    def validate(self) -> Validation:
        """The AUC, Brier score and calibration of each whole-DVH model, cross-validated by patient.

        Example:
            >>> [each.method for each in isorisk.whole_plan(model).validate().methods]
            [...'ensemble'...]
        """
        return self._cohort_model.cross_validation.plans

    @progress_bar("Cross-validating the families")
    def validate_families(self, families: Sequence[str] | None = None) -> FamilyValidation:
        """The surface's cross-validated deviance in several families, ranked beside a model with no dose.

        Args:
            families: By default the model's own, and those that are quick to fit.

        Example:
            >>> isorisk.whole_plan(model).validate_families(["linear"]).ranking
            ['linear', 'no_dose']
        """
        return self._cohort_model.cross_validation.families(families)

    @progress_bar("Validating on the other cohort")
    def validate_on(
        self, cohort: Cohort, organ: str | None = None, outcome: str | None = None
    ) -> ExternalValidation:
        """Apply the fitted models, unchanged, to another cohort, and score their predictions.

        Args:
            cohort: The other patients.
            organ: That cohort's name for the organ, if it differs.
            outcome: Its endpoint, if that is worded differently.

        Example:
            >>> validation = isorisk.whole_plan(model).validate_on(cohort)
            >>> [notice.code for notice in validation.notices]
            ['same_patients']
        """
        model, own = self._cohort_model, self.model.spec
        spec = own.model_copy(update={"organ": organ or own.organ, "outcome": outcome or own.outcome})
        return validate_on(spec, model.fitted, model.plan_models, cohort, model.labels)

    @progress_bar("Validating without each group")
    def validate_leaving_out(self, cohort: Cohort, column: str, years: int | None = None) -> GroupValidation:
        """Fit without one centre at a time, or without the latest years, and score the patients left out.

        Args:
            cohort: The cohort that the model was fitted to.
            column: A column of centres, or of dates or years of treatment.
            years: How many of the latest calendar years to leave out. By default, enough for a quarter of the patients.

        Example:
            >>> found = isorisk.whole_plan(model).validate_leaving_out(cohort, "Anticoagulants")
            >>> [group.label for group in found.groups]
            ['Anticoagulants = no', 'Anticoagulants = yes']
        """
        model = self._cohort_model
        return validate_leaving_out(model.spec, model.plan_models, model.labels, cohort, column, years)

    @progress_bar("Comparing before and after")
    def adoption(
        self, cohort: Cohort, constraints: str, since: date, dated_by: str | None = None
    ) -> Adoption:
        """Whether a protocol worked: by quarter, the plans that met it, their predicted risk and the toxicity seen.

        Args:
            cohort: The patients from before and after it was adopted.
            constraints: Its limits on the model's organs, as for `protocol`.
            since: The day from which it was in use.
            dated_by: The column of treatment dates. By default it is found by its heading.

        Example:
            >>> import dataclasses, datetime
            >>> dated = cohort.clinical.assign(Year=[2020 + k // 100 for k in range(400)])
            >>> dated, since = dataclasses.replace(cohort, clinical=dated), datetime.date(2022, 1, 1)
            >>> found = isorisk.whole_plan(model).adoption(dated, "V40Gy <= 30%", since, dated_by="Year")
            >>> found.before.patients, [each.label for each in found.quarters]
            (200, ['2020', '2021', '2022', '2023'])
        """
        model = self._cohort_model
        return adoption(model.spec, model.plan_models, model.labels, cohort, constraints, since, dated_by)
