"""What is taken out of each kind of result before a planner gets it. No rule changes a headline that has support.

A rule gives the fields to replace. `bands` is the setting that hides single DVHs: whatever moves by one patient's
outcome or covariates as a limit passes that patient's curve then goes too.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from pydantic import BaseModel

from isorisk.assessment.diagnostics.atlas import Atlas
from isorisk.assessment.diagnostics.ordering import Ordering
from isorisk.assessment.diagnostics.positivity import Positivity
from isorisk.assessment.diagnostics.slice_overlay import Slices
from isorisk.assessment.guard.guard_findings import TrustItem
from isorisk.assessment.model_description import CohortCurves, CurveBand, ModelSummary, Scores
from isorisk.assessment.sample_size import PatientsNeeded
from isorisk.effects.answers import (
    AtLevel,
    BothAnswers,
    ByGrade,
    Effect,
    OverTime,
    ReplannedCurves,
    Sentences,
)
from isorisk.effects.finder.suggestions import Suggestions
from isorisk.notices import Notice
from isorisk.results import Interval, NoticeInfo, Warned, as_grid
from isorisk.sample.population import FEWEST_PATIENTS
from isorisk.service.access.actors import ForbiddenError
from isorisk.service.access.small_groups import SmallGroups, is_small
from isorisk.wording import ShownRisks

Changes: TypeAlias = dict[str, Any]
Rule: TypeAlias = Callable[[Any, SmallGroups, bool], Changes]

_ASK = "A physicist can see the details."
_THIN = f"Too few past plans met this among some kinds of patient. {_ASK}"
_WITHOUT_TALLIES = {
    "thin_groups": f"The answer does not speak for a few patients, of a kind that seldom met this. {_ASK}",
    "few_events": "Very few of the patients who met this had the complication, so the constrained NTCP leans on "
    "the model. Go by its interval.",
    "check_disagrees": "The model's estimate lies outside the interval from the outcomes alone, so the model may "
    "not fit here. Be wary of this answer.",
}
_LEFT_OUT = ("left_out_with_outcome", "left_out_with_dose")
_BIASED = f"A few patients who were left out differ from those kept, so the risks may be biased. {_ASK}"
_ABOUT_A_FEW = f"The model has a warning about a group of fewer than {FEWEST_PATIENTS} patients. {_ASK}"
_NO_RISKS = "Absolute risks are withheld for this subgroup, since they could single out a few patients."
_NO_WEIGHTS = Notice(
    "withheld",
    f"Weights, balance and kinds of patient are withheld, since they could single out a few. {_ASK}",
)


def _reworded(result: Warned, reword: Callable[[NoticeInfo], str | None]) -> Changes:
    notices = [
        NoticeInfo(code=each.code, text=text) if (text := reword(each)) else each for each in result.notices
    ]
    return {"notices": notices, "warnings": [each.notice() for each in notices]}


def _splits_off_a_few(effect: Effect) -> bool:
    meeting, share = effect.support.patients_meeting, effect.support.share_meeting
    return is_small(meeting) or bool(meeting and share and is_small(round(meeting / share) - meeting))


def _warned(result: Warned, groups: SmallGroups, bands: bool) -> Changes:
    def reword(notice: NoticeInfo) -> str | None:
        if notice.code in _LEFT_OUT and notice.fields.get("reason") in groups.left_out:
            return _BIASED
        return _ABOUT_A_FEW if groups.named_in(notice.text) else None

    return _reworded(result, reword)


def _effect(effect: Effect, groups: SmallGroups, bands: bool) -> Changes:
    counts, hidden = effect.counts, bands or not groups.counts_are_safe or _splits_off_a_few(effect)
    # Among only some of the patients, as for what one constraint adds to others, any group may be small.
    partial = counts is not None and counts.met_patients + counts.failed_patients < groups.patients

    def reword(notice: NoticeInfo) -> str | None:
        small = notice.code == "thin_groups" and (partial or groups.named_in(notice.text))
        return _WITHOUT_TALLIES.get(notice.code) if hidden or small else None

    changes = _reworded(effect, reword)
    if effect.reason_code == "thin_groups" and (hidden or partial or groups.named_in(effect.reason)):
        changes["reason"] = _THIN
    if hidden:
        changes |= {"counts": None, "doubly_robust": Interval()}
    if is_small(effect.support.patients_meeting):
        changes |= {"support": effect.support.model_copy(update={"max_weight": None}), "other_organs": []}
    if effect.supported_part and "reason" in changes:
        # Its subgroup would name the small group, and with the whole cohort it would give that group's outcomes.
        changes["supported_part"] = None
    return changes


def without_risks(result: BaseModel) -> Changes:
    """Leave a result its ratios and verdicts alone. One that is all absolute risks is refused."""
    if not isinstance(result, BothAnswers | AtLevel):
        if "ntcp_observed" in type(result).model_fields:
            raise ForbiddenError(f"{_NO_RISKS} Ask for the whole cohort.", "withheld")
        return {}
    changes: Changes = dict.fromkeys(("ntcp_observed", "ntcp_constrained", "risk_difference"), Interval())
    if replanned := result.replanned:
        shown = ShownRisks.of(Interval(), Interval(), Interval(), replanned.risk_ratio)
        changes["replanned"] = replanned.model_copy(
            update={"ntcp": Interval(), "risk_difference": Interval(), "shown": shown}
        )
    if isinstance(result, BothAnswers) and result.sentences:
        changes["sentences"] = Sentences(
            replanning=f"{result.replanned.reason if result.replanned else ''} {_NO_RISKS}".strip(),
            past_plans=f"{result.reason} {_NO_RISKS}",
        )
    return changes


def _suggestions(found: Suggestions, groups: SmallGroups, bands: bool) -> Changes:
    """A tier's share tells which kind of patient has each curve."""
    return {"tiers": None} if bands else {}


