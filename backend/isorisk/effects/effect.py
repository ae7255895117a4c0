"""The effect of an intervention: its estimates, the checks on them, and the verdict."""

import numpy as np

from isorisk.effects import verdict
from isorisk.effects.answers import Counts, Effect, Support
from isorisk.effects.estimators.interface import Estimates, Intervention
from isorisk.effects.weighting.adjustment import Weighting
from isorisk.notices import Notice
from isorisk.sample.sample import answerable

_NO_SUPPORT = Support(patients_meeting=None, share_meeting=None, effective_sample_size=None, max_weight=None)


def estimate_effect(intervention: Intervention) -> Effect:
    """Estimate an intervention's effect, by the one set of rules for support, cautions and verdict."""
    adjustment, estimator, known = intervention.adjustment, intervention.estimator, intervention.known
    unknown, patients = int((~known).sum()), len(known)
    if not answerable(known):
        text = f"The curves of {unknown} of {patients} patients do not say whether their plans met this."
        reason = Notice("curves_undecided", f"{text} {intervention.remedy}".strip())
        baseline = Estimates(estimator.observed_ntcp(intervention))
        return _effect(intervention, None, ("unsupported", reason), [], baseline)

    weighting, warnings = adjustment.weigh(intervention.met, known), list[str]()
    if unknown:
        text = f"Left out: {unknown} of {patients} patients, whose curves do not say whether they met this."
        warnings.append(Notice("left_out", f"{text} {intervention.remedy}".strip(), count=unknown))
    if not weighting.overlap.supported[0] and not weighting.everyone_met:
        baseline = Estimates(estimator.observed_ntcp(intervention))
        return _effect(intervention, weighting, verdict.unsupported(weighting), warnings, baseline)

    robust = adjustment.doubly_robust(weighting)
    estimates = estimator.estimate(intervention, weighting, robust)
    decision: verdict.Decision
    if weighting.everyone_met:
        decision = ("inconclusive", verdict.EVERYONE_MET)
        warnings.append(verdict.EVERYONE_MET)
    else:
        decision = verdict.decide(estimates.risk_ratio, robust.observed)
        warnings += verdict.cautions(weighting, adjustment.sample.endpoint.outcome, estimates, estimator)
    return _effect(intervention, weighting, decision, warnings, estimates)


def _effect(
    intervention: Intervention,
    weighting: Weighting | None,
    decision: verdict.Decision,
    warnings: list[str],
    estimates: Estimates,
) -> Effect:
    outcome, reason = decision
    return Effect(
        **intervention.labels,
        **estimates._asdict(),
        estimator=intervention.estimator.name,
        e_value=verdict.e_values(estimates.risk_ratio),
        verdict=outcome,
        reason=reason,
        reason_code=reason.code,
        support=weighting.support() if weighting else _NO_SUPPORT,
        counts=_counts(intervention) if weighting and intervention.met.dtype == bool else None,
        warnings=[*intervention.warnings, *warnings],
    )


def _counts(intervention: Intervention) -> Counts:
    had_event = intervention.adjustment.sample.endpoint.outcome > 0
    met, failed = (intervention.met > 0) & intervention.known, (intervention.met == 0) & intervention.known
    return Counts(
        met_patients=int(np.sum(met)),
        met_events=int(np.sum(met & had_event)),
        failed_patients=int(np.sum(failed)),
        failed_events=int(np.sum(failed & had_event)),
    )
