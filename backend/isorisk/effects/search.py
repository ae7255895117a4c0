"""Looking over every constraint: the benefit map, and a search that cannot manufacture a benefit."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import compress, groupby, islice

import numpy as np

from isorisk.arrays import Floats
from isorisk.effects.answers import BenefitMap, Question, Suggestion, Suggestions
from isorisk.effects.effect import estimate_effect
from isorisk.effects.estimators.doubly_robust import DoublyRobust
from isorisk.effects.estimators.surface import SurfaceEstimator
from isorisk.effects.interventions import Interventions
from isorisk.effects.profile import LEAST_REVERSAL, OTHER_PLANS
from isorisk.effects.weighting.adjustment import Weighting
from isorisk.notices import InputError
from isorisk.numerics.once import once
from isorisk.numerics.parallel import run_tasks
from isorisk.numerics.resampling import Z_95, enclose
from isorisk.results import as_grid
from isorisk.sample.sample import Sample, answerable
from isorisk.surface.plane import plane_axes

MOST_SUGGESTIONS = 10
_MAP_LIMITS = np.linspace(0, 1, 51).round(2)
_SEARCH_LIMITS = np.concatenate([[0.01, 0.02, 0.03], np.arange(1, 20) / 20])
_MOST_SEARCH_DOSES = 50
_DRAWS = 2000
_SEARCH_STREAM = 2
# Neighbouring constraints say the same thing, so suggestions keep this share of the dose range apart.
_LEAST_SEPARATION = 0.07
# The test is run only where its cheap linear form comes this near, in deviations. No critical value is so low.
_WORTH_TESTING = 1.0


@dataclass(frozen=True, eq=False)
class Candidate:
    """A volume limit that the search tests. `check` gives its doubly robust estimate, which is slow."""

    dose_gy: float
    limit: float
    share_meeting: float
    check: Callable[[], DoublyRobust]

    @once
    def robust(self) -> DoublyRobust:
        return self.check()


@dataclass(frozen=True, eq=False)
class Search:
    """The result of testing every volume limit at once.

    Attributes:
        candidates: The limits that were tested.
        survivors: Those whose benefit clears `critical_value`, each with its constrained NTCP.
        critical_value: What stands in for 1.96 to allow for the search.
        separation_gy: How far apart the doses of two suggestions must be.
    """

    candidates: list[Candidate]
    survivors: dict[Candidate, float]
    critical_value: float | None
    separation_gy: float

    def message(self, any_suggested: bool) -> str:
        if any_suggested:
            return f"These still show a benefit after allowing for a search over {len(self.candidates)} constraints."
        if self.survivors:
            return "Some constraints show a benefit, but none meets this request. Raise the target or lower the share."
        if self.candidates:
            return (
                f"None of {len(self.candidates)} constraints shows a benefit once the search is allowed for. "
                "Test a constraint chosen on clinical grounds, or add patients."
            )
        return "No constraint was met by enough past plans and failed by others. Add patients."


def benefit_map(interventions: Interventions) -> BenefitMap:
    """The estimated effect of every volume limit on a grid. Each cell is what asking for that limit gives."""
    dose_gy, limits = map_axes(interventions.fitted.sample)
    rows = np.array(
        run_tasks(partial(_map_row, interventions, limits, verdicts=True), dose_gy.tolist(), local=True)
    )
    ratio = rows[:, 0]
    is_reversed = ratio - np.fmin.accumulate(ratio[:, ::-1], axis=1)[:, ::-1] > LEAST_REVERSAL
    return map_of(
        interventions, dose_gy, limits, rows, "past_plans", OTHER_PLANS if is_reversed.any() else None
    )


def map_axes(sample: Sample) -> tuple[Floats, Floats]:
    """The doses and the volume limits of a benefit map."""
    dose_gy = plane_axes(sample)[0] if sample.measured_doses is None else sample.measured_doses
    return dose_gy, (sample.axis_top * _MAP_LIMITS).round(9)


def map_of(
    interventions: Interventions,
    dose_gy: Floats,
    limits: Floats,
    rows: Floats,
    by: Question,
    note: str | None,
) -> BenefitMap:
    """A map from its doses x (risk ratio, NTCP, benefit, share meeting) x limits, with NaN where unsupported."""
    ratio, ntcp, benefit, share = rows.transpose(1, 0, 2)
    return BenefitMap(
        **interventions.labels,
        by=by,
        note=note,
        dose_gy=dose_gy.tolist(),
        volume=limits.tolist(),
        risk_ratio=as_grid(ratio),
        ntcp_constrained=as_grid(ntcp),
        share_meeting=as_grid(share),
        supported=(~np.isnan(ntcp)).tolist(),
        benefit=(benefit == 1).tolist(),
    )


def search(interventions: Interventions, seed: int) -> Search:
    """Test every supported constraint at once, against the largest statistic that chance would give.

    The candidates are chosen without the outcomes. Their doubly robust statistics are linear in the outcomes,
    so Gaussian multipliers reproduce their correlation.
    """
    fitted, adjustment = interventions.fitted, interventions.adjustment
    low, high = fitted.sample.dose_gy[[0, -1]]
    step = next(
        step for step in (0.1, 0.2, 0.5, 1, 2, 5, 10, 100) if (high - low) / step <= _MOST_SEARCH_DOSES
    )
    dose_gy = (step * np.arange(max(np.ceil(low / step), 1), np.floor(high / step) + 1)).round(6)
    limits = (fitted.sample.axis_top * _SEARCH_LIMITS).round(9)
    candidates, loads = [], []
    for dose in (
        dose_gy.tolist() if fitted.sample.measured_doses is None else fitted.sample.measured_doses.tolist()
    ):
        weighting, share = _weighed(interventions, interventions.at(dose), limits)
        # Of the limits that the same plans meet, only the strictest describes those plans.
        is_new = np.diff(np.nan_to_num(share), prepend=0) > 0
        if (chosen := np.flatnonzero(weighting.overlap.supported & is_new & (share < 1))).size:
            candidates += [
                Candidate(dose, limits[k], share[k], partial(_check, interventions, dose, limits[k]))
                for k in chosen
            ]
            present = weighting.present[chosen]
            loads.append(
                ((adjustment.inverse_weights(weighting.met[chosen], present) - 1) * present).astype(
                    np.float32
                )
            )
    if not candidates:
        return Search([], {}, None, 0.0)
    risk, seen, linear = adjustment.baseline_risk, adjustment.outcomes, np.vstack(loads)
    critical_value = _critical_value(linear, np.sqrt(risk * (1 - risk)), seed)
    promising = linear @ (seen.weight * (risk - seen.outcome)) > _WORTH_TESTING * np.sqrt(
        linear**2 @ (risk * (1 - risk))
    )
    survivors: dict[Candidate, float] = {}
    for dose, group in groupby(
        (c for c in compress(candidates, promising) if c.robust.shows_benefit(critical_value)),
        lambda c: c.dose_gy,
    ):
        at_dose = list(group)
        ntcp = _map_row(interventions, np.array([each.limit for each in at_dose]), dose)[1]
        survivors |= dict(zip(at_dose, ntcp.tolist(), strict=True))
    return Search(candidates, survivors, critical_value, _LEAST_SEPARATION * (high - low))


def suggest(
    found: Search,
    interventions: Interventions,
    target_ntcp: float | None,
    min_share: float | None,
    count: int,
) -> Suggestions:
    """The best `count` survivors of a search that meet a planner's request."""
    for name, share in (("target_ntcp", target_ntcp), ("min_share", min_share)):
        if share is not None and not 0 <= share <= 1:
            raise InputError(
                f"{name} is {share:g}. Give a fraction from 0 to 1: 0.2 stands for 20%.", "out_of_range"
            )
    if not 1 <= count <= MOST_SUGGESTIONS:
        raise InputError(f"count is {count}. Ask for 1 to {MOST_SUGGESTIONS} constraints.", "out_of_range")
    suggestions = list(islice(_best_first(found, interventions, target_ntcp, min_share), count))
    return Suggestions(
        **interventions.labels,
        suggestions=suggestions,
        constraints_searched=len(found.candidates),
        critical_value=found.critical_value,
        message=found.message(bool(suggestions)),
    )


