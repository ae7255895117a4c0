"""The benefit map: the effect of every volume limit on a grid."""

from functools import partial

import numpy as np

from isorisk.arrays import Floats
from isorisk.effects.answers import BenefitMap, Question
from isorisk.effects.effect import estimate_effect
from isorisk.effects.estimators.surface import SurfaceEstimator
from isorisk.effects.interventions import Interventions
from isorisk.effects.profile import LEAST_REVERSAL, OTHER_PLANS
from isorisk.effects.weighting.adjustment import Weighting
from isorisk.numerics.parallel import run_tasks
from isorisk.results import as_grid
from isorisk.sample.sample import Sample, answerable
from isorisk.surface.plane import plane_axes

_MAP_LIMITS = np.linspace(0, 1, 51).round(2)


def benefit_map(interventions: Interventions) -> BenefitMap:
    """The estimated effect of every volume limit on a grid. Each cell is what asking for that limit gives."""
    dose_gy, limits = map_axes(interventions.fitted.sample)
    rows = np.array(run_tasks(partial(_map_row, interventions, limits), dose_gy.tolist(), local=True))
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


def _map_row(interventions: Interventions, limits: Floats, dose_gy: float) -> Floats:
    """One dose of the map, as four rows by limit: risk ratio, constrained NTCP, benefit (1 or 0), share meeting.

    The first three are NaN where a limit is unsupported.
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
            if interventions.fitted.replicates:
                for k in np.flatnonzero(ratio < 1):
                    effect = estimate_effect(interventions.limit(at, limits[distinct[k]]))
                    benefit[k] = effect.verdict == "benefit"
        row[:3, answered] = np.array([ratio, ntcp, benefit])[:, same.ravel()]
    return row
