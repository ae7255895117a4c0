"""The default estimator: the effect of an intervention in each of the ensemble's posterior draws.

In each draw, patients who met the constraint keep their plans and the others take their donors'. The estimate is
the median of those draws. For the interval, the log-odds also get a correcting step, ε × (met − its prediction from
the covariates), whose size is updated from the draw's residuals. The step lets the outcomes overrule the monotone
model at this one constraint. A small step stays out of the estimate, because it follows the noise in the few
outcomes that part one limit from the next, and would make stricter limits look worse.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from isorisk.arrays import Bools, Floats, Ints
from isorisk.effects.constraint_sets import OWN_ORGAN
from isorisk.effects.estimators.donors import DonorPool
from isorisk.effects.estimators.doubly_robust import DoublyRobust
from isorisk.effects.estimators.g_computation import RiskDraws, as_odds, mean_risk, plain_mean_risk
from isorisk.effects.estimators.interface import Estimates, EstimatorName, Intervention, Scan
from isorisk.effects.estimators.surface import SurfaceEstimator
from isorisk.effects.weighting.adjustment import Adjustment, Weighting
from isorisk.ntcp.ensemble.likelihood import observe, slopes
from isorisk.ntcp.ensemble.link import Link
from isorisk.ntcp.ensemble.posterior import Ensemble
from isorisk.ntcp.training import organ_doses
from isorisk.numerics.logistic import fit_logistic
from isorisk.numerics.once import once
from isorisk.numerics.resampling import Z_95, central_interval, percentile_interval
from isorisk.results import Interval
from isorisk.sample.endpoints.binary import Endpoint
from isorisk.sample.endpoints.graded import GradedEndpoint
from isorisk.surface.fitted import Fitted

STEP_DEVIATION = 0.3
"""The prior standard deviation of the correcting step ε, in log-odds."""

# The priors shrink a large benefit, most of all just under a sharp threshold, so the interval's lower tail is longer.
_TAILS = (0.005, 0.975)
# In posterior deviations: the estimate takes none of a step below the first, and all of one above the second.
_STEP_COUNTS = (2.0, 3.0)
_STREAM = 5
_SCORE_RIDGE = np.array([1e-6, 1 / 5**2])


class Stepped(NamedTuple):
    """An intervention with its correcting step: ε by draw, and the `lift` that multiplies it by covariate profile."""

    met: Floats
    present: Bools
    step: Floats
    lift: Floats


class RatioDraws(NamedTuple):
    """A risk ratio's estimate, and the draws that give its interval."""

    estimate: float
    draws: Floats


