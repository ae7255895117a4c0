"""The effect of an intervention in each of the ensemble's draws, by g-computation over donors."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from isorisk.arrays import Bools, Floats, Ints
from isorisk.effects.estimators.donors import DonorPool
from isorisk.effects.estimators.g_computation import RiskDraws, as_odds, mean_risk, plain_mean_risk
from isorisk.ntcp.ensemble.likelihood import observe, slopes
from isorisk.ntcp.ensemble.link import Link
from isorisk.ntcp.ensemble.posterior import Ensemble
from isorisk.ntcp.training import organ_doses
from isorisk.numerics.logistic import fit_logistic
from isorisk.numerics.once import once
from isorisk.numerics.resampling import Z_95, central_interval
from isorisk.results import Interval
from isorisk.sample.endpoints.binary import Endpoint
from isorisk.sample.endpoints.graded import GradedEndpoint
from isorisk.surface.fitted import Fitted

STEP_DEVIATION = 0.3
"""The prior of ε in the step ε × (met − its prediction), by which the outcomes correct the model at a constraint."""

_STREAM = 5
_SCORE_RIDGE = np.array([1e-6, 1 / 5**2])


class Stepped(NamedTuple):
    """One intervention with its step: ε by draw, and by profile what multiplies it."""

    met: Floats
    present: Bools
    step: Floats
    lift: Floats


@dataclass(frozen=True, eq=False)
class Posterior:
    """The ensemble over one population. Every constraint uses the same random numbers, so dragging is smooth.

    `residual` and `information` are patients x draws: the likelihood's slope and curvature in the linear predictor.
    `links` gives the link at any grade or horizon, and `endpoint` is the one in use. An `anchored` population is the
    whole cohort, whose baseline is the risk seen in it, unless loss to follow-up biases that.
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
        """The plans of these `organs` are redrawn, and the others' held. `rows` are the patients of a narrowed view."""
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
        """At another grade or horizon."""
        return replace(self, endpoint=endpoint, draws=self.draws._replace(link=self.links(endpoint)))

    @once
    def unscaled(self) -> Floats:
        """By draw, the mean risk as treated."""
        everyone = np.ones(len(self.residual), dtype=bool)
        return plain_mean_risk(self.pool, self.draws, everyone, everyone)

    @once
    def baseline(self) -> float:
        return self.endpoint.crude_risk if self.anchored else float(np.median(self.unscaled))

    @once
    def observed(self) -> Floats:
        """`unscaled`, with its median at the baseline."""
        return np.asarray(self.unscaled * self.baseline / np.median(self.unscaled))

    def stepped(self, met: Floats | Bools, present: Bools) -> list[Stepped]:
        """For each row of `met`, among those `present` for it. ε is updated from each draw's residuals."""
        present = np.atleast_2d(present)
        met = np.atleast_2d(met) * present.astype(float)
        predicted = np.array([self._predicted(*each) for each in zip(met, present, strict=True)])
        contrast = self._unexplained(met, present, predicted).astype(np.float32)
        precision = contrast**2 @ self.information + STEP_DEVIATION**-2
        steps = (contrast @ self.residual / precision + self.noise / np.sqrt(precision)).astype(np.float32)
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

    def ratios(self, met: Floats | Bools, present: Bools) -> Floats:
        """Constraints x draws."""
        return np.array([self.ratio(each) for each in self.stepped(met, present)])

    def contrast(self, met: Bools, present: Bools) -> Floats:
        """By patient: what the step acts on, weighted so that its length is 1."""
        predicted = self._predicted(1.0 * (met & present), present)
        weighted = self._unexplained(met, present, predicted) * np.sqrt(self.mean_information)
        return np.asarray(weighted / max(float(np.linalg.norm(weighted)), 1e-12))

    def ratio_beside(self, met: Bools, present: Bools, other: Floats) -> Floats:
        """The risk ratio's draws, to be paired with those of the intervention whose `contrast` is `other`.

        Two steps are as alike as their contrasts. With one noise for both, its doubt would cancel in their ratio.
        """
        own, alike = self.ratios(met, present)[0], float(self.contrast(met, present) @ other)
        if abs(alike) > 1 - 1e-9:
            return np.asarray(own)
        noise = alike * self.noise + np.sqrt(1 - alike**2) * np.roll(self.noise, 1)
        paired = replace(self, noise=noise).ratios(met, present)[0]
        return np.asarray(paired * np.median(own) / np.median(paired))

    def headline(
        self, met: Floats | Bools, present: Bools, before: Floats | None, estimable: bool
    ) -> dict[str, Interval]:
        """An effect's intervals, or if it is not `estimable` the observed NTCP's alone."""
        if not estimable:
            return self.numbers(None, before)
        (asked,), endpoint = self.stepped(met, present), self.endpoint
        found = self.numbers(self.ratio(asked), before)
        if isinstance(endpoint, GradedEndpoint) and endpoint.stretch and before is None:
            shifts = [each.observed * (each.ratio(asked) - 1) for each in self.grades]
            change = endpoint.stretch * np.diff(endpoint.means) @ shifts
            found["mean_change"] = central_interval(float(np.median(change)), change, self.intervals)
        return found

    @once
    def grades(self) -> list["Posterior"]:
        """At each grade above the mildest."""
        endpoint = self.endpoint
        return (
            [self.at(endpoint.at(cut)) for cut in range(1, len(endpoint.means))]
            if isinstance(endpoint, GradedEndpoint)
            else []
        )

    def numbers(self, after: Floats | None = None, before: Floats | None = None) -> dict[str, Interval]:
        """An effect's intervals, from the draws of the risk ratio `after` it, and of any that holds `before` it.

        The estimates follow from the baseline and the ratios' medians, so they agree with each other exactly.
        """
        was = self.observed if before is None else self.observed * before
        start = self.baseline * (1.0 if before is None else float(np.median(before)))
        found = {"ntcp_observed": (start, was)}
        if after is not None:
            end, becomes = self.baseline * float(np.median(after)), np.minimum(self.observed * after, 1)
            found |= {
                "ntcp_constrained": (end, becomes),
                "risk_ratio": (end / start, after if before is None else after / before),
                "risk_difference": (end - start, becomes - was),
            }
        return {
            name: central_interval(estimate, draws, self.intervals)
            for name, (estimate, draws) in found.items()
        }

    def widened(self, met: Floats | Bools, present: Bools, z: float) -> tuple[Interval, Interval]:
        """The risk ratio and the constrained NTCP, each side stretched in logarithms from 1.96 deviations to `z`."""

        def stretched(draws: Floats) -> Interval:
            lower, middle, upper = np.quantile(draws, [0.025, 0.5, 0.975])
            return Interval(
                estimate=middle,
                lower=middle * (lower / middle) ** (z / Z_95),
                upper=middle * (upper / middle) ** (z / Z_95),
            )

        ratio = self.ratios(met, present)[0]
        ntcp = stretched(ratio * self.observed)
        return stretched(ratio), ntcp.model_copy(update={"upper": min(ntcp.upper or 1, 1)})

    def _unexplained(self, met: Floats | Bools, present: Bools, predicted: Floats) -> Floats:
        """By patient, `met` less its prediction, for one intervention or a row each."""
        return np.asarray((met - predicted[..., self.pool.profile]) * present)

    def _predicted(self, met: Floats, present: Bools) -> Floats:
        """By profile, from the dose score. Weighting by information leaves the step no pull on the baseline."""
        columns = np.vstack([np.ones(len(met)), self.pool.score[self.pool.profile]])
        intercept, slope = fit_logistic(
            columns, met, self.mean_information * present, _SCORE_RIDGE, np.zeros(2)
        )
        return np.asarray(expit(intercept + slope * self.pool.score))
