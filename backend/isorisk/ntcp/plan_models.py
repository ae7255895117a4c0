"""The whole-DVH models of one sample. Each is fitted on first use, to the surface's own resamples."""

from dataclasses import dataclass, replace

from isorisk.arrays import Ints
from isorisk.notices import InputError, Notice
from isorisk.ntcp.ensemble.posterior import Ensemble
from isorisk.ntcp.functional_model import Functional, fit_functional
from isorisk.ntcp.lyman import LEAST_N, MOST_N, Likelihood, describe_lkb, fit_lkb
from isorisk.ntcp.mean_dose import MeanDose, describe_mean_dose, fit_mean_dose
from isorisk.ntcp.plan_predictions import LkbFit, MeanDoseFit, Method
from isorisk.ntcp.training import RiskModel, Training, tail_warnings
from isorisk.numerics.once import once
from isorisk.sample.sample import Sample


@dataclass(frozen=True, eq=False)
class PlanModels:
    """`counts` is fits x patients. `responds` and `p_value` are the dose-response test's."""

    sample: Sample
    counts: Ints
    responds: bool
    p_value: float
    modifier: str | None
    ensemble: Ensemble | None = None

    @property
    def warnings(self) -> list[str]:
        warnings = tail_warnings(self.sample)
        if not self.responds:
            text = (
                f"This cohort shows no dose-response (p = {self.p_value:.2g}), so do not plan by these risks."
            )
            warnings.append(Notice("no_dose_response", text, p_value=self.p_value))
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
        """The models that the cohort identifies."""
        models: dict[Method, RiskModel] = {"functional": self.functional}
        if self.lkb().identifiable:
            # The estimate is the exact maximum that `lkb` reports, so its parameters reproduce its NTCP.
            models["lkb"] = fits = fit_lkb(*self.training.arguments)
            fits.n[0], fits.intercept[0], fits.slope[0] = self._likelihood.n, *self._likelihood.best[:2]
        if self.mean_dose().identifiable:
            models["mean_dose"] = self._mean_dose
        return models

    def lkb(self, n: float | None = None) -> LkbFit:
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