def _positivity(found: Positivity, groups: SmallGroups, bands: bool) -> Changes:
    """Withhold the weights and every kind of patient if one kind is small, since the totals would give it away."""
    effect = found.effect
    few = groups.names or any(is_small(kind.patients) for kind in found.kinds) or _splits_off_a_few(effect)
    if groups.counts_are_safe and not (few or bands):
        return {}
    told = {
        "warnings": [*effect.warnings, _NO_WEIGHTS],
        "notices": [*effect.notices, NoticeInfo(**_NO_WEIGHTS.plain())],
    }
    emptied: Changes = {name: [] for name in ("weights", "check_weights", "balance", "kinds")}
    return emptied | {"effect": effect.model_copy(update=told)}


def _over_time(found: OverTime, groups: SmallGroups, bands: bool) -> Changes:
    hidden = {"crude": None, "at_risk": None}
    return {
        "times": [
            each if groups.counts_are_safe and not is_small(each.at_risk) else each.model_copy(update=hidden)
            for each in found.times
        ]
    }


def _by_grade(found: ByGrade, groups: SmallGroups, bands: bool) -> Changes:
    """The counts are cumulative, so one also goes when it lies within a few of the last one shown."""
    grades, last = [], groups.patients
    for each in found.grades:
        count = each.patients or 0
        shown = groups.counts_are_safe and not is_small(count) and not is_small(last - count)
        grades.append(each if shown else each.model_copy(update={"patients": None} | without_risks(each)))
        last = count if shown else last
    return {"grades": grades}


def _summary(summary: ModelSummary, groups: SmallGroups, bands: bool) -> Changes:
    kept = _without_terms(summary.covariate_effects, groups)
    return _warned(summary, groups, bands) | {
        "covariates": [
            each.model_copy(update={"yes": None}) if each.name in groups.columns else each
            for each in summary.covariates
        ],
        "covariate_effects": kept,
        "odds_ratios": [each for each in summary.odds_ratios if each.term in kept],
        "details": _without_terms(summary.details, groups),
    }


def _without_terms(value: Any, groups: SmallGroups) -> Any:
    """Remove each entry about a small group, since its coefficient would reveal those patients' outcomes."""

    def is_term(name: object) -> bool:
        return isinstance(name, str) and (name in groups.columns or groups.named_in(name))

    if isinstance(value, dict):
        return {key: _without_terms(each, groups) for key, each in value.items() if not is_term(key)}
    if isinstance(value, list):
        kept = (each for each in value if not (isinstance(each, dict) and is_term(each.get("term"))))
        return [_without_terms(each, groups) for each in kept]
    return value


