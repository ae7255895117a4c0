"""Validating a published model in a cohort, and the library entry that an update makes."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from pydantic import ValidationError

from isorisk.arrays import Floats
from isorisk.assessment.performance import few_events, score_weights, scores_of
from isorisk.assessment.published.closed_test import Step, closed_test
from isorisk.assessment.published.patients import CohortInputs, absolute_form, cohort_matches, score_patients
from isorisk.assessment.published.validation_report import (
    LocalScores,
    ModelUpdate,
    NetBenefit,
    PublishedValidation,
)
from isorisk.assessment.sample_size import sample_size
from isorisk.assessment.summary import patient_flow
from isorisk.cohort.cohort import Cohort
from isorisk.inputs import refusing_invalid
from isorisk.notices import InputError, Notice
from isorisk.ntcp.published.entry import Provenance, UpdateMethod
from isorisk.ntcp.published.forms import INVERSE_LINK
from isorisk.ntcp.published.library import published_model
from isorisk.ntcp.published.published_model import PublishedModel
from isorisk.sample.cautions import left_out_warnings
from isorisk.sample.complete_cases import (
    FEWEST_EVENTS,
    FEWEST_PATIENTS,
    draw_sample,
    fitted_patients,
    sample_options,
)
from isorisk.sample.endpoints.definition import EndpointOptions
from isorisk.sample.follow_up import loss_warnings
from isorisk.sample.sample import LeftOut, Sample
from isorisk.sample.spec import FitSpec, make_spec

_THRESHOLDS = np.arange(1, 41) / 50
_FAR_APART = 5.0
_MESSAGES: dict[UpdateMethod, str] = {
    "keep": "Keep it: no update fits this cohort clearly better.",
    "intercept": "Give it a new intercept: its risks are too high or too low throughout.",
    "recalibrate": "Recalibrate it: both its level and its steepness differ in this cohort.",
    "refit": "Refit it: its terms weigh differently in this cohort.",
}
_DONE: dict[UpdateMethod, str] = {
    "keep": "checked here",
    "intercept": "with a local intercept",
    "recalibrate": "recalibrated here",
    "refit": "refitted here",
}


@dataclass(frozen=True, eq=False)
class LocalRisks:
    """A local model's held-out risks, as repeats x patients."""

    model_id: str
    method: str
    risks: Floats


def validate_published(
    model: PublishedModel | str,
    cohort: Cohort,
    outcome: str,
    *,
    time: str | None = None,
    horizon: float | None = None,
    competing: str | None = None,
    endpoint_name: str | None = None,
    time_unit: str | None = None,
    start: str | None = None,
    event_time: str | None = None,
    death_time: str | None = None,
    visit_time: str | None = None,
    after: float | None = None,
    within: float | None = None,
    persists: int = 1,
    fractions: float | str | None = None,
    structures: Mapping[str, Sequence[str]] | None = None,
    columns: Mapping[str, str] | None = None,
    assume: Mapping[str, bool | float | str] | None = None,
) -> PublishedValidation:
    """Validate a published NTCP model on a cohort, and advise whether to keep, recalibrate or refit it.

    The result holds the model's discrimination, calibration and decision curve in this cohort. The advice comes
    from Vergouwe's closed test (Stat Med 2017;36:4529), and holds only if `outcome` is the endpoint that the model
    was published for. The model's organs and inputs are found in the cohort by name, unless they are given here.

    Args:
        model: A published model, or its id.
        cohort: The patients to validate it on.
        outcome: A yes/no column, or a condition such as `GU grade >= 2`, as in `fit`.
        time: For censored follow-up, the column of times to the event or the last visit.
        horizon: With `time`, the endpoint is the event by this time.
        competing: With `time`, a yes/no column or a condition for a competing event, such as death.
        endpoint_name: What to call the endpoint in the result.
        time_unit: The unit of `horizon`, `after` and `within`. By default days for dates, else that of `time`.
        start: The column of dates from which time runs. The other time columns may then hold dates.
        event_time: The column of the event's time or date, if `time` holds that of the last visit.
        death_time: The column of the time or date of death, blank for the living. Death is a competing event.
        visit_time: The column of each visit's time or date, if several columns could be.
        after: Only visits later than this time count.
        within: Only visits up to this time count.
        persists: The number of visits in a row at which the condition must hold.
        fractions: Every patient's number of fractions, or the column that holds it.
        structures: For each of the model's organs, the cohort's organs that make it up.
        columns: For each of the model's inputs, its column, or for a yes/no a condition such as `Age > 63`.
        assume: For each input that the cohort lacks, one value to use for every patient.

    Example:
        >>> found = isorisk.validate_published("rectum_michalski_2010", cohort, "Rectal bleeding", fractions=25)
        >>> found.patients, [update.method for update in found.updates]
        (400, ['keep', 'intercept', 'recalibrate', 'refit'])
    """
    given = locals()
    model = published_model(model) if isinstance(model, str) else model
    with refusing_invalid("invalid_option", "Cannot validate."):
        where = CohortInputs(
            **{name: given[name] for name in CohortInputs.model_fields if given[name] is not None}
        )
    organ = next(iter(cohort_matches(model, cohort, where).values())).names[0]
    options = {name: given[name] for name in EndpointOptions.model_fields}
    spec = make_spec("validate", organ=organ, outcome=outcome, **options)
    sample = draw_sample(cohort, organ, outcome, (), replace(sample_options(spec), needs_curves=False))
    return validate_in_sample(model, cohort, spec, sample, where)


