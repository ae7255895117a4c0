"""Tiers: where one group of patients cannot meet the limits that suit the others, it gets looser ones of its own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from isorisk.arrays import Bools
from isorisk.effects.constraint_sets import ConstraintSet, together
from isorisk.effects.finder.rankings import Candidate, PastPlans, answer_of
from isorisk.effects.finder.search import Searched
from isorisk.effects.finder.suggestions import Request, Tier, Tiers
from isorisk.effects.weighting.support import CovariateGroup, covariate_groups
from isorisk.notices import InputError
from isorisk.wording import percent

# A group cannot meet a limit if under a quarter of its plans do, and under half as many as of the others' plans.
_SELDOM, _AGAINST_OTHERS = 0.25, 0.5
_FEWEST_PATIENTS, _LEAST_PART = 20, 0.1
_USUAL_SHARE = 0.5


class HardGroup(NamedTuple):
    """A group that cannot meet some limits: its `patients`, and which of the ranking's `cases` are theirs."""

    limits: ConstraintSet
    patients: CovariateGroup
    cases: Bools
    share: float
    others_share: float


def tiers_for(searched: Searched, lead: Candidate, request: Request) -> Tiers | None:
    """Two tiers in place of the leading set, or None if no group needs its own."""
    hard = _hard_group(searched, lead.limits, lead.passes) or _blocking_group(searched, lead, request)
    if hard is None:
        return None
    questions = searched.ranking.interventions
    looser = _loosened(searched, hard, min(hard.others_share, max(request.min_share or 0, _USUAL_SHARE)))
    if looser is None:
        return None
    try:
        others = _tier(searched, hard.patients.complement, hard.limits)
        own = _tier(searched, hard.patients.condition, looser)
    except InputError:
        # Too few have a known outcome, or this kind of model answers for no subgroup.
        return None
    if others.ntcp.estimate is None or (hard.limits is not lead.limits and others.verdict != "benefit"):
        return None
    part, in_words = float(hard.patients.members.mean()), searched.ranking.share_in_words
    text = (
        f"Among patients with {own.subgroup[-1]}, {in_words(hard.share)} {questions.name(hard.limits)}, against "
        f"{hard.others_share:.0%} of the others. They could have {questions.name(looser)} as a tier of their own."
    )
    overall = None
    if own.ntcp.estimate is not None:
        overall = part * own.ntcp.estimate + (1 - part) * others.ntcp.estimate
        text += f" With both tiers the risk would be about {percent(overall)}."
    return Tiers(others=others, group=own, ntcp=overall, text=text)


def _hard_group(searched: Searched, limits: ConstraintSet, passes: Bools) -> HardGroup | None:
    found = []
    for group in covariate_groups(searched.ranking.interventions.fitted.sample):
        members = group.members
        if min(members.sum(), (~members).sum()) >= max(_FEWEST_PATIENTS, _LEAST_PART * len(members)):
            cases = members[searched.ranking.patients]
            share, others_share = float(passes[cases].mean()), float(passes[~cases].mean())
            if share < min(_SELDOM, _AGAINST_OTHERS * others_share):
                found.append(HardGroup(limits, group, cases, share, others_share))
    return max(found, key=lambda each: each.others_share - each.share, default=None)


def _blocking_group(searched: Searched, lead: Candidate, request: Request) -> HardGroup | None:
    """By past plans, a limit that one group never met has no answer, however well it would serve the others.

    This is the best such limit for the others, if it serves them better than the leading set does.
    """
    ranking = searched.ranking
    if not isinstance(ranking, PastPlans) or (request.target_ntcp or 0) >= lead.ntcp:
        return None
    scored = {each.limits for each in searched.candidates}
    least_share = request.min_share or _USUAL_SHARE

    def gain(hard: HardGroup) -> float:
        risks, others = ranking.plan_risks(hard.limits.organs), ~hard.cases
        return float(risks[others & lead.passes].mean() - risks[others & hard.limits.plans.met].mean())

    unanswered = (each for ladder in searched.ladders for each in ladder if each not in scored)
    found = filter(None, (_hard_group(searched, each, each.plans.met) for each in unanswered))
    useful = [
        each for each in found if each.others_share >= least_share and (~each.cases & lead.passes).any()
    ]
    return max((each for each in useful if gain(each) > 0), key=gain, default=None)


def _loosened(searched: Searched, hard: HardGroup, wanted_share: float) -> ConstraintSet | None:
    """The same metrics at the strictest round levels that this share of the group passes."""
    rungs = []
    for ladder in searched.ladders:
        for k, limit in enumerate(ladder):
            if limit.members[0] in hard.limits.members:
                rungs.append([(each, searched.ranking.passes(each)[hard.cases]) for each in ladder[k::-1]])
    for level in np.linspace(wanted_share, 1, 21):
        chosen = [_first_passed(each, level) for each in rungs]
        kept = [each for each in chosen if each]
        if kept and np.all([passes for _, passes in kept], axis=0).mean() >= wanted_share:
            return together([limit for limit, _ in kept])
    return None


def _first_passed(
    rungs: Sequence[tuple[ConstraintSet, Bools]], share: float
) -> tuple[ConstraintSet, Bools] | None:
    return next((rung for rung in rungs if rung[1].mean() >= share), None)


def _tier(searched: Searched, condition: str, limits: ConstraintSet) -> Tier:
    view = searched.ranking.interventions.narrowed((condition,))
    effect = view.answer(view.frame(view.read(limits.text)), with_supported_part=False)
    own = answer_of(effect, searched.ranking.by)
    return Tier(
        subgroup=effect.subgroup,
        constraint=effect.constraint,
        limits=effect.limits,
        share_meeting=own.share,
        ntcp_observed=effect.ntcp_observed,
        ntcp=own.ntcp,
        verdict=own.verdict,
    )
