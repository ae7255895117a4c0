"""The models that predict one plan's risk from its whole DVH: the ensemble, and three that check it.

The functional, Lyman-Kutcher-Burman and mean-dose models are fitted on first use, to the surface's own resamples.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Protocol

import numpy as np

from isorisk.arrays import Floats, Ints
from isorisk.notices import InputError, Notice
from isorisk.ntcp.dose_bins import Doses
from isorisk.ntcp.ensemble.ensemble_fit import fit_ensemble
from isorisk.ntcp.ensemble.posterior import Ensemble
from isorisk.ntcp.functional_model import Functional, fit_functional
from isorisk.ntcp.lyman import LEAST_N, MOST_N, Likelihood, describe_lkb, fit_lkb
from isorisk.ntcp.mean_dose import MeanDose, describe_mean_dose, fit_mean_dose
from isorisk.ntcp.plan_predictions import LkbFit, MeanDoseFit, Method
from isorisk.ntcp.training import RiskModel, Training, standardised, tail_warnings
from isorisk.numerics.once import once
from isorisk.sample.fractionation import Fractionation
from isorisk.sample.sample import Sample


class Predictor(Protocol):
    """Predicts the risk of new plans. `doses` is by organ, and `values` has a row of covariates for each plan."""

    def risks(self, doses: Sequence[Doses], values: Floats) -> Floats:
        """A column for each plan: the estimate, and then its bootstrap replicates or posterior draws."""

    def expected_risks(self, doses: Sequence[Doses], values: Floats) -> Floats:
        """The one risk for each plan that should be scored against outcomes."""


@dataclass(frozen=True, eq=False)
class _EnsemblePredictor:
    ensemble: Ensemble
    sample: Sample
    intervals: bool

    def risks(self, doses: Sequence[Doses], values: Floats) -> Floats:
        draws = self.ensemble.risks(doses, values, self.sample.endpoint).astype(float)
        estimate = np.median(draws, axis=0, keepdims=True)
        return np.vstack([estimate, draws]) if self.intervals else estimate

    def expected_risks(self, doses: Sequence[Doses], values: Floats) -> Floats:
        return np.asarray(self.ensemble.risks(doses, values).mean(axis=0))


@dataclass(frozen=True, eq=False)
class _RegressionPredictor:
    """A regression on the curve of the model's own organ."""

    regression: RiskModel
    sample: Sample

    def risks(self, doses: Sequence[Doses], values: Floats) -> Floats:
        return self.regression.risks(doses[0], standardised(self.sample, values))

    def expected_risks(self, doses: Sequence[Doses], values: Floats) -> Floats:
        return np.asarray(self.risks(doses, values)[0])


@dataclass(frozen=True, eq=False)
class PlanModels:
    """The whole-DVH models of one sample.

    Attributes:
        sample: The patients.
        counts: Fits x patients: how often each was drawn, the original sample first.
        responds: Whether the permutation test showed a dose-response.
        p_value: That test's.
        modifier: The covariate that modifies the surface, which these models take as an ordinary covariate.
        ensemble: None for a model that answers from its surface.
        seed: The fit's.
        fractionation: The cohort's, if it is known and the doses are physical.
        where: The condition by which the patients were chosen.
    """

    sample: Sample
    counts: Ints
    responds: bool
    p_value: float
    modifier: str | None
    ensemble: Ensemble | None = None
    seed: int = 0
    fractionation: Fractionation | None = None
    where: str | None = None

    @once
    def ensemble_for_replanning(self) -> Ensemble:
        """The ensemble. A model that answers from its surface is given one on first use, for this question alone."""
        return self.ensemble or fit_ensemble(self.sample, self.seed)

    @property
    def headline(self) -> Literal["ensemble", "functional"]:
        """The model whose risk is the one to act on."""
        return "functional" if self.ensemble is None else "ensemble"

    def predictor(self, method: Method | None = None) -> Predictor:
        """One of the `methods`, by default the headline."""
        method = method or self.headline
        if method == "ensemble":
            return _EnsemblePredictor(self.require_ensemble(), self.sample, len(self.counts) > 1)
        regression = self.functional if method == "functional" else self.identified[method]
        return _RegressionPredictor(regression, self.sample)

    def methods(self, checks: bool = True) -> list[Method]:
        """The models that give a risk. Without `checks` the ensemble answers alone, where there is one."""
        if self.ensemble is None:
            return list(self.identified)
        return [*self.identified, "ensemble"] if checks else ["ensemble"]

    def require_ensemble(self) -> Ensemble:
        """The ensemble, for a question that nothing else can answer."""
        if self.ensemble is None:
            raise InputError(
                "This model has no ensemble. Fit it again with the estimator `ensemble`.", "no_ensemble"
            )
        return self.ensemble

    @property
    def warnings(self) -> list[str]:
        """What every risk from these models must carry."""
        warnings = tail_warnings(self.sample)
        if not self.responds:
            text = (
                f"This cohort shows no dose-response (p = {self.p_value:.2g}), so do not plan by these risks."
            )
            warnings.append(Notice("no_dose_response", text, p_value=self.p_value))
        if self.where:
            text = f"This model is only for patients with {self.where}. Check that this patient is one."
            warnings.append(Notice("selected_patients", text, where=self.where))
        if self.modifier:
            text = f"In the whole-plan models {self.modifier} is a covariate, not a modifier."
            warnings.append(Notice("modifier_as_covariate", text, covariate=self.modifier))
        return warnings

    @property
    def training(self) -> Training:
        return Training.of(self.sample, self.counts)

    @once
    def functional(self) -> Functional:
        return fit_functional(*self.training.arguments)

    @once
    def identified(self) -> dict[Method, RiskModel]:
        """The regressions whose parameters this cohort can identify."""
        models: dict[Method, RiskModel] = {"functional": self.functional}
        if self.lkb().identifiable:
            # The estimate is the exact maximum that `lkb` reports, so its parameters reproduce its NTCP.
            models["lkb"] = fits = fit_lkb(*self.training.arguments)
            fits.n[0], fits.intercept[0], fits.slope[0] = self._likelihood.n, *self._likelihood.best[:2]
        if self.mean_dose().identifiable:
            models["mean_dose"] = self._mean_dose
        return models

    def lkb(self, n: float | None = None) -> LkbFit:
        """The Lyman-Kutcher-Burman parameters, with the volume exponent estimated or held at `n`."""
        if n is None:
            return self._free_lkb
        if not LEAST_N <= n <= MOST_N:
            raise InputError(
                f"n is {n:g}. Give a volume exponent from {LEAST_N:g} to {MOST_N:g}.", "out_of_range"
            )
        return describe_lkb(replace(self._likelihood, fixed_n=float(n)), self.responds)

    def mean_dose(self) -> MeanDoseFit:
        return describe_mean_dose(self._mean_dose, self.responds)

    @once
    def _mean_dose(self) -> MeanDose:
        return fit_mean_dose(*self.training.arguments)

    @once
    def _free_lkb(self) -> LkbFit:
        return describe_lkb(self._likelihood, self.responds)

    @once
    def _likelihood(self) -> Likelihood:
        training = Training.of(self.sample, self.counts[:1])
        return Likelihood(training.doses, training.outcome, training.weights[0])
