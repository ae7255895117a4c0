"""What a model says about itself and its cohort."""

from dataclasses import asdict

import numpy as np

from isorisk.assessment.model_description import (
    CohortCurves,
    DoseResponse,
    Exclusion,
    FlowStep,
    ModelSummary,
    Statistics,
)
from isorisk.assessment.odds_ratios import odds_ratios
from isorisk.cohort.variables import Column, summarise_column
from isorisk.effects.constraint_sets import compliance_with
from isorisk.effects.weighting.adjustment import Adjustment
from isorisk.results import ModelLabels, as_grid
from isorisk.sample.endpoints.timed import COMPETING, TimedEndpoint
from isorisk.sample.follow_up import horizon_range
from isorisk.sample.sample import Sample, answerable, constraint_on_axis
from isorisk.sample.spec import FitSpec
from isorisk.surface.fitted import Fitted
from isorisk.surface.layering import FitReport


def summarise(
    spec: FitSpec,
    fitted: Fitted,
    adjustment: Adjustment,
    report: FitReport,
    dose_response: DoseResponse,
    labels: ModelLabels,
) -> ModelSummary:
    """Describe a fit: its patients and exclusions, its statistics and its warnings."""
    sample = fitted.sample
    return ModelSummary(
        **labels,
        patients=sample.size,
        events=sample.endpoint.events,
        censored=int((sample.endpoint.weight == 0).sum()),
        observed_risk=sample.endpoint.crude_risk,
        definition=report.details.get("definition", ""),
        flow=patient_flow(sample) if labels["population"] is None else [],
        horizon_range=_answerable_horizons(spec, sample) if labels["population"] is None else None,
        dose_response=dose_response,
        covariates=[
            summarise_column(Column(covariate.name, covariate.kind, values, covariate.levels))
            for covariate, values in zip(sample.covariates, sample.values.T, strict=True)
        ],
        volume_axis_top=sample.axis_top,
        dose_label=sample.dose_label,
        eqd2_alpha_beta=sample.eqd2_alpha_beta,
        measured_doses_gy=None if sample.measured_doses is None else sample.measured_doses.tolist(),
        dose_range_gy=(sample.dose_gy[0], sample.dose_gy[-1]),
        exclusions=[
            Exclusion(reason=group.reason, count=len(group.patients), patients=list(group.patients))
            for group in sample.left_out
        ],
        statistics=Statistics(**asdict(report.statistics)),
        covariate_effects={},
        details={name: each for name, each in report.details.items() if name != "definition"},
        starting_constraint=_starting_constraint(adjustment),
        warnings=list(report.warnings),
    ).with_odds_ratios(odds_ratios(fitted))


def _answerable_horizons(spec: FitSpec, sample: Sample) -> tuple[float, float] | None:
    """The times by which a timed model can give a risk. A surface knows its own horizon alone."""
    if isinstance(sample.endpoint, TimedEndpoint) and spec.estimator == "ensemble":
        return horizon_range(sample.endpoint)
    return None


def patient_flow(sample: Sample) -> list[FlowStep]:
    """The steps from the cohort to the patients who were counted, and how their follow-up ended."""
    endpoint, died, free = sample.endpoint, 0, "Did not"
    events, lost = endpoint.events, int((~endpoint.followed).sum())
    if isinstance(endpoint, TimedEndpoint):
        died = int(((endpoint.ended == COMPETING) & (endpoint.time <= endpoint.horizon)).sum())
        free = "Reached the horizon without it"
    left_out = [
        FlowStep(step="left_out", label=f"Left out: {group.reason}", patients=len(group.patients))
        for group in sample.left_out
    ]
    steps = [
        FlowStep(
            step="cohort", label="In the cohort", patients=sample.size + sum(s.patients for s in left_out)
        ),
        *left_out,
        FlowStep(step="counted", label="Counted", patients=sample.size),
        FlowStep(step="event", label="Had the event", patients=events),
        FlowStep(step="no_event", label=free, patients=sample.size - events - died - lost),
    ]
    if died:
        steps.append(FlowStep(step="died", label="Died first, before the horizon", patients=died))
    if lost:
        steps.append(FlowStep(step="lost", label="Lost to follow-up before the horizon", patients=lost))
    return steps


def cohort_curves(sample: Sample, labels: ModelLabels) -> CohortCurves:
    """The cohort's DVHs, from the coolest to the hottest, with the mean curve of each outcome."""
    volume = sample.axis_volume
    order = np.argsort(np.nansum(volume, axis=1), kind="stable")
    weights = np.array([sample.endpoint.outcome, 1 - sample.endpoint.outcome]) * sample.endpoint.weight
    with np.errstate(invalid="ignore"):
        with_event, without_event = as_grid(weights @ np.nan_to_num(volume) / (weights @ ~np.isnan(volume)))
    return CohortCurves(
        **labels,
        dose_gy=sample.dose_gy.tolist(),
        volume=as_grid(volume[order], digits=4),
        event=[bool(sample.endpoint.outcome[i]) if weights[:, i].any() else None for i in order],
        mean_with_event=with_event,
        mean_without_event=without_event,
    )


def _starting_constraint(adjustment: Adjustment) -> str | None:
    """The constraint that a workspace opens on.

    Its dose is the round one at which dose × the spread of volumes is greatest. Its volume is the median there, or
    the next quantile that has support.
    """
    sample = adjustment.sample
    low, high = sample.dose_gy[[0, -1]]
    step = 5 if high - low >= 20 else 1 if high - low >= 4 else 0.1
    limits, widest = [], 0.0
    for dose_gy in step * np.arange(np.ceil(low / step), np.floor(high / step) + 1):
        if answerable(np.equal(*sample.bounds_at(dose_gy))):
            lower, upper, *tried = np.nanquantile(
                sample.axis_volume_at(dose_gy), [0.25, 0.75, 0.5, 0.6, 0.7, 0.8]
            )
            if dose_gy * (upper - lower) > widest:
                widest = dose_gy * (upper - lower)
                unit = 10 ** np.floor(np.log10(upper - lower)) / 2
                volumes = (min(unit * round(volume / unit), sample.axis_top) for volume in tried)
                limits = [constraint_on_axis(sample, dose_gy, volume) for volume in volumes]
    for limit in limits:
        plans = compliance_with(sample, limit).plans
        if adjustment.weigh(plans.met, plans.known).overlap.supported[0]:
            return limit.text
    return limits[0].text if limits else None
