"""Warnings about the data behind a fit. None names a patient, since planners read them."""

import numpy as np

from isorisk.notices import Notice
from isorisk.sample.direction import direction_warnings
from isorisk.sample.follow_up import loss_warnings
from isorisk.sample.sample import Sample, hot_tails, is_discrete
from isorisk.sample.spec import FitSpec

EVENTS_PER_PARAMETER = 10
_FEW_RESAMPLES = 200
_HEAVY_CENSORING_WEIGHT = 5


def left_out_warnings(sample: Sample) -> list[str]:
    """How many patients were left out for each reason, followed by the notes on how columns were read."""
    counts = {group.reason: len(group.patients) for group in sample.left_out}
    lost = [Notice("left_out", f"Left out: {n} with {reason}.", count=n) for reason, n in counts.items()]
    return [*lost, *sample.notes]


def data_warnings(sample: Sample, spec: FitSpec) -> tuple[str, ...]:
    """Every warning about a fit that can be given from its data and options, before fitting."""
    warnings = left_out_warnings(sample)
    cut_short = np.isnan(sample.volume).any(axis=1)
    if cut_short.any():
        first = sample.dose_gy[np.isnan(sample.volume).any(axis=0)][0]
        warnings.append(
            Notice(
                "curves_cut_short",
                f"{cut_short.sum()} of {sample.size} curves have an unknown part, the earliest at {first:g} Gy. "
                "Those parts are left out of the fit.",
            )
        )
    if (hot := hot_tails(sample)).any():
        text = (
            f"{hot.sum()} of {sample.size} curves reach far past the rest, up to {sample.max_gy[hot].max():.4g} Gy. "
            f"The fit ends at {sample.dose_gy[-1]:.4g} Gy, so that they do not shape it. Check their doses."
        )
        warnings.append(Notice("hot_tail", text, count=int(hot.sum())))
    if spec.modifier or spec.marginal:
        text = (
            f"The ensemble takes no {'modifier' if spec.modifier else 'covariate-marginal form'}, so this model's "
            "answers come from its surface, with wider intervals."
        )
        warnings.append(Notice("surface_fallback", text))
    if 0 < spec.bootstrap < _FEW_RESAMPLES:
        warnings.append(
            Notice(
                "few_resamples",
                f"With {spec.bootstrap} resamples the intervals are rough. Use 1,000 before acting on them.",
            )
        )
    if spec.marginal:
        warnings.append(
            Notice(
                "marginal_model",
                "A covariate-marginal surface holds no patient's own risk, so its effects of constraints are "
                "approximate. Use it to check the default model's contours.",
            )
        )
    if (heaviest := sample.endpoint.weight.max()) > _HEAVY_CENSORING_WEIGHT:
        warnings.append(
            Notice(
                "heavy_censoring",
                f"Few were followed to the horizon: each stands for {heaviest:.0f} patients. An earlier "
                "one is steadier.",
            )
        )
    return (
        *warnings,
        *loss_warnings(sample),
        *direction_warnings(sample, spec),
        *_few_events(sample),
        *_separation(sample),
    )


def _few_events(sample: Sample) -> list[str]:
    """Warn of too few events, in all or for the number of covariate terms."""
    rarer, columns = sample.endpoint.minority_count, sample.design.shape[1]
    what = "events" if rarer == sample.endpoint.events else "patients without the event"
    if rarer < EVENTS_PER_PARAMETER:
        return [
            Notice(
                "few_events",
                f"Only {rarer} {what}: expect wide intervals, and do not read the contours closely.",
                count=rarer,
            )
        ]
    if rarer < EVENTS_PER_PARAMETER * columns:
        return [
            Notice(
                "many_covariates",
                f"{rarer} {what} are too few for {columns} covariate terms, which want about "
                f"{EVENTS_PER_PARAMETER} each. Keep only the covariates that affect both dose and toxicity.",
            )
        ]
    return []


def _separation(sample: Sample) -> list[str]:
    """Warn of separation: a covariate level, or a range of values, in which every outcome is the same."""
    warnings: list[str] = []
    for j, covariate in enumerate(sample.covariates):
        values = sample.values[:, j]
        if is_discrete(sample, j):
            pure = [v for v in np.unique(values) if np.ptp(sample.endpoint.outcome[values == v]) == 0]
            where = "; ".join(covariate.label(value) for value in pure)
        else:
            had, free = values[sample.endpoint.outcome == 1], values[sample.endpoint.outcome == 0]
            apart = had.min() >= free.max() or had.max() <= free.min()
            where = f"{covariate.name} on either side of one value" if apart else ""
        if where:
            warnings.append(
                Notice(
                    "separation",
                    f"Separation: patients with {where} all have the same outcome, so that odds ratio means little. "
                    "Merge rare levels, or check that the covariate was known before treatment.",
                    column=covariate.name,
                )
            )
    return warnings
