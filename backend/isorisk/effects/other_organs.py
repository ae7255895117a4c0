"""Several organs: a constraint redraws the curves of the organs that it names, and holds the others as they were."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from isorisk.arrays import Bools
from isorisk.effects.answers import OrganShift
from isorisk.effects.weighting.adjustment import Adjustment
from isorisk.ntcp.training import organ_doses
from isorisk.numerics.resampling import Z_95
from isorisk.results import Interval
from isorisk.sample.covariates import Covariate
from isorisk.sample.sample import Sample


def holding_others(sample: Sample, names: list[str], organs: Collection[int]) -> Sample:
    """The sample of the first organ that is redrawn, with the mean dose of each held organ as a further covariate.

    Donors are then alike in those doses, and the doubly robust check gives an organ no credit for its neighbour.
    """
    held = [k for k in range(len(names)) if k not in organs]
    # Patients who share a rounded mean dose still have curves of their own, and must not pass for one profile.
    means = [organ_doses(sample)[k].mean_gy + 1e-9 * np.arange(sample.size) for k in held]
    return replace(
        [sample, *sample.others.values()][min(organs)],
        endpoint=sample.endpoint,
        covariates=(*sample.covariates, *(Covariate(f"{names[k]} mean dose", "number") for k in held)),
        values=np.column_stack([sample.values, *means]),
        others={},
    )


def shifts(
    plain: Adjustment, names: list[str], organs: Collection[int], met: Bools, known: Bools
) -> list[OrganShift]:
    """How each held organ's mean dose differed in the plans that met a constraint, between like patients."""
    sample, columns, found = plain.sample, plain.outcomes.columns.T, []
    excess = (plain.weigh(met, known).weights[0] - 1) * known / known.sum()
    for k, (name, own) in enumerate(zip(names, (sample, *sample.others.values()), strict=True)):
        if k not in organs:
            mean_gy = np.nan_to_num(own.mean_gy)
            each = excess * (mean_gy - columns @ np.linalg.lstsq(columns, mean_gy)[0])
            change, margin = float(each.sum()), Z_95 * float(np.linalg.norm(each))
            interval = Interval(estimate=change, lower=change - margin, upper=change + margin)
            found.append(OrganShift(organ=name, mean_gy=float(mean_gy.mean()), change_gy=interval))
    return found