def _trust_item(item: TrustItem, groups: SmallGroups, bands: bool) -> Changes:
    if not groups.named_in(item.message):
        return {}
    return {
        "message": f"Some typical limits have no answer. {_THIN}" if item.check == "overlap" else _ABOUT_A_FEW
    }


def _patients_needed(found: PatientsNeeded, groups: SmallGroups, bands: bool) -> Changes:
    """Use the effect's reason, which is already screened, in place of a message that may name a small group."""
    return {"message": found.effect.reason} if found.effect.reason_code == "thin_groups" else {}


def _scores(scores: Scores, groups: SmallGroups, bands: bool) -> Changes:
    return {"calibration": [each for each in scores.calibration if not is_small(each.patients)]}


def _ordering(found: Ordering, groups: SmallGroups, bands: bool) -> Changes:
    curves = (found.deepest.through_lower, found.deepest.through_higher) if found.deepest else ()
    return {"deepest": None} if any(is_small(curve.patients) for curve in curves) else {}


def _replanned_curves(found: ReplannedCurves, groups: SmallGroups, bands: bool) -> Changes:
    """A mean curve is withheld if it is of a few plans. With `bands` all are, since it steps with each patient's."""
    if bands or is_small(found.patients):
        return dict.fromkeys(("patients", "today", "replanned", "met"))
    return {}


def _single_outcomes(result: object, groups: SmallGroups, bands: bool) -> Changes:
    if bands:
        raise ForbiddenError(
            "This view steps with each patient's outcome, and this server shows planners bands only. Ask a physicist.",
            "withheld",
        )
    return {}


def _atlas(atlas: Atlas, groups: SmallGroups, bands: bool) -> Changes:
    patients = np.array(atlas.patients)
    few = (patients > 0) & (patients < FEWEST_PATIENTS)
    return _single_outcomes(atlas, groups, bands) | {
        name: np.where(few, None, np.array(getattr(atlas, name), dtype=object)).tolist()  # type: ignore[call-overload]
        for name in ("events", "incidence", "lower", "upper")
    }


def _curves(curves: CohortCurves, groups: SmallGroups, bands: bool) -> Changes:
    """Replace single DVHs by bands, where the server shows planners no single curve.

    Mean ± one deviation, and not percentiles: where curves do not cross, a percentile is one patient's curve.
    """
    if not bands:
        return {}
    volume, found = np.array(curves.volume, dtype=float), []
    changes: Changes = {"volume": [], "event": []}
    for event, name in ((False, "mean_without_event"), (True, "mean_with_event")):
        own = np.ma.masked_invalid(volume[[each is event for each in curves.event]])
        enough = own.count(axis=0) >= FEWEST_PATIENTS
        changes[name] = [mean if ok else None for mean, ok in zip(getattr(curves, name), enough, strict=True)]
        if enough.any():
            edges = (own.mean(axis=0) + np.array([[-1], [1]]) * own.std(axis=0)).filled(np.nan)
            top = 1 if curves.volume_unit == "fraction" else np.inf
            lower, upper = as_grid(np.where(enough, edges.clip(0, top), np.nan), digits=4)
            found.append(CurveBand(event=event, patients=len(own), lower=lower, upper=upper))
    return changes | {"bands": found}


RULES: dict[type, Rule] = {
    Effect: _effect,
    Suggestions: _suggestions,
    Positivity: _positivity,
    OverTime: _over_time,
    ByGrade: _by_grade,
    ModelSummary: _summary,
    TrustItem: _trust_item,
    Scores: _scores,
    PatientsNeeded: _patients_needed,
    Ordering: _ordering,
    Atlas: _atlas,
    Slices: _single_outcomes,
    CohortCurves: _curves,
    ReplannedCurves: _replanned_curves,
    Warned: _warned,
}
"""The first that fits a result applies."""
