"""The trust summary: each check of a model as green, amber or red, with one plain sentence."""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from isorisk.assessment.cross_validation import CrossValidation
from isorisk.assessment.guard.confounders import omitted_notice
from isorisk.assessment.guard.guard_findings import Check, Omitted, Status, Trust, TrustItem
from isorisk.assessment.guard.proxy_covariates import covariate_proxies
from isorisk.assessment.guard.screening import stored_omitted
from isorisk.assessment.model_description import DoseResponse, Performance
from isorisk.effects.answers import Effect
from isorisk.effects.effect import estimate_effect
from isorisk.effects.interventions import Interventions
from isorisk.notices import UNCODED, InputError, Notice, counted, listed
from isorisk.numerics.once import once
from isorisk.sample.cautions import EVENTS_PER_PARAMETER
from isorisk.sample.fractionation import stored_fractionation
from isorisk.sample.sample import Sample, answerable
from isorisk.surface.layering import FitReport

_AMPLE_EVENTS = 30
# Vittinghoff and McCulloch's floor for adjusting for confounders is 5 events a term.
_LEAST_EVENTS_PER_TERM = 5
_CLEAR_P_VALUE = 0.01
_PROBED_DOSES, _PROBED_QUANTILES, _LEAST_SPREAD = 5, (1 / 3, 1 / 2, 2 / 3), 0.25
_GOOD_SUPPORT, _POOR_SUPPORT = 0.9, 1 / 3
_FEW_DISAGREE, _MANY_DISAGREE = 0.1, 1 / 3
_GOOD_SLOPE, _GOOD_RATIO = (0.75, 1.33), (0.8, 1.25)


@dataclass(frozen=True, eq=False)
class TrustChecks:
    """The trust checks of a model of the full cohort, computed on first use and cached."""

    questions: Interventions
    report: FitReport
    dose_response: DoseResponse
    cross_validation: CrossValidation

    def summary(self, calibration: bool) -> Trust:
        """All the checks. Calibration is slow, so unless `calibration` is set it is given only if already cached."""
        later = unchecked("calibration", "Not checked yet: it needs cross-validation.")
        items = [*self._quick, self._calibration if calibration or "_calibration" in vars(self) else later]
        items.sort(key=lambda item: get_args(Check).index(item.check))
        return Trust(**self.questions.labels, status=worst(items), items=items)

    @once
    def _quick(self) -> list[TrustItem]:
        sample, effects = self.questions.fitted.sample, probes(self.questions)
        items = [events(sample), dose_response(self.dose_response), overlap(effects)]
        items += [confounders(stored_omitted(self.report)), agreement(effects, self.report)]
        if restating := covariate_proxies(sample):
            items.append(_item("covariates", "red", " ".join(each.message for each in restating)))
        if (schedules := stored_fractionation(self.report.details)) and schedules.mixed:
            items.append(_item("fractionation", "red", schedules.warnings()[0]))
        return items

    @once
    def _calibration(self) -> TrustItem:
        if self.questions.fitted.sample.endpoint.minority_count < EVENTS_PER_PARAMETER:
            return unchecked("calibration", "Not checked: there are too few events to tell.")
        try:
            methods = {each.method: each for each in self.cross_validation.plans.methods}
        except (InputError, ArithmeticError, np.linalg.LinAlgError):
            return unchecked(
                "calibration", "Not checked: the model cannot be fitted without some of its patients."
            )
        return calibration(methods.get("ensemble") or methods["functional"])


def worst(items: list[TrustItem]) -> Status:
    return max((item.status for item in items), key=get_args(Status).index)


def unchecked(check: Check, message: str) -> TrustItem:
    return TrustItem(check=check, status="amber", message=message, checked=False)


def events(sample: Sample) -> TrustItem:
    """Check that there are enough events, in all and for each covariate term."""
    rarer, terms = sample.endpoint.minority_count, sample.design.shape[1]
    what = "events" if rarer == sample.endpoint.events else "patients without the event"
    said = f"{rarer:,} {what} among {sample.size:,} patients"
    if rarer < EVENTS_PER_PARAMETER:
        return _item("events", "red", f"Only {said}: too few to plan by.")
    if rarer < EVENTS_PER_PARAMETER * terms:
        status: Status = "red" if rarer < _LEAST_EVENTS_PER_TERM * terms else "amber"
        wanted = f"{terms} covariate terms want about {EVENTS_PER_PARAMETER * terms}"
        return _item("events", status, f"{said}, where {wanted}. Merge rare levels, or adjust for less.")
    if rarer < _AMPLE_EVENTS:
        return _item("events", "amber", f"{said}: expect wide intervals.")
    return _item("events", "green", f"{said}: enough for its covariates.")


def dose_response(test: DoseResponse) -> TrustItem:
    """Grade the evidence of the permutation test for a dose-response."""
    if test.shown and test.p_value > _CLEAR_P_VALUE:
        return _item("dose_response", "amber", f"{test.message} The evidence is modest.")
    return _item("dose_response", "green" if test.shown else "red", test.message)


