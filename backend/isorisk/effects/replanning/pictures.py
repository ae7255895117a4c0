"""Re-planning as it is drawn: the map of every volume limit, and the curves before and after."""

from functools import partial
from typing import Any

import numpy as np

from isorisk.arrays import Floats
from isorisk.effects.answers import BenefitMap, ReplannedCurves
from isorisk.effects.benefit_map import map_axes, map_of
from isorisk.effects.constraint_sets import ConstraintSet, compliance_with
from isorisk.effects.interventions import Interventions
from isorisk.effects.replanning.answer import share_passing
from isorisk.ntcp.training import doses_of
from isorisk.numerics.parallel import run_tasks
from isorisk.sample.sample import constraint_on_axis

_AT_MOST = "Too little is known of anatomy, so these are the most that re-planning could deliver."


def replanned_map(interventions: Interventions) -> BenefitMap:
    """What re-planning to each volume limit on a grid would deliver. Each cell is what asking for its limit gives."""
    sample = interventions.fitted.sample
    dose_gy, volumes = map_axes(sample)
    if sample.measured_doses is None:
        # Every cell re-plans the cohort, so this map takes every other dose of the grid.
        dose_gy = np.union1d(dose_gy[::2], dose_gy[-1])
    rows = run_tasks(partial(_map_row, interventions, volumes), dose_gy.tolist(), local=True)
    loosest = compliance_with(sample, constraint_on_axis(sample, dose_gy[0], volumes[-1]))
    note = _AT_MOST if interventions.replanning.knowledge(loosest).at_most else None
    return map_of(interventions, dose_gy, volumes, np.array(rows), "replanning", note)


def _map_row(interventions: Interventions, volumes: Floats, dose_gy: float) -> Floats:
    """One dose of the map, as four rows by limit: risk ratio, NTCP, benefit (1 or 0), and the share passing."""
    sample, replanning = interventions.fitted.sample, interventions.replanning
    row, at = np.full((4, len(volumes)), np.nan), interventions.at(dose_gy)
    loosest = interventions.limit(at, volumes[-1])
    observed = loosest.estimator.observed_ntcp(loosest)
    for k, volume in enumerate(volumes):
        limits = compliance_with(sample, constraint_on_axis(sample, at.dose_gy, volume))
        if limits.plans.met.all():
            row[:, k:] = [[1.0], [observed.estimate or np.nan], [0.0], [1.0]]
            break
        if not replanning.lacking_support(limits):
            change = replanning.replanner.change(limits)
            risks = replanning.risks(limits, change, observed)
            benefit = replanning.verdict(limits, risks.risk_ratio)[0] == "benefit"
            row[:, k] = risks.risk_ratio.estimate, risks.ntcp.estimate, benefit, share_passing(limits, change)
    return row


def replanned_curves(interventions: Interventions, limits: ConstraintSet) -> ReplannedCurves:
    """The mean curves of the plans that fail a constraint: as treated, re-planned, and as their donors had them."""
    sample, replanning = interventions.fitted.sample, interventions.replanning
    doses = doses_of(sample)
    curves, failing = doses.volume * doses.size[:, None], limits.plans.failed
    drawn: dict[str, Any] = dict.fromkeys(("today", "replanned", "met"))
    if failing.any() and 0 in limits.organs and not replanning.lacking_support(limits):
        floors, pushed = replanning.replanner.floors(0), replanning.replanner.change(limits).pushed[0]
        falls = (floors.today.volume[pushed.changed] - pushed.doses.volume) * pushed.doses.size[:, None]
        today = curves[failing].mean(axis=0)
        after = today - falls.sum(axis=0) / max(failing[floors.patient].sum(), 1)
        drawn |= {"today": _rounded(today), "replanned": _rounded(np.minimum.accumulate(after.clip(0)))}
        weighting = interventions.for_organs(limits.organs).adjustment.weigh(
            limits.plans.met, limits.plans.known
        )
        if weighting.overlap.supported[0]:
            lent = np.maximum(weighting.weights[0] - weighting.met[0], 0)
            drawn["met"] = _rounded(lent @ curves / lent.sum())
    return ReplannedCurves(
        **interventions.labels,
        constraint=limits.text,
        dose_gy=doses.dose_gy.tolist(),
        patients=int(failing.sum()),
        **drawn,
    )


def _rounded(volume: Floats) -> list[float]:
    return [round(each, 4) for each in volume.tolist()]