def _best_first(
    found: Search, interventions: Interventions, target_ntcp: float | None, min_share: float | None
) -> Iterator[Suggestion]:
    """The easiest to meet that reach a target NTCP, or else those with the lowest NTCP."""
    eligible = [c for c in found.survivors if c.share_meeting >= (min_share or 0)]
    if target_ntcp is None:
        eligible.sort(key=lambda c: found.survivors[c])
    else:
        eligible = [c for c in eligible if max(found.survivors[c], c.robust.constrained) <= target_ntcp]
        eligible.sort(key=lambda c: (-c.share_meeting, found.survivors[c]))
    taken: list[float] = []
    for candidate in eligible:
        if found.critical_value is None or any(
            abs(candidate.dose_gy - dose) < found.separation_gy for dose in taken
        ):
            continue
        intervention = interventions.limit(interventions.at(candidate.dose_gy), candidate.limit)
        effect = interventions.answer(intervention)
        if effect.verdict != "benefit":
            continue
        ratio, ntcp = intervention.estimator.simultaneous(
            intervention, candidate.robust, found.critical_value
        )
        ratio, ntcp = enclose(effect.risk_ratio, ratio), enclose(effect.ntcp_constrained, ntcp)
        if (ratio.upper or 0) < 1:
            taken.append(candidate.dose_gy)
            yield Suggestion(effect=effect, simultaneous_risk_ratio=ratio, simultaneous_ntcp=ntcp)