@dataclass(frozen=True, eq=False)
class Posterior:
    """The ensemble's draws over one population. Every constraint uses the same random numbers, so a drag is smooth.

    Attributes:
        pool: The population's covariate profiles and their dose scores.
        draws: Each draw's odds by profile and by plan, and its Bayesian-bootstrap weights.
        links: Gives the link from odds to risk at any grade or horizon.
        endpoint: The grade or horizon in use.
        residual: Patients x draws: the log-likelihood's slope in the linear predictor.
        information: Patients x draws: minus its curvature.
        mean_information: `information`, averaged over the draws.
        noise: A standard normal for each draw, which gives the step its posterior spread.
        anchored: Whether the risk as treated is the crude one. It is for the whole cohort, unless loss to
            follow-up biases the crude risk.
        intervals: Whether to report intervals. A fit with no resamples asked for none.
    """

    pool: DonorPool
    draws: RiskDraws
    links: Callable[[Endpoint], Link]
    endpoint: Endpoint
    residual: Floats
    information: Floats
    mean_information: Floats
    noise: Floats
    anchored: bool
    intervals: bool

    @classmethod
    def of(
        cls,
        ensemble: Ensemble,
        fitted: Fitted,
        organs: Collection[int],
        pool: DonorPool,
        seed: int,
        rows: Ints | None,
    ) -> "Posterior":
        """The posterior when these `organs` are redrawn and the others held. `rows` are a subgroup's patients."""
        sample, values, doses = fitted.sample, fitted.values[pool.examples], organ_doses(fitted.sample)
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_STREAM,)))
        plans, held = (
            ensemble.dose_terms(doses, each).T for each in (organs, set(range(len(doses))) - set(organs))
        )
        noise = rng.standard_normal(plans.shape[1:])
        # Rubin's Bayesian bootstrap, for the doubt about the plans themselves.
        patients = rng.standard_exponential(plans.shape, dtype=np.float32) + np.float32(1e-7)
        offsets, links = ensemble.offsets(values).T + held[pool.examples], partial(ensemble.link, values)
        draws = RiskDraws(as_odds(offsets), as_odds(plans), patients, link=links(sample.endpoint))
        seen = observe(ensemble.endpoint, np.ones(len(ensemble.endpoint.outcome)))
        predictor = np.add(ensemble.offsets(sample.values).T, plans + held, dtype=np.float32, order="C")
        residual, information = slopes(
            seen if rows is None else seen.among(rows), predictor, ensemble.draws.parameters
        )
        anchored = rows is None and getattr(ensemble.endpoint, "loss_hazard", None) is None
        mean = information.mean(axis=1, dtype=float) + 1e-9
        return cls(
            pool,
            draws,
            links,
            sample.endpoint,
            residual,
            information,
            mean,
            noise,
            anchored,
            bool(fitted.replicates),
        )

    def at(self, endpoint: Endpoint) -> "Posterior":
        """The same draws, read at another grade or horizon."""
        return replace(self, endpoint=endpoint, draws=self.draws._replace(link=self.links(endpoint)))

    @once
    def unscaled(self) -> Floats:
        """By draw, the mean risk as treated."""
        everyone = np.ones(len(self.residual), dtype=bool)
        return plain_mean_risk(self.pool, self.draws, everyone, everyone)

    @once
    def baseline(self) -> float:
        """The estimate of the risk as treated, which is the same for every constraint."""
        return self.endpoint.crude_risk if self.anchored else float(np.median(self.unscaled))

    @once
    def observed(self) -> Floats:
        """By draw, the risk as treated, scaled so that its median is the `baseline`."""
        return np.asarray(self.unscaled * self.baseline / np.median(self.unscaled))

    def stepped(self, met: Floats | Bools, present: Bools, noise: Floats | None = None) -> list[Stepped]:
        """The correcting step of each constraint: a row of `met`, among the patients who are `present` for it."""
        present = np.atleast_2d(present)
        met = np.atleast_2d(met) * present.astype(float)
        predicted = np.array([self._predicted(*each) for each in zip(met, present, strict=True)])
        contrast = self._unexplained(met, present, predicted).astype(np.float32)
        precision = contrast**2 @ self.information + STEP_DEVIATION**-2
        noise = self.noise if noise is None else noise
        steps = (contrast @ self.residual / precision + noise / np.sqrt(precision)).astype(np.float32)
        # A plan that the intervention draws has, on average, this chance of being accepted.
        accepted = (met**2).sum(axis=1, keepdims=True) / np.maximum(met.sum(axis=1, keepdims=True), 1e-300)
        return [Stepped(*each) for each in zip(met, present, steps, accepted - predicted, strict=True)]

    def ratio(self, asked: Stepped) -> Floats:
        """The risk ratio in each draw."""
        if asked.met.sum() == asked.present.sum():
            return np.ones(len(self.noise))
        before = (
            self.unscaled
            if asked.present.all()
            else plain_mean_risk(self.pool, self.draws, asked.present, asked.present)
        )
        return np.asarray(mean_risk(self.pool, self.draws, *asked) / before)

    def estimate(self, met: Floats | Bools, present: Bools, draws: Floats) -> float:
        """A constraint's risk ratio. It takes the step, which the `draws` have, only where that is far from noise."""
        no_step = np.zeros(len(self.noise), dtype=np.float32), np.zeros(len(self.pool.score))
        plain = float(np.median(self.ratio(Stepped(met * present.astype(float), present, *no_step))))
        step = float(np.median(draws)) - plain
        return plain + step * float(np.interp(abs(step) / max(draws.std(), 1e-12), _STEP_COUNTS, (0, 1)))

    def estimated(self, stepped: Stepped) -> RatioDraws:
        """A constraint's risk ratio: its estimate, and its draws with the step."""
        draws = self.ratio(stepped)
        return RatioDraws(self.estimate(stepped.met, stepped.present, draws), draws)

    def ratios(self, met: Floats | Bools, present: Bools) -> Floats:
        """The risk ratios of several constraints, as constraints x draws."""
        return np.array([self.ratio(each) for each in self.stepped(met, present)])

    def contrast(self, met: Bools, present: Bools) -> Floats:
        """The direction in which a constraint's step moves the patients' log-odds, as a vector of length 1."""
        predicted = self._predicted(1.0 * (met & present), present)
        weighted = self._unexplained(met, present, predicted) * np.sqrt(self.mean_information)
        return np.asarray(weighted / max(float(np.linalg.norm(weighted)), 1e-12))

    def ratio_beside(self, met: Bools, present: Bools, other: Floats) -> RatioDraws:
        """The risk ratio, with draws to be paired with those of the intervention whose `contrast` is `other`.

        Two steps correlate as their contrasts do. If they shared their noise, it would cancel in their ratio.
        """
        own, alike = self.ratios(met, present)[0], float(self.contrast(met, present) @ other)
        if abs(alike) > 1 - 1e-9:
            return RatioDraws(self.estimate(met, present, own), own)
        noise = alike * self.noise + np.sqrt(1 - alike**2) * np.roll(self.noise, 1)
        paired = self.ratio(self.stepped(met, present, noise)[0])
        return RatioDraws(self.estimate(met, present, own), paired * np.median(own) / np.median(paired))

    def among_many(self, met: Bools, present: Bools) -> RatioDraws:
        """The risk ratio, with draws in which every two constraints' steps correlate as their contrasts do."""
        noise = self.contrast(met, present).astype(np.float32) @ self._noise_by_patient
        return self.estimated(self.stepped(met, present, noise)[0])

    @once
    def _noise_by_patient(self) -> Floats:
        return np.random.default_rng(_STREAM).standard_normal(self.residual.shape, dtype=np.float32)

    def estimates(self, met: Floats | Bools, present: Bools, before: RatioDraws | None = None) -> Estimates:
        """A constraint's effect on the cohort as treated, or under other limits whose risk ratio is `before`."""
        (stepped,), endpoint = self.stepped(met, present), self.endpoint
        found = self.summarise(self.estimated(stepped), before)
        if isinstance(endpoint, GradedEndpoint) and endpoint.stretch and before is None:
            weights = endpoint.stretch * np.diff(endpoint.means)
            by_grade = [(each, each.estimated(stepped)) for each in self.grades]
            estimate = weights @ [each.baseline * (ratio.estimate - 1) for each, ratio in by_grade]
            change = weights @ [each.observed * (ratio.draws - 1) for each, ratio in by_grade]
            return found._replace(mean_change=central_interval(float(estimate), change, self.intervals))
        return found

    @once
    def grades(self) -> list["Posterior"]:
        """The same draws, read at each grade above the mildest."""
        endpoint = self.endpoint
        return (
            [self.at(endpoint.at(cut)) for cut in range(1, len(endpoint.means))]
            if isinstance(endpoint, GradedEndpoint)
            else []
        )

    def summarise(self, after: RatioDraws | None = None, before: RatioDraws | None = None) -> Estimates:
        """An effect's intervals, from the risk ratio `after` it, and any that holds `before` it.

        The estimates follow from the baseline and the ratios' estimates, so they agree with each other exactly.
        Without `after` there is the observed NTCP alone.
        """
        before = before or RatioDraws(1.0, np.ones(len(self.noise)))
        start, was = self.baseline * before.estimate, self.observed * before.draws
        observed = central_interval(start, was, self.intervals)
        if after is None:
            return Estimates(observed)
        end, becomes = self.baseline * after.estimate, np.minimum(self.observed * after.draws, 1)
        unchanged = np.array_equal(after.draws, before.draws)
        return Estimates(
            ntcp_observed=observed,
            ntcp_constrained=observed if unchanged else self._interval(end, becomes),
            risk_ratio=self._interval(end / start, after.draws / before.draws),
            risk_difference=self._interval(end - start, becomes - was),
        )

    def _interval(self, estimate: float, draws: Floats) -> Interval:
        return central_interval(estimate, draws, self.intervals, _TAILS)

    def widened(self, met: Floats | Bools, present: Bools, z: float) -> tuple[Interval, Interval]:
        """The risk ratio and the constrained NTCP, each side stretched in logarithms from 1.96 deviations to `z`."""

        def stretched(estimate: float, draws: Floats) -> Interval:
            lower, middle, upper = np.quantile(draws, [0.025, 0.5, 0.975])
            return Interval(
                estimate=estimate,
                lower=min(middle * (lower / middle) ** (z / Z_95), estimate),
                upper=max(middle * (upper / middle) ** (z / Z_95), estimate),
            )

        ratio = self.estimated(self.stepped(met, present)[0])
        ntcp = stretched(ratio.estimate * self.baseline, ratio.draws * self.observed)
        return stretched(*ratio), ntcp.model_copy(update={"upper": min(ntcp.upper or 1, 1)})

    def _unexplained(self, met: Floats | Bools, present: Bools, predicted: Floats) -> Floats:
        """By patient, `met` less its prediction, for one intervention or a row each."""
        return np.asarray((met - predicted[..., self.pool.profile]) * present)

    def _predicted(self, met: Floats, present: Bools) -> Floats:
        """Each profile's chance of meeting the constraint, from its dose score.

        Weighting the regression by information leaves the step no pull on the baseline.
        """
        columns = np.vstack([np.ones(len(met)), self.pool.score[self.pool.profile]])
        intercept, slope = fit_logistic(
            columns, met, self.mean_information * present, _SCORE_RIDGE, np.zeros(2)
        )
        return np.asarray(expit(intercept + slope * self.pool.score))


