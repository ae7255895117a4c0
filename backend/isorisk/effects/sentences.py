"""A constraint's two answers in plain words. The page, the model card and the command line all show these."""

from isorisk.effects.answers import Effect, Replanned, Sentences
from isorisk.wording import whole_percent


def sentences(effect: Effect, replanned: Replanned, name: str) -> Sentences:
    """`name` is the constraint as a reader should see it."""
    return Sentences(replanning=_replanning(effect, replanned, name), past_plans=_past_plans(effect))


def _replanning(effect: Effect, replanned: Replanned, name: str) -> str:
    risk, now, then = (
        f"the risk of {effect.endpoint}",
        effect.shown.before.estimate,
        replanned.shown.after.estimate,
    )
    if (
        replanned.verdict == "unsupported"
        or replanned.share_meeting is None
        or replanned.ntcp.estimate is None
    ):
        return f"There is too little data to say what re-planning to {name} would do to {risk}."
    if replanned.reason_code == "everyone_met":
        return f"Every past plan met {name}, so adopting it would leave {risk} at {now}."
    if replanned.reason_code == "no_dose_response":
        return f"This cohort cannot show that re-planning to {name} would lower {risk} from {now}."
    if replanned.at_most:
        return f"Re-planning to {name} could at most lower {risk} from {now} to {then}."
    passing = f"About {whole_percent(replanned.share_meeting)} of plans would then pass."
    if then == now:
        return f"Re-planning to {name} would leave {risk} at about {now}. {passing}"
    verb = "would" if replanned.verdict == "benefit" else "might"
    return f"Re-planning to {name} {verb} lower {risk} from {now} to {then}. {passing}"


def _past_plans(effect: Effect) -> str:
    lead, figure = "If every plan were like those that met it, the risk", effect.shown.after
    if effect.verdict == "unsupported":
        return "Too few past plans met it to say what the risk would be if every plan were like them."
    if effect.support.share_meeting == 1:
        return f"{lead} would be the same."
    if effect.verdict == "benefit" or figure.range is None:
        return f"{lead} would be {figure.estimate}."
    return f"{lead} could be anywhere from {figure.range}."