def validate_in_sample(
    model: PublishedModel,
    cohort: Cohort,
    spec: FitSpec,
    sample: Sample,
    inputs: CohortInputs,
    local: LocalRisks | None = None,
) -> PublishedValidation:
    """Validate a published model among the patients of `sample`, which `spec` drew from `cohort`.

    With `local`, a local model's cross-validated risks are scored on the same patients for comparison.
    """
    patients = fitted_patients(cohort, spec.organ, sample)
    scored = score_patients(model, cohort, patients, inputs)
    warnings = [*left_out_warnings(sample), *loss_warnings(sample), *scored.warnings, *model.cautions]
    if len(scored.rows) < sample.size:
        unread = LeftOut("inputs that the model cannot use", tuple(np.delete(patients, scored.rows).tolist()))
        sample = sample.subset(scored.rows)
        sample = replace(sample, endpoint=sample.endpoint.reweighted(), left_out=(*sample.left_out, unread))
    endpoint, form = sample.endpoint, absolute_form(model)
    if endpoint.followed.sum() < FEWEST_PATIENTS or endpoint.minority_count < FEWEST_EVENTS:
        raise InputError(
            f"Too few patients can be scored. {' '.join(scored.warnings)}", "too_few_patients", example=True
        )
    risk = INVERSE_LINK[form.link](scored.design @ form.coefficients)
    weights, censored = score_weights(sample, spec.seed), int((~endpoint.followed).sum())
    recommended, steps = closed_test(
        scored.design, form.coefficients, form.link, endpoint.outcome, weights if censored else weights[:1]
    )
    held_out = None if local is None else local.risks[:, scored.rows]
    size = sample_size(
        endpoint, max(steps[1].freedom, 1), -2 * steps[2].log_likelihood / endpoint.weight.sum(), risk
    )
    digest = hashlib.sha256(
        np.column_stack([scored.design, endpoint.outcome, endpoint.weight]).round(6).tobytes()
    )
    if model.provenance and model.provenance.data_hash == digest.hexdigest():
        text = "This model was updated on these same patients, so these figures flatter it."
        warnings.append(Notice("same_patients", text))
    if recommended == "keep" and not size.enough_to_validate:
        text = "In a cohort of this size a real difference can go unseen, so keeping the model does not prove it."
        warnings.append(Notice("small_cohort", text))
    scores = scores_of(sample, risk[None], weights)
    ratio = scores.observed_to_expected
    if (ratio.lower or 1) > _FAR_APART or (ratio.upper or 1) < 1 / _FAR_APART:
        text = (
            f"The observed and predicted risks are over {_FAR_APART:g} times apart, which a difference between centres "
            "seldom explains. Before any update, check that the endpoints, the structures and the units are the same."
        )
        warnings.append(Notice("far_apart", text))
    return PublishedValidation(
        published_id=model.id,
        name=model.name,
        published_endpoint=model.endpoint,
        endpoint=spec.endpoint,
        endpoint_is_named=bool(spec.endpoint_name),
        definition=sample.definition,
        flow=patient_flow(sample),
        synthetic=cohort.synthetic,
        data_hash=digest.hexdigest(),
        patients=sample.size,
        events=endpoint.events,
        censored=censored,
        structures={organ: list(each.names) for organ, each in cohort_matches(model, cohort, inputs).items()},
        columns=scored.columns,
        dose_scale=model.dose_scale,
        conversion=scored.conversion,
        mean_predicted=float(risk.mean()),
        observed_risk=endpoint.risk,
        crude_risk=endpoint.crude_risk,
        scores=scores,
        local=None
        if local is None or held_out is None
        else LocalScores(
            model_id=local.model_id, method=local.method, **dict(scores_of(sample, held_out, weights))
        ),
        decision_curve=_decision_curve(sample, risk, held_out),
        recommended=recommended,
        message=_MESSAGES[recommended],
        updates=[_update(model, step) for step in steps],
        sample_size=size,
        warnings=warnings + few_events(sample),
    )


