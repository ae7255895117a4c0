"""The risk along one metric of the DVH: the model's, and the rates that were observed."""

from dataclasses import replace

import numpy as np

from isorisk.arrays import Floats
from isorisk.assessment.model_description import CalibrationGroup
from isorisk.assessment.performance import observed_by_group
from isorisk.dvh.metrics import geud
from isorisk.limits.constraint import Constraint, DoseLimit, GeudLimit, parse_limit
from isorisk.notices import InputError
from isorisk.ntcp.dose_bins import doses_to_volumes
from isorisk.ntcp.plan_models import PlanModels
from isorisk.ntcp.training import doses_of, organ_doses
from isorisk.numerics.resampling import percentile_interval
from isorisk.results import Interval, ModelLabels, ModelResult
from isorisk.sample.sample import Sample, answerable

_POINTS = 40
_BANDWIDTH = 0.3
_EXAMPLES = "Give one such as Dmean, Dmax, V40Gy, D2% or gEUD(a=4)."


class MetricResponse(ModelResult):
    """`risks` is the model's mean risk among patients near each of `values`.

    A group's `predicted` is its mean value of the metric.
    """

    metric: str
    unit: str
    values: list[float]
    risks: list[Interval]
    groups: list[CalibrationGroup]


def metric_response(models: PlanModels, metric: str, labels: ModelLabels) -> MetricResponse:
    sample = models.sample
    values, unit = _measured(sample, metric)
    if not answerable(known := np.isfinite(values)) or np.ptp(values[known]) == 0:
        raise InputError(
            f"{metric} is unknown for too many of this cohort's plans, or the same in all. Choose another metric.",
            "unknown_metric",
        )
    rows = np.flatnonzero(known)
    fits = models.predictor().risks([each.subset(rows) for each in organ_doses(sample)], sample.values[rows])
    values = values[rows]
    lowest, highest = np.quantile(values, [0.02, 0.98])
    along = np.linspace(lowest, highest, _POINTS)
    closeness = -(((values[:, None] - along) / (_BANDWIDTH * values.std())) ** 2) / 2
    near = np.exp(closeness - closeness.max(axis=0))
    part = sample.subset(rows)
    return MetricResponse(
        **labels,
        metric=metric.strip(),
        unit=unit,
        values=along.tolist(),
        risks=[percentile_interval(each) for each in (fits @ near / near.sum(axis=0)).T],
        groups=observed_by_group(replace(part, endpoint=part.endpoint.reweighted()), values),
    )


def _measured(sample: Sample, metric: str) -> tuple[Floats, str]:
    """Each patient's value and its unit. A metric is read as the left side of a limit."""
    is_volume = metric.strip().upper().startswith("V")
    try:
        limit = parse_limit(f"{metric} <= {'50%' if is_volume else '1Gy'}")
    except InputError:
        limit = None
    if isinstance(limit, DoseLimit):
        return sample.mean_gy if limit.metric == "mean" else sample.max_gy, sample.dose_label
    if isinstance(limit, GeudLimit):
        doses = doses_of(sample)
        return geud(doses.centre_gy, doses.share, limit.a), sample.dose_label
    if not isinstance(limit, Constraint):
        raise InputError(f"{metric!r} is no metric of a DVH. {_EXAMPLES}", "unknown_metric")
    if is_volume:
        volume = sample.axis_volume_at(limit.dose_gy)
        return (100 * volume, "%") if sample.axis_cc is None else (volume, "cm³")
    doses, size = doses_of(sample), sample.volume_cc if limit.absolute else np.ones(sample.size)
    found = doses_to_volumes(doses.dose_gy, doses.volume, np.nan_to_num(size), np.array([limit.volume]))[0]
    return np.where(np.isnan(size), np.nan, found), sample.dose_label
