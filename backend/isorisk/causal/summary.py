"""What a model says about itself and its cohort."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from isorisk.causal.bootstrap import percentile_interval
from isorisk.causal.effect import answerable
from isorisk.causal.fitted import Fitted
from isorisk.causal.plane import as_grid
from isorisk.causal.results import CohortCurves, Exclusion, Interval, ModelSummary, Statistics
from isorisk.cohort.sample import Sample
from isorisk.dvh.constraint import Constraint
from isorisk.models.family import FitStatistics


@dataclass(frozen=True)
class FitReport:
    statistics: FitStatistics
    details: dict[str, Any]
    warnings: tuple[str, ...]


def summarise(fitted: Fitted, report: FitReport, labels: dict[str, Any]) -> ModelSummary:
    sample = fitted.sample
    return ModelSummary(
        **labels,
        patients=sample.size,
        events=sample.events,
        dose_label="Gy" if sample.eqd2_alpha_beta is None else "Gy EQD2",
        dose_range_gy=(sample.dose_gy[0], sample.dose_gy[-1]),
        exclusions=[
            Exclusion(reason=group.reason, count=len(group.patients), patients=list(group.patients))
            for group in sample.left_out
        ],
        statistics=Statistics(**asdict(report.statistics)),
        covariate_effects=_odds_ratios(fitted),
        details=report.details,
        starting_constraint=_starting_constraint(sample),
        warnings=list(report.warnings),
    )


def cohort_curves(sample: Sample, labels: dict[str, Any]) -> CohortCurves:
    order = np.argsort(np.nansum(sample.volume, axis=1), kind="stable")
    curves = np.ma.masked_invalid(sample.volume)
    means = [curves[sample.outcome == outcome].mean(axis=0).filled(np.nan) for outcome in (1, 0)]
    with_event, without_event = as_grid(np.array(means))
    return CohortCurves(
        **labels,
        dose_gy=sample.dose_gy.tolist(),
        volume=as_grid(sample.volume[order], digits=4),
        event=(sample.outcome[order] == 1).tolist(),
        mean_with_event=with_event,
        mean_without_event=without_event,
    )


def _odds_ratios(fitted: Fitted) -> dict[str, Interval]:
    ratios = np.exp(np.clip(fitted.beta, -50, 50))
    return {name: percentile_interval(ratios[:, j]) for j, name in enumerate(fitted.sample.column_names)}


def _starting_constraint(sample: Sample) -> str | None:
    """The median volume at the round dose where dose × the spread of volumes is greatest."""
    low, high = sample.dose_gy[[0, -1]]
    step = 5 if high - low >= 20 else 1 if high - low >= 4 else 0.1
    best, widest = None, 0.0
    for dose_gy in step * np.arange(np.ceil(low / step), np.floor(high / step) + 1):
        volume = sample.volume_at(dose_gy)
        if answerable(~np.isnan(volume)):
            lower, median, upper = np.nanquantile(volume, [0.25, 0.5, 0.75])
            if dose_gy * (upper - lower) > widest:
                limit = round(20 * median) / 20 if upper - lower >= 0.1 < median < 0.9 else round(median, 2)
                best, widest = (
                    Constraint(dose_gy, limit, eqd2=sample.eqd2_alpha_beta is not None),
                    dose_gy * (upper - lower),
                )
    return best.text if best else None