@dataclass(frozen=True, eq=False)
class EnsembleEstimator:
    """The ensemble as an `Estimator`.

    Attributes:
        posteriors: Gives the posterior in which a set of organs is redrawn.
        surface: The surface at the constraint's dose, if it has one. Its ratio is reported as `model_based`.
        surface_adjustment: In a model of several organs, the adjustment for the covariates alone, since the
            surface knows nothing of the other organs.
    """

    posteriors: Callable[[frozenset[int]], Posterior]
    surface: SurfaceEstimator | None = None
    surface_adjustment: Adjustment | None = None
    name: EstimatorName = "ensemble"

    def observed_ntcp(self, intervention: Intervention) -> Interval:
        return self.posteriors(intervention.organs).summarise(None, self._before(intervention)).ntcp_observed

    def estimate(self, intervention: Intervention, weighting: Weighting, robust: DoublyRobust) -> Estimates:
        met, known = intervention.met, intervention.known
        if intervention.addition:
            met, known = intervention.addition.after.plans.met, intervention.addition.after.plans.known
        found = self.posteriors(intervention.organs).estimates(met, known, self._before(intervention))
        check = found.risk_ratio if weighting.everyone_met else robust.risk_ratio()
        return found._replace(
            model_based=self._surface_ratio(intervention, weighting),
            doubly_robust=Interval(estimate=check.estimate) if found.risk_ratio.lower is None else check,
        )

    def scan(self, weighting: Weighting, rows: Ints, adjustment: Adjustment) -> Scan:
        posterior = self.posteriors(OWN_ORGAN)
        found = [
            posterior.estimated(each)
            for each in posterior.stepped(weighting.met[rows], weighting.present[rows])
        ]
        ratio = np.array([each.estimate for each in found])
        upper = np.maximum(np.quantile([each.draws for each in found], _TAILS[1], axis=1), ratio)
        can_tell = posterior.intervals and adjustment.outcomes.outcome.any()
        return Scan(ratio, posterior.baseline * ratio, (upper < 1) & can_tell)

    def for_search(self, intervention: Intervention, weighting: Weighting) -> tuple[float, Floats]:
        posterior = self.posteriors(intervention.organs)
        ratio = posterior.among_many(weighting.met[0] > 0, intervention.known)
        return posterior.baseline * ratio.estimate, ratio.draws

    def simultaneous(
        self, intervention: Intervention, robust: DoublyRobust, critical_value: float
    ) -> tuple[Interval, Interval]:
        posterior = self.posteriors(intervention.organs)
        return posterior.widened(intervention.met, intervention.known, critical_value)

    def warnings(self, of_model: tuple[str, ...]) -> tuple[str, ...]:
        return of_model

    def advice(self, check: Interval) -> str:
        return (
            f"The outcomes alone give a risk ratio from {check.lower:.2f} to {check.upper:.2f}. "
            "Be wary of this answer."
        )

    def _before(self, intervention: Intervention) -> RatioDraws | None:
        """For what a limit adds to others, the risk ratio under those others."""
        if not intervention.addition:
            return None
        before, after = intervention.addition.before, intervention.addition.after
        contrast = self.posteriors(after.organs).contrast(after.plans.met, after.plans.known)
        return self.posteriors(before.organs).ratio_beside(before.plans.met, before.plans.known, contrast)

    def _surface_ratio(self, intervention: Intervention, weighting: Weighting) -> Interval:
        if self.surface is None:
            return Interval()
        adjusted = replace(intervention, adjustment=self.surface_adjustment or intervention.adjustment)
        observed, constrained = self.surface.risks(adjusted, weighting)
        return percentile_interval(constrained / observed)