def _check(interventions: Interventions, dose_gy: float, limit: float) -> DoublyRobust:
    return interventions.adjustment.doubly_robust(
        _weighed(interventions, interventions.at(dose_gy), np.array([limit]))[0]
    )


def _weighed(interventions: Interventions, at: SurfaceEstimator, limits: Floats) -> tuple[Weighting, Floats]:
    """The weights of several limits at one dose, and the share of plans that met each.

    Where too many curves do not say, the share is NaN and nobody counts as having met the limit.
    """
    plans = at.compliance(limits)
    decided = np.array([[answerable(known)] for known in plans.known])
    weighting = interventions.adjustment.weigh(plans.met & decided, plans.known | ~decided)
    return weighting, np.where(
        decided[:, 0], weighting.met.sum(axis=1) / weighting.present.sum(axis=1), np.nan
    )


def _map_row(interventions: Interventions, limits: Floats, dose_gy: float, verdicts: bool = False) -> Floats:
    """One dose of the map, as four rows by limit: risk ratio, constrained NTCP, benefit (1 or 0), share meeting.

    The first three are NaN where a limit is unsupported. If the estimator needs a full effect to give the verdict,
    that is worked out only when `verdicts` are wanted.
    """
    at = interventions.at(dose_gy)
    weighting, share = _weighed(interventions, at, limits)
    row = np.vstack([np.full((3, len(limits)), np.nan), share])
    answered = np.flatnonzero(weighting.overlap.supported)
    if answered.size:
        # Limits that the same plans met and failed have the same answer.
        counts = np.column_stack([weighting.met.sum(axis=1), weighting.present.sum(axis=1)])[answered]
        _, first, same = np.unique(counts, axis=0, return_index=True, return_inverse=True)
        distinct = answered[first]
        ratio, ntcp, benefit = interventions.estimator(at).scan(weighting, distinct, interventions.adjustment)
        if benefit is None:
            benefit = np.zeros(len(distinct), dtype=bool)
            if verdicts and interventions.fitted.replicates:
                for k in np.flatnonzero(ratio < 1):
                    effect = estimate_effect(interventions.limit(at, limits[distinct[k]]))
                    benefit[k] = effect.verdict == "benefit"
        row[:3, answered] = np.array([ratio, ntcp, benefit])[:, same.ravel()]
    return row


def _critical_value(loads: Floats, outcome_deviation: Floats, seed: int) -> float:
    """The 97.5% point of the largest of the standardised statistics, as 1.96 is of one."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_SEARCH_STREAM,)))
    loads = loads * outcome_deviation.astype(np.float32)
    loads /= np.linalg.norm(loads, axis=1, keepdims=True)
    largest = (loads @ rng.standard_normal((loads.shape[1], _DRAWS), dtype=np.float32)).max(axis=0)
    return max(float(np.quantile(largest, 0.975)), Z_95)
