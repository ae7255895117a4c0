"""What the models and the goals must be told, asked once for all of them. No value is ever repeated."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal, TypeAlias

import numpy as np

from isorisk.cohort.treatment_dates import is_year
from isorisk.cohort.variables import find_name
from isorisk.limits.goal import Protocol
from isorisk.model import Model
from isorisk.notices import InputError, Notice, listed
from isorisk.sample.population import patient_values, rare_level, says_unknown
from isorisk.scorecards.card import Need, NeedUse
from isorisk.scorecards.patient_plans import PatientPlan

Answers: TypeAlias = Mapping[str, bool | float | str | None]
_Status: TypeAlias = Literal["missing", "given", "refused"]


@dataclass(frozen=True)
class CovariateInput:
    """One covariate that a model needs, and whether the request gave it. `key` is the request's spelling of its
    name.
    """

    name: str
    kind: Literal["yes/no", "number", "category"]
    use: NeedUse
    key: str | None
    status: _Status
    too_few: Notice | None = None
    unknown: bool = False


def covariate_inputs(model: Model, answers: Answers) -> list[CovariateInput]:
    """Each of a model's covariates, checked against the values that the request gave."""
    sample, asked = model.fitted.sample, []
    for covariate, values in zip(sample.covariates, sample.values.T, strict=True):
        key = find_name(covariate.name, answers)
        value = None if key is None else answers[key]
        status: _Status = "missing"
        too_few = None
        if value is not None and says_unknown(value):
            status = "given"
        elif value is not None and str(value).strip():
            try:
                too_few = rare_level(sample, patient_values(sample, {covariate.name: value}))
                status = "refused" if too_few else "given"
            except InputError:
                status = "refused"
        if covariate.kind == "number":
            codes = [f"{code:g}" for code in sorted(set(values))] if len(set(values)) == 2 else []
            if is_year(covariate.name, values):
                codes, values = [], np.append(values, datetime.now(UTC).year)
            use = NeedUse(model_id=model.id, minimum=values.min(), maximum=values.max(), levels=codes)
        else:
            use = NeedUse(model_id=model.id, levels=list(covariate.levels or ("no", "yes")))
        use = use.model_copy(update={"may_be_unknown": True})
        kind = "category" if covariate.kind == "text" else covariate.kind
        unknown = value is not None and says_unknown(value)
        asked.append(CovariateInput(covariate.name, kind, use, key, status, too_few, unknown))
    return asked


def why_unanswered(asked: Sequence[CovariateInput]) -> Notice | None:
    """Why a model cannot score this patient yet, or None."""
    if refused := next((each for each in asked if each.status == "refused"), None):
        use = refused.use
        covered = " or ".join(use.levels) or f"a number from {use.minimum:g} to {use.maximum:g}"
        text = f"This model's cohort does not cover the patient's {refused.name}. It takes {covered}."
        return refused.too_few or Notice("covariate_not_covered", text, covariates=[refused.name])
    if missing := [each.name for each in asked if each.status == "missing"]:
        return Notice("covariate_needed", f"Give the patient's {', '.join(missing)}.", covariates=missing)
    if len(unknown := [each.name for each in asked if each.unknown]) > 1:
        text = (
            f"A risk is averaged over one unknown value at most. Give the patient's {' or '.join(unknown)}."
        )
        return Notice("covariate_needed", text, covariates=unknown)
    return None


def covariate_needs(asked: Sequence[CovariateInput]) -> list[Need]:
    """The covariates to ask for, each once however many models need it."""
    alike: dict[tuple[str, str], list[CovariateInput]] = defaultdict(list)
    for each in asked:
        alike[find_name(each.name, {name for name, _ in alike}) or each.name, each.kind].append(each)
    needs = []
    for (name, _), group in alike.items():
        uses, statuses = [each.use for each in group], {each.status for each in group}
        levels = list(dict.fromkeys(level for use in uses for level in use.levels))
        needs.append(
            Need(
                field="patient",
                name=name,
                kind=group[0].kind,
                levels=levels if all(use.levels for use in uses) else [],
                minimum=min((use.minimum for use in uses if use.minimum is not None), default=None),
                maximum=max((use.maximum for use in uses if use.maximum is not None), default=None),
                status="refused"
                if "refused" in statuses
                else "missing"
                if "missing" in statuses
                else "given",
                models=uses,
            )
        )
    return needs


def course_needs(
    models: Sequence[Model],
    protocol: Protocol | None,
    plans: Sequence[PatientPlan],
    published_ids: Sequence[str],
) -> list[Need]:
    """The number of fractions and the prescription, where a goal or a model needs them."""
    goals, needs = list(enumerate(protocol.goals if protocol else ())), []
    in_eqd2 = [
        NeedUse(model_id=model.id) for model in models if model.fitted.sample.eqd2_alpha_beta is not None
    ]
    # A published model checks the fractionation even where it converts nothing.
    in_eqd2 += [NeedUse(model_id=each) for each in published_ids]
    if (positions := [k for k, goal in goals if goal.eqd2_alpha_beta]) or in_eqd2:
        needs.append(
            Need(
                field="fractions",
                name="Number of fractions",
                kind="number",
                minimum=1,
                maximum=200,
                status="given" if all(plan.has_fractions for plan in plans) else "missing",
                models=in_eqd2,
                goals=positions,
                suggested=protocol.fractions if protocol else None,
            )
        )
    if positions := [k for k, goal in goals if goal.dose_unit == "%"]:
        needs.append(
            Need(
                field="prescription_gy",
                name="Prescribed dose (Gy)",
                kind="number",
                minimum=0.1,
                maximum=200,
                status="given" if all(plan.prescription_gy for plan in plans) else "missing",
                goals=positions,
            )
        )
    return needs


def unused_answers(asked: Sequence[CovariateInput], answers: Answers) -> list[str]:
    unused = [name for name in answers if name not in {each.key for each in asked}]
    return (
        [Notice("covariate_not_used", f"No model here uses {listed(unused)}.", covariates=unused)]
        if unused
        else []
    )