def _decision_curve(sample: Sample, risk: Floats, held_out: Floats | None) -> list[NetBenefit]:
    """The net benefit at each risk threshold of the published model, any local one, and acting on everyone."""
    outcome, share = sample.endpoint.outcome, sample.endpoint.weight / sample.endpoint.weight.sum()
    curve = []
    for threshold in _THRESHOLDS.tolist():
        gain = share * (outcome - (1 - outcome) * threshold / (1 - threshold))
        local = None if held_out is None else float(((held_out >= threshold) @ gain).mean())
        published = float((risk >= threshold) @ gain)
        curve.append(NetBenefit(threshold=threshold, published=published, local=local, act_on_all=gain.sum()))
    return curve


def _update(model: PublishedModel, step: Step) -> ModelUpdate:
    """One step of the closed test as a result: its updated formula, or why it gives no usable one."""
    formula, refusal = None, None
    if step.separated:
        refusal = "Some kinds of patient all have the same outcome, so a coefficient has no finite estimate."
    elif step.method == "keep":
        formula = model.formula
    else:
        try:
            formula = absolute_form(model).with_coefficients(step.coefficients.tolist())
        except (ValidationError, ZeroDivisionError):
            refusal = "Its risk would fall with dose, or its parameters would be outside any plausible range."
    return ModelUpdate(
        method=step.method,
        log_likelihood=step.log_likelihood,
        degrees_of_freedom=step.freedom,
        p_value=step.p_value,
        formula=formula,
        refusal=refusal,
    )


def updated_model(
    model: PublishedModel,
    found: PublishedValidation,
    method: UpdateMethod | None = None,
    cohort_name: str = "",
) -> PublishedModel:
    """A copy of a published model with its coefficients updated to a local cohort.

    The copy records how it was made in `provenance`. Its id comes from the original's id, the method, the endpoint
    and the data, so the same update always has the same id.

    Args:
        model: The published model that was validated.
        found: What `validate_published` returned for that model.
        method: `keep`, `intercept` (a new intercept), `recalibrate` (a new intercept and slope) or `refit` (every
            coefficient). By default, the one that the closed test recommended.
        cohort_name: The name of the cohort, to record in the provenance.

    Example:
        >>> rectum = isorisk.published_model("rectum_michalski_2010")
        >>> found = isorisk.validate_published(rectum, cohort, "Rectal bleeding", fractions=25)
        >>> local = isorisk.updated_model(rectum, found, "intercept", "Synthetic demo")
        >>> local.standing, local.provenance.based_on
        ('local', 'rectum_michalski_2010')
    """
    method = method or found.recommended
    update = next(each for each in found.updates if each.method == method)
    if update.formula is None:
        raise InputError(
            f"This update cannot be used. {update.refusal} Choose a simpler one.", "unusable_update"
        )
    synthetic = found.synthetic or bool(model.provenance and model.provenance.synthetic)
    provenance = Provenance(
        based_on=model.id,
        method=method,
        recommended=found.recommended,
        cohort_name=cohort_name,
        synthetic=synthetic,
        # A warning's text may quote one patient's value.
        warning_codes=tuple(dict.fromkeys(each.code for each in found.notices)),
        **found.model_dump(include={"patients", "events", "data_hash", "version"}),
    )
    digest = hashlib.sha256(f"{model.id} {method} {found.endpoint} {found.data_hash}".encode()).hexdigest()
    changes = {
        "id": f"{model.id[:60]}_local_{digest[:8]}",
        "name": f"{model.name[:150]}, {_DONE[method]}" + (" (synthetic)" if synthetic else ""),
        "endpoint": _endpoint_name(model, found),
        "formula": update.formula,
        "population": f"{found.patients:,} {'synthetic' if found.synthetic else 'local'} patients",
        "checked": f"Set against {found.patients:,} patients with {found.events:,} events. {found.message}",
        "historical": False,
        "preference": None if synthetic else 0,
        "provenance": provenance,
    }
    return PublishedModel.model_validate(dict(model) | changes)


def _endpoint_name(model: PublishedModel, found: PublishedValidation) -> str:
    """The cohort's own definition, under the complication's name unless it has a name already."""
    own = re.sub(r"[\s\x00-\x1f]+", " ", found.endpoint).strip()
    if own and (found.endpoint_is_named or model.complication.casefold() in own.casefold()):
        return own[:200]
    return f"{model.complication[0].upper()}{model.complication[1:]}, here as {own}"[:200].strip()
