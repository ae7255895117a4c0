"""A fitted model, unchanged, on another cohort's patients."""

from dataclasses import replace

import numpy as np

from isorisk.arrays import Floats
from isorisk.assessment.cross_validation import no_dose_risks, surface_deviance
from isorisk.assessment.model_description import ExternalValidation
from isorisk.assessment.performance import Predictions, against_no_dose, few_events, performances
from isorisk.assessment.scores import deviance
from isorisk.cohort.cohort import Cohort
from isorisk.cohort.treatment_dates import is_year
from isorisk.cohort.variables import as_answer, as_number, find_level
from isorisk.notices import InputError, Notice, listed
from isorisk.ntcp.new_plan import outside_range
from isorisk.ntcp.plan_models import PlanModels
from isorisk.ntcp.training import Training, organ_doses, standardised, tail_warnings
from isorisk.results import ModelLabels
from isorisk.sample.cautions import left_out_warnings
from isorisk.sample.complete_cases import (
    FEWEST_EVENTS,
    draw_sample,
    find_organ,
    fitted_patients,
    sample_options,
)
from isorisk.sample.covariates import Covariate, read_covariate
from isorisk.sample.sample import MOST_DISCRETE_VALUES, LeftOut, Sample
from isorisk.sample.spec import FitSpec
from isorisk.surface.fitted import Fitted

_OTHER_SCALE = 6
_OTHER_SHARE = 0.4


def validate_on(
    spec: FitSpec, fitted: Fitted, models: PlanModels, cohort: Cohort, labels: ModelLabels
) -> ExternalValidation:
    """Score a fitted model's predictions in another cohort. `spec` names the organ and outcome as `cohort` does."""
    own = fitted.sample
    other, warnings = applied_sample(spec.model_copy(update={"where": None}), own, cohort)
    if other.endpoint.minority_count < FEWEST_EVENTS:
        raise InputError(
            f"Too few patients are left to validate on. {' '.join(warnings)} Check the categories' names.",
            "too_few_patients",
        )
    warnings += _comparability_warnings(own, other)
    if spec.where:
        text = f"The model is of patients with {spec.where}, and all of this cohort's were scored."
        warnings.append(Notice("selected_patients", text, where=spec.where))
    doses, columns = organ_doses(other), standardised(own, other.values)
    risks: Predictions = {
        method: models.predictor(method).expected_risks(doses, other.values)[None]
        for method in models.methods()
    }
    risks = {**risks, "no_dose": no_dose_risks(Training.of(own, fitted.counts[:1]), columns)}
    baseline = np.full(other.size, own.endpoint.risk) if spec.marginal else risks["no_dose"][0]
    no_dose, surface = deviance(baseline, other.endpoint.outcome), surface_deviance(fitted, other)
    if np.isnan(surface).any():
        raise InputError(
            "Some of this cohort's curves share no dose with the model's. Check the dose units.", "dose_scale"
        )
    on_grid = np.column_stack([other.axis_volume_at(dose_gy) for dose_gy in own.dose_gy])
    labels = labels | {"synthetic": own.synthetic or other.synthetic}
    return ExternalValidation(
        **labels,
        patients=other.size,
        events=other.endpoint.events,
        outside_range=int(np.logical_or(*outside_range(own, on_grid)).any(axis=1).sum()),
        methods=performances(other, risks, spec.seed),
        no_dose_deviance=float(np.average(no_dose, weights=other.endpoint.weight)),
        surface=against_no_dose(spec.family, other, surface, no_dose),
        warnings=warnings + few_events(other) + tail_warnings(other),
    )


