"""Looking over every constraint: the benefit map, and a search that cannot manufacture a benefit."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from isorisk.arrays import Floats
from isorisk.effects.dose_slice import DoseSlice
from isorisk.effects.doubly_robust import DoublyRobust
from isorisk.effects.effect import estimate_effect
from isorisk.effects.interventions import Interventions
from isorisk.effects.results import BenefitMap, Suggestion, Suggestions
from isorisk.effects.weighting.adjustment import Adjustment, Weighting
from isorisk.notices import InputError
from isorisk.numerics.resampling import Z_95, enclose
from isorisk.results import as_grid
from isorisk.sample.sample import answerable
from isorisk.surface.fitted import Fitted
from isorisk.surface.plane import plane_axes

MOST_SUGGESTIONS = 10
_MAP_LIMITS = np.linspace(0, 1, 51).round(2)
_SEARCH_LIMITS = np.concatenate([[0.01, 0.02, 0.03], np.arange(1, 20) / 20])
_MOST_SEARCH_DOSES = 50
_DRAWS = 2000
_SEARCH_STREAM = 2
# Neighbouring constraints say the same thing, so suggestions keep this share of the dose range apart.
_LEAST_SEPARATION = 0.07


@dataclass(frozen=True, eq=False)
class Candidate:
    dose_gy: float
    limit: float
    share_meeting: float
    ntcp_constrained: float
    robust: DoublyRobust


@dataclass(frozen=True, eq=False)
class Search:
    """The constraints searched, and the `survivors` among them whose benefit clears `critical_value`."""

    candidates: list[Candidate]
    survivors: list[Candidate]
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


def benefit_map(fitted: Fitted, adjustment: Adjustment, labels: dict[str, Any]) -> BenefitMap:
    dose_gy, limits = plane_axes(fitted.sample)[0], (fitted.sample.axis_top * _MAP_LIMITS).round(9)
    ratio, ntcp, share = np.full((3, len(dose_gy), len(limits)), np.nan)
    for row, at, weighting in _slices(fitted, adjustment, dose_gy, limits):
        observed, constrained = at.estimates(weighting)
        ntcp[row] = np.where(weighting.overlap.supported, constrained, np.nan)
        ratio[row] = ntcp[row] / observed
        share[row] = weighting.met.sum(axis=1) / at.known.sum()
    return BenefitMap(
        **labels,
        dose_gy=dose_gy.tolist(),
        volume=limits.tolist(),
        risk_ratio=as_grid(ratio),
        ntcp_constrained=as_grid(ntcp),
        share_meeting=as_grid(share),
        supported=(~np.isnan(ntcp)).tolist(),
    )


def search(fitted: Fitted, adjustment: Adjustment, seed: int) -> Search:
    """Test every supported constraint at once, against the largest statistic that chance would give.

    The candidates are chosen without the outcomes. Their doubly robust statistics are linear in the outcomes,
    so Gaussian multipliers reproduce their correlation.
    """
    low, high = fitted.sample.dose_gy[[0, -1]]
    step = next(
        step for step in (0.1, 0.2, 0.5, 1, 2, 5, 10, 100) if (high - low) / step <= _MOST_SEARCH_DOSES
    )
    dose_gy = (step * np.arange(max(np.ceil(low / step), 1), np.floor(high / step) + 1)).round(6)
    limits = (fitted.sample.axis_top * _SEARCH_LIMITS).round(9)
    candidates, loads = [], []
    for _, at, weighting in _slices(fitted, adjustment, dose_gy, limits):
        constrained, share = at.estimates(weighting)[1], weighting.met.sum(axis=1) / at.known.sum()
        # Of the limits that the same plans meet, only the strictest describes those plans.
        is_new = np.diff(share, prepend=0) > 0
        for k in np.flatnonzero(weighting.overlap.supported & is_new & (share < 1)).tolist():
            robust = adjustment.doubly_robust(weighting, k)
            candidates.append(Candidate(at.dose_gy, limits[k], share[k], constrained[k], robust))
            loads.append(((weighting.weights[k] - 1) * at.known).astype(np.float32))
    if not candidates:
        return Search([], [], None, 0.0)
    critical_value = _critical_value(
        np.array(loads), np.sqrt(adjustment.baseline_risk * (1 - adjustment.baseline_risk)), seed
    )
    survivors = [candidate for candidate in candidates if candidate.robust.shows_benefit(critical_value)]
    return Search(candidates, survivors, critical_value, _LEAST_SEPARATION * (high - low))


def suggest(
    found: Search,
    interventions: Interventions,
    target_ntcp: float | None,
    min_share: float | None,
    count: int,
) -> Suggestions:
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
        eligible.sort(key=lambda c: c.ntcp_constrained)
    else:
        eligible = [c for c in eligible if max(c.ntcp_constrained, c.robust.constrained) <= target_ntcp]
        eligible.sort(key=lambda c: (-c.share_meeting, c.ntcp_constrained))
    taken: list[float] = []
    for candidate in eligible:
        if found.critical_value is None or any(
            abs(candidate.dose_gy - dose) < found.separation_gy for dose in taken
        ):
            continue
        effect = estimate_effect(*interventions.limit(interventions.at(candidate.dose_gy), candidate.limit))
        if effect.verdict == "benefit":
            taken.append(candidate.dose_gy)
            robust, z = candidate.robust, found.critical_value
            yield Suggestion(
                effect=effect,
                simultaneous_risk_ratio=enclose(effect.risk_ratio, robust.risk_ratio(z)),
                simultaneous_ntcp=enclose(effect.ntcp_constrained, robust.ntcp_constrained(z)),
            )


def _slices(
    fitted: Fitted, adjustment: Adjustment, dose_gy: Floats, limits: Floats
) -> Iterator[tuple[int, DoseSlice, Weighting]]:
    for row, dose in enumerate(dose_gy):
        at = DoseSlice(fitted, float(dose))
        if answerable(at.known):
            yield row, at, adjustment.weigh(at.meeting(limits), at.known)


def _critical_value(loads: Floats, outcome_deviation: Floats, seed: int) -> float:
    """The 97.5% point of the largest of the standardised statistics, as 1.96 is of one."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_SEARCH_STREAM,)))
    loads = loads * outcome_deviation.astype(np.float32)
    loads /= np.linalg.norm(loads, axis=1, keepdims=True)
    largest = (loads @ rng.standard_normal((loads.shape[1], _DRAWS), dtype=np.float32)).max(axis=0)
    return max(float(np.quantile(largest, 0.975)), Z_95)