def probes(questions: Interventions) -> list[Effect]:
    """The effects of typical limits, on which overlap and agreement are checked.

    The limits are chosen without the outcomes: at doses where plans differ, and met by 1/3 to 2/3 of the plans.
    """
    sample = questions.fitted.sample
    doses = [dose for dose in sample.dose_gy if dose > 0 and answerable(np.equal(*sample.bounds_at(dose)))]
    spread = np.array([np.ptp(np.nanquantile(sample.axis_volume_at(dose), [0.25, 0.75])) for dose in doses])
    varied = np.array(doses)[(spread > 0) & (spread >= _LEAST_SPREAD * spread.max(initial=0))]
    effects = []
    for part in np.array_split(varied, _PROBED_DOSES):
        if part.size:
            at = questions.at(float(part[len(part) // 2]))
            limits = np.nanquantile(sample.axis_volume_at(at.dose_gy), _PROBED_QUANTILES)
            rounded = dict.fromkeys(float(f"{limit:.2g}") for limit in limits)
            effects += [estimate_effect(questions.limit(at, limit)) for limit in rounded]
    return [effect for effect in effects if effect.support.share_meeting != 1]


def overlap(effects: list[Effect]) -> TrustItem:
    """Check positivity: the share of typical limits that enough past plans met to estimate their effect."""
    if not effects:
        return _item(
            "overlap", "red", "Past plans differ too little, at any measured dose, to compare limits."
        )
    lacking = [effect for effect in effects if effect.verdict == "unsupported"]
    share = 1 - len(lacking) / len(effects)
    if not lacking:
        text = f"Enough past plans, among every kind of patient, met each of {len(effects)} typical limits."
        return _item("overlap", "green", text)
    example = max(lacking, key=lambda effect: effect.support.share_meeting or 0)
    return _item(
        "overlap",
        "green" if share >= _GOOD_SUPPORT else "amber" if share >= _POOR_SUPPORT else "red",
        f"{len(effects) - len(lacking)} of {len(effects)} typical limits have an answer. {example.constraint} has "
        f"none. {example.reason}",
    )


def confounders(omitted: Omitted | None) -> TrustItem:
    """Grade the search for omitted confounders: red if adjusting for one would move the dose effect much."""
    if omitted is None:
        return unchecked(
            "confounders",
            "Not checked: an earlier release stored this model without that search. Its cohort's fit form runs it.",
        )
    if serious := [each for each in omitted.confounders if each.serious]:
        return _item("confounders", "red", omitted_notice(serious))
    if omitted.confounders:
        names = listed((each.column for each in omitted.confounders), 5)
        text = (
            f"Left out, though predicting both the dose and the outcome: {names}. Adjusting would move the "
            "effect of dose by less than its standard error."
        )
        return _item("confounders", "amber", text)
    among = (
        f"Of {counted(omitted.columns_screened, 'column')} left out, none predicts both the dose and the outcome."
        if omitted.columns_screened
        else "The cohort has no other column that could be adjusted for."
    )
    return _item("confounders", "green", f"{among} What was never recorded cannot be checked.")


def calibration(scores: Performance) -> TrustItem:
    """Check the cross-validated calibration slope and observed-to-expected ratio.

    It is red if either interval excludes good calibration, and green if both estimates are good.
    """
    slope, ratio = scores.calibration_slope, scores.observed_to_expected
    if slope.estimate is None or ratio.estimate is None:
        return unchecked("calibration", "Not checked: the model gives unseen patients all the same risk.")
    pairs = ((slope, _GOOD_SLOPE), (ratio, _GOOD_RATIO))
    figures = f"slope {slope.estimate:.2f} and observed over predicted {ratio.estimate:.2f}, where 1 is ideal"
    said = "On patients left out of the fit, predicted risks"
    if any(
        (each.upper is not None and each.upper < low) or (each.lower is not None and each.lower > high)
        for each, (low, high) in pairs
    ):
        return _item("calibration", "red", f"{said} do not match what happened: {figures}.")
    if all(low <= (each.estimate or 0) <= high for each, (low, high) in pairs):
        return _item("calibration", "green", f"{said} match what happened: {figures}.")
    return _item("calibration", "amber", f"{said} may be off, though the data cannot be sure: {figures}.")


def agreement(effects: list[Effect], report: FitReport) -> TrustItem:
    """Check that the model's effects agree with the doubly robust estimates, and that its sampler converged."""
    checked = [e for e in effects if e.verdict != "unsupported" and e.doubly_robust.upper is not None]
    apart = [e for e in checked if any(notice.code == "check_disagrees" for notice in e.notices)]
    chains = next((text for text in report.warnings if _is_about_chains(Notice.of(text))), None)
    if not checked:
        return unchecked(
            "agreement",
            f"Not checked: no typical limit has an answer with an interval. {chains or ''}".strip(),
        )
    share, check = len(apart) / len(checked), "an independent check from the outcomes alone"
    status: Status = (
        "red" if share > _MANY_DISAGREE else "amber" if chains or share > _FEW_DISAGREE else "green"
    )
    text = (
        f"The answer disagrees with {check} at {len(apart)} of {len(checked)} typical limits, such as "
        f"{apart[0].constraint}."
        if apart
        else f"The answer agrees with {check} at {counted(len(checked), 'typical limit')}."
    )
    return _item("agreement", status, f"{text} {chains}" if chains else text)


def _is_about_chains(notice: Notice) -> bool:
    # Release 0.1.0 stored the text alone.
    stored = notice.code == UNCODED and "The sampler has not converged" in notice
    return stored or notice.code in ("not_converged", "chains_disagree")


def _item(check: Check, status: Status, message: str) -> TrustItem:
    return TrustItem(check=check, status=status, message=str(message))