def applied_sample(
    spec: FitSpec, own: Sample, cohort: Cohort, *, for_fit: bool = True
) -> tuple[Sample, list[str]]:
    """The patients whom the model can be applied to, coded as its own are, and warnings that count the rest.

    `for_fit` asks for as many events and as long a follow-up as a fit needs.
    """
    columns = [read_covariate(cohort.clinical, covariate.name) for covariate in own.covariates]
    # A fit refuses a covariate that never varies, but a model can be applied to a cohort of women alone.
    varying = [column.name for column in columns if np.ptp(column.values) != 0]
    options = replace(sample_options(spec), splines=(), scale="binary", for_fit=for_fit)
    sample = draw_sample(cohort, spec.organ, spec.outcome, varying, options)
    scales = ([each.eqd2_alpha_beta for each in (whose, *whose.others.values())] for whose in (sample, own))
    sample = replace(sample, others=dict(zip(own.others, sample.others.values(), strict=True)))
    if next(scales) != next(scales):
        raise InputError(
            f"The model is in {_scale(own)} and this cohort in {_scale(sample)}. Import it on the model's scale.",
            "dose_scales_differ",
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
        if is_year(covariate.name, own.values[:, j]):
            values[:, j] = np.minimum(values[:, j], own.values[:, j].max())
    warnings = left_out_warnings(sample)
    if (strange := np.isnan(values).any(axis=1)).any():
        warnings.append(
            Notice(
                "unknown_level",
                f"Left out: {strange.sum()} with a category that the model's own cohort does not have, in "
                f"{listed(c.name for c, gaps in zip(own.covariates, np.isnan(values).T, strict=True) if gaps.any())}.",
            )
        )
        patients = np.array(fitted_patients(cohort, find_organ(cohort, spec.organ), sample))
        lost = LeftOut("a category that the model does not have", tuple(patients[strange].tolist()))
        sample = replace(sample, left_out=(*sample.left_out, lost))
    return replace(sample, covariates=own.covariates, values=values).subset(
        np.flatnonzero(~strange)
    ), warnings


def _recoded(own: Covariate, other: Covariate, values: Floats) -> Floats:
    """Another cohort's covariate in the model's coding, whatever its spelling. An unknown category is NaN."""
    present, codes = np.unique(values, return_inverse=True)
    names = other.levels or (("no", "yes") if other.kind == "yes/no" else ())
    texts = [names[int(value)] if names else f"{value:g}" for value in present]
    meant: list[float | None]
    if own.kind == "category":
        levels = [find_level(text, own.levels) for text in texts]
        meant = [None if level is None else own.levels.index(level) for level in levels]
        alike = other.kind == "category" or any(levels)
    else:
        meant = (
            list(map(as_answer if own.kind == "yes/no" else as_number, texts))
            if other.levels
            else list(present)
        )
        alike = None not in meant and (own.kind, other.kind) != ("yes/no", "number")
    if not alike:
        raise InputError(
            f"{own.name} is of kind {own.kind} in the model and {other.kind} in this cohort. Code it the same way.",
            "covariate_coding",
        )
    return np.array(meant, dtype=float)[codes]


def _difference(covariate: Covariate, own: Floats, other: Floats) -> str | None:
    """A difference too large for case mix. It can lie within the model's range, as 0/1 does within 0 to 300."""
    if covariate.kind == "number":
        spreads = np.ptp(own), np.ptp(other)
        binary = [bool(np.isin(each, (0, 1)).all()) for each in (own, other)]
        few = max(len(np.unique(each)) for each in (own, other)) <= MOST_DISCRETE_VALUES + 1
        if (
            binary[0] != binary[1]
            or (spreads[1] > 0 and max(spreads) > _OTHER_SCALE * min(spreads))
            or not own.min() <= np.median(other) <= own.max()
            or (few and own.min() != other.min() and spreads[0] == spreads[1])
        ):
            return (
                f"{covariate.name} runs from {own.min():g} to {own.max():g} in the model's cohort, "
                f"and from {other.min():g} to {other.max():g} in this one."
            )
        return None
    shares = {value: ((own == value).mean(), (other == value).mean()) for value in np.unique(own)[::-1]}
    value = max(shares, key=lambda value: round(abs(shares[value][0] - shares[value][1]), 9))
    ours, theirs = shares[value]
    if abs(ours - theirs) < _OTHER_SHARE or np.ptp(other) == 0:
        return None
    return (
        f"{covariate.label(value)} holds for {ours:.0%} of the model's cohort, and {theirs:.0%} of this one."
    )


def _comparability_warnings(own: Sample, other: Sample) -> list[str]:
    """Signs that a covariate is coded differently, lies out of range, or that the patients are the same ones."""
    warnings: list[str] = [
        Notice("covariate_differs", f"{text} Is it coded alike, in the same unit?", column=covariate.name)
        for j, covariate in enumerate(own.covariates)
        if (text := _difference(covariate, own.values[:, j], other.values[:, j]))
    ]
    beyond = (other.values < own.values.min(axis=0)) | (other.values > own.values.max(axis=0))
    for covariate, count in zip(own.covariates, beyond.sum(axis=0), strict=True):
        if count:
            warnings.append(
                Notice(
                    "outside_range",
                    f"{covariate.name} lies outside the model's range for {count} of these patients.",
                    column=covariate.name,
                )
            )
    seen = {tuple(row) for row in _fingerprints(own)}
    if shared := sum(tuple(row) in seen and row[0] > 0 for row in _fingerprints(other)):
        warnings.append(
            Notice(
                "same_patients",
                f"{shared} of these {other.size} plans have the same mean dose, maximum dose and outcome "
                "as one that the "
                "model was fitted on. If they are the same patients, this is not an external validation.",
            )
        )
    return warnings


def _fingerprints(sample: Sample) -> Floats:
    return np.asarray(
        np.nan_to_num(np.column_stack([sample.mean_gy, sample.max_gy, sample.endpoint.outcome])).round(6)
    )


def _scale(sample: Sample) -> str:
    return (
        "physical dose" if sample.eqd2_alpha_beta is None else f"EQD2 at α/β = {sample.eqd2_alpha_beta:g} Gy"
    )
