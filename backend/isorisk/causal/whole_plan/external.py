"""Another cohort's patients, coded as a fitted model codes its own."""

from dataclasses import replace

import numpy as np

from isorisk.arrays import Floats
from isorisk.causal.model import Model
from isorisk.cohort.censoring import FollowUp
from isorisk.cohort.cohort import Cohort
from isorisk.cohort.complete_cases import FEWEST_EVENTS, SampleOptions, draw_sample
from isorisk.cohort.covariates import Covariate
from isorisk.cohort.sample import Sample
from isorisk.cohort.variables import find_name, read_column
from isorisk.errors import InputError


def external_sample(
    model: Model, cohort: Cohort, organ: str | None, outcome: str | None
) -> tuple[Sample, list[str]]:
    """The patients whom the model can be applied to, and warnings that count the rest."""
    spec, own = model.spec, model.fitted.sample
    columns = [read_column(cohort.clinical, covariate.name) for covariate in own.covariates]
    # A fit refuses a covariate that never varies, but a model can be applied to a cohort of women alone.
    varying = [column.name for column in columns if np.ptp(column.values) != 0]
    follow_up = FollowUp(spec.time, spec.horizon) if spec.time and spec.horizon else None
    options = SampleOptions(follow_up=follow_up, absolute_volume=own.axis_cc is not None)
    sample = draw_sample(cohort, organ or spec.organ, outcome or spec.outcome, varying, options)
    if sample.eqd2_alpha_beta != own.eqd2_alpha_beta:
        raise InputError(
            f"The model is in {_scale(own)} and this cohort in {_scale(sample)}. Import it on the model's scale."
        )
    values = np.empty((sample.size, len(columns)))
    for j, (covariate, column) in enumerate(zip(own.covariates, columns, strict=True)):
        if column.name in varying:
            k = varying.index(column.name)
            values[:, j] = _recoded(covariate, sample.covariates[k], sample.values[:, k])
        else:
            values[:, j] = _recoded(
                covariate, Covariate(column.name, column.kind, column.levels), column.values[:1]
            )
    warnings = [f"Left out: {len(group.patients)} with {group.reason}." for group in sample.left_out]
    if (strange := np.isnan(values).any(axis=1)).any():
        warnings.append(
            f"Left out: {strange.sum()} with a category that the model's own cohort does not have."
        )
    sample = replace(sample, covariates=own.covariates, values=values).subset(np.flatnonzero(~strange))
    if min(sample.events, (sample.weight > 0).sum() - sample.events) < FEWEST_EVENTS:
        raise InputError(
            f"Too few patients are left to validate on. {' '.join(warnings)} Check the categories' names."
        )
    return sample, warnings + _doubts(own, sample)


def _recoded(own: Covariate, other: Covariate, values: Floats) -> Floats:
    """NaN for a category that the model does not know."""
    if (own.kind == "category") != (other.kind == "category") or (own.kind, other.kind) == (
        "yes/no",
        "number",
    ):
        raise InputError(
            f"{own.name} is of kind {own.kind} in the model and {other.kind} in this cohort. Code it the same way."
        )
    if own.kind != "category":
        return values
    names = (find_name(level, own.levels) for level in other.levels)
    codes = [np.nan if name is None else own.levels.index(name) for name in names]
    return np.take(np.array(codes, dtype=float), values.astype(int))


def _doubts(own: Sample, other: Sample) -> list[str]:
    doubts = []
    beyond = (other.values < own.values.min(axis=0)) | (other.values > own.values.max(axis=0))
    for covariate, count in zip(own.covariates, beyond.sum(axis=0), strict=True):
        if count:
            doubts.append(f"{covariate.name} lies outside the model's range for {count} of these patients.")
    seen = {tuple(row) for row in _fingerprints(own)}
    if shared := sum(tuple(row) in seen and row[0] > 0 for row in _fingerprints(other)):
        doubts.append(
            f"{shared} of these {other.size} plans have the same mean dose, maximum dose and outcome as one that the "
            "model was fitted on. If they are the same patients, this is not an external validation."
        )
    return doubts


def _fingerprints(sample: Sample) -> Floats:
    return np.asarray(
        np.nan_to_num(np.column_stack([sample.mean_gy, sample.max_gy, sample.outcome])).round(6)
    )


def _scale(sample: Sample) -> str:
    return (
        "physical dose" if sample.eqd2_alpha_beta is None else f"EQD2 at α/β = {sample.eqd2_alpha_beta:g} Gy"
    )
