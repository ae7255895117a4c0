"""The whole-plan models of a fitted model's cohort, and the questions that they answer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from isorisk.causal.model import Model
from isorisk.causal.population import PatientValues
from isorisk.causal.whole_plan import comparison, cross_validation, new_plan, parameters, performance
from isorisk.causal.whole_plan.external import external_sample
from isorisk.causal.whole_plan.fits import RiskModel, Training, doses_of, standardised, tail_warnings
from isorisk.causal.whole_plan.limits import read_protocol
from isorisk.causal.whole_plan.memory import remembered
from isorisk.causal.whole_plan.new_plan import MetricChoice
from isorisk.causal.whole_plan.protocol import GComputation
from isorisk.causal.whole_plan.results import (
    ExternalValidation,
    FamilyDeviance,
    FamilyValidation,
    LkbFit,
    MeanDoseFit,
    Method,
    PlanComparison,
    ProtocolEffect,
    Validation,
    WholePlanSummary,
)
from isorisk.cohort.cohort import Cohort
from isorisk.cohort.sample import Sample
from isorisk.dvh.curve import Dvh
from isorisk.errors import InputError
from isorisk.models.families import FAMILIES
from isorisk.models.whole_plan.functional import Functional, fit_functional
from isorisk.models.whole_plan.lkb import LEAST_N, MOST_N, Likelihood, Lkb, fit_lkb
from isorisk.models.whole_plan.mean_dose import MeanDose, fit_mean_dose
from isorisk.models.whole_plan.scores import deviance

QUICK_FAMILIES = ("smooth", "linear", "polynomial")


def whole_plan(model: Model) -> "WholePlan":
    """Whole-DVH models of this model's patients, endpoint and covariates.

    Each is fitted on first use, to the model's own resamples, and kept for as long as the model is.
    """
    if model.population is not None:
        raise InputError(
            "Whole-plan models need the whole cohort. Pass the model itself, not a view from `among`."
        )
    return WholePlan(model)


@dataclass(frozen=True, eq=False)
class WholePlan:
    """Made by `whole_plan`."""

    model: Model

    def summary(self) -> WholePlanSummary:
        """The parameters of the functional, Lyman-Kutcher-Burman and mean-dose models."""
        return WholePlanSummary(
            **self.model.labels,
            functional=parameters.describe_functional(self._functional),
            lkb=self.lkb(),
            mean_dose=self._mean_dose_fit,
            warnings=self._warnings,
        )

    def lkb(self, n: float | None = None) -> LkbFit:
        """TD50, m and n with profile-likelihood limits. Give `n` to hold it fixed: 1 is Lyman on mean dose."""
        if n is None:
            return remembered(
                self.model, "lkb fit", lambda: parameters.describe_lkb(self._likelihood, self._responds)
            )
        if not LEAST_N <= n <= MOST_N:
            raise InputError(f"n is {n:g}. Give a volume exponent from {LEAST_N:g} to {MOST_N:g}.")
        return parameters.describe_lkb(replace(self._likelihood, fixed_n=float(n)), self._responds)

    def compare(
        self,
        plans: Dvh | Sequence[Dvh],
        patient: PatientValues | None = None,
        *,
        fractions: float | Sequence[float | None] | None = None,
        metrics: MetricChoice | None = None,
    ) -> PlanComparison:
        """One patient's NTCP under each plan's curve of this organ, and the paired differences.

        `patient` gives every covariate of the model. An EQD2 model needs `fractions`: one count, or one per plan.
        """
        sample, curves = self._sample, [plans] if isinstance(plans, Dvh) else list(plans)
        if not 1 <= len(curves) <= comparison.MOST_PLANS:
            raise InputError(f"There are {len(curves)} plans. Give from 1 to {comparison.MOST_PLANS}.")
        counts = list(fractions) if isinstance(fractions, Sequence) else [fractions] * len(curves)
        if len(counts) != len(curves):
            raise InputError(
                f"There are {len(counts)} fraction counts for {len(curves)} plans. Give one per plan."
            )
        columns = comparison.patient_columns(sample, patient or {})
        curves = [new_plan.on_model_scale(sample, *each) for each in zip(curves, counts, strict=True)]
        choice = metrics or MetricChoice()
        if choice.geud_a is None:
            choice = replace(choice, geud_a=1 / (self.lkb().n.estimate or 1))
        models = self._models
        assessed = [comparison.assess(sample, models, columns, choice, *each) for each in enumerate(curves)]
        warnings = self._warnings
        if self.lkb().message == parameters.SEPARATION:
            warnings.append(
                "Dose alone parts this cohort's outcomes, so risks near 0% or 100% look surer than they are."
            )
        if len({curve.structure.casefold() for curve in curves}) > 1:
            warnings.append(
                "These curves' structures have different names. Check that each is the same organ."
            )
        warnings.append(
            "These intervals assume the model's form. If risk follows a volume threshold or a hot spot, they often "
            "miss the true size, so trust the ranking of plans more than the figures."
        )
        return PlanComparison(
            **self.model.labels,
            dose_label=sample.dose_label,
            plans=[each.result for each in assessed],
            differences=comparison.differences(assessed, self._responds),
            warnings=warnings,
        )

    def protocol(self, constraints: str | Sequence[str]) -> ProtocolEffect:
        """What would change if every plan had to meet all of these, and what each adds to the others.

        Give a list, or text with one per line: `V40Gy <= 30%`, `D2cc <= 65Gy`, `Dmean <= 26Gy`, `Dmax <= 54Gy`.
        """
        model, judged = self.model, read_protocol(self._sample, self.model.spec.organ, constraints)
        training, warnings = self._resamples(), tuple(self._warnings)
        risks = self._functional.risks(training.doses, training.covariates)
        computation = GComputation(
            risks, training.weights, model.fitted.counts, model.adjustment, model.labels, warnings
        )
        return computation.protocol(judged)

    def validate(self) -> Validation:
        """AUC, Brier score and calibration of the whole-plan models, cross-validated by patient."""
        sample, seed = self._sample, self.model.spec.seed
        methods = remembered(
            self.model,
            "validation",
            lambda: performance.performances(sample, cross_validation.held_out_risks(sample, seed), seed),
        )
        return Validation(
            **self.model.labels,
            patients=sample.size,
            events=sample.events,
            folds=cross_validation.FOLDS,
            repeats=cross_validation.REPEATS,
            methods=methods,
            warnings=performance.few_events(sample) + tail_warnings(sample),
        )

    def validate_families(self, families: Sequence[str] | None = None) -> FamilyValidation:
        """Cross-validated deviance of the surface against no dose: by default, its own and the quick families."""
        names = dict.fromkeys(families or (self.model.spec.family, *QUICK_FAMILIES))
        if unknown := names.keys() - FAMILIES.keys():
            raise InputError(f"There is no family {min(unknown)!r}. Choose from: {', '.join(FAMILIES)}.")
        no_dose = cross_validation.no_dose_deviance(self.model)
        return FamilyValidation(
            **self.model.labels,
            folds=cross_validation.FAMILY_FOLDS,
            no_dose_deviance=float(np.average(no_dose, weights=self._sample.weight)),
            families=[self._family_deviance(name) for name in names],
        )

    def validate_on(
        self, cohort: Cohort, organ: str | None = None, outcome: str | None = None
    ) -> ExternalValidation:
        """Apply the fitted models, unchanged, to another cohort. `organ` and `outcome` are its names for them."""
        own, spec = self._sample, self.model.spec
        other, warnings = external_sample(self.model, cohort, organ, outcome)
        doses, columns = doses_of(other), standardised(own, other.values)
        training = Training.of(own, self.model.fitted.counts[:1])
        risks: performance.Predictions = {
            method: model.risks(doses, columns)[:1] for method, model in self._models.items()
        }
        risks = {**risks, "no_dose": cross_validation.no_dose_risks(training, columns)}
        baseline = np.full(other.size, own.risk) if spec.marginal else risks["no_dose"][0]
        no_dose = deviance(baseline, other.outcome)
        surface = cross_validation.surface_deviance(self.model.fitted, other)
        if np.isnan(surface).any():
            raise InputError(
                "Some of this cohort's curves share no dose with the model's. Check the dose units."
            )
        on_grid = np.column_stack([other.axis_volume_at(dose_gy) for dose_gy in own.dose_gy])
        labels = self.model.labels
        labels["synthetic"] |= other.synthetic
        return ExternalValidation(
            **labels,
            patients=other.size,
            events=other.events,
            outside_range=int(np.logical_or(*new_plan.outside_range(own, on_grid)).any(axis=1).sum()),
            methods=performance.performances(other, risks, spec.seed),
            no_dose_deviance=float(np.average(no_dose, weights=other.weight)),
            surface=performance.against_no_dose(spec.family, other, surface, no_dose),
            warnings=warnings + performance.few_events(other) + tail_warnings(other),
        )

    @property
    def _sample(self) -> Sample:
        return self.model.fitted.sample

    @property
    def _responds(self) -> bool:
        return self.model.dose_response.shown

    @property
    def _warnings(self) -> list[str]:
        warnings = tail_warnings(self._sample)
        if not self._responds:
            p_value = self.model.dose_response.p_value
            warnings.append(
                f"This cohort shows no dose-response (p = {p_value:.2g}), so do not plan by these risks."
            )
        if self.model.spec.modifier:
            warnings.append(
                f"In the whole-plan models {self.model.spec.modifier} is a covariate, not a modifier."
            )
        return warnings

    @property
    def _models(self) -> dict[Method, RiskModel]:
        """Those that the cohort identifies."""
        models: dict[Method, RiskModel] = {"functional": self._functional}
        if self.lkb().identifiable:
            models["lkb"] = remembered(self.model, "lkb", self._fit_lkb)
        if self._mean_dose_fit.identifiable:
            models["mean_dose"] = self._mean_dose
        return models

    @property
    def _functional(self) -> Functional:
        return remembered(self.model, "functional", lambda: fit_functional(*self._resamples().arguments))

    @property
    def _mean_dose(self) -> MeanDose:
        return remembered(self.model, "mean dose", lambda: fit_mean_dose(*self._resamples().arguments))

    @property
    def _mean_dose_fit(self) -> MeanDoseFit:
        return parameters.describe_mean_dose(self._mean_dose, self._responds)

    @property
    def _likelihood(self) -> Likelihood:
        training = Training.of(self._sample, self.model.fitted.counts[:1])
        return Likelihood(training.doses, training.outcome, training.weights[0])

    def _fit_lkb(self) -> Lkb:
        """The estimate is the exact maximum that `lkb` reports, so its parameters reproduce its NTCP."""
        fits, exact = fit_lkb(*self._resamples().arguments), self._likelihood
        fits.n[0], fits.intercept[0], fits.slope[0] = exact.n, *exact.best[:2]
        return fits

    def _family_deviance(self, family: str) -> FamilyDeviance:
        return remembered(self.model, family, lambda: cross_validation.family_deviance(self.model, family))

    def _resamples(self) -> Training:
        return Training.of(self._sample, self.model.fitted.counts)
