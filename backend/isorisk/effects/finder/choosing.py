"""Answers a request from a search: the best sets, or else the nearest one and the reason."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice

import numpy as np

from isorisk.effects.answers import Question
from isorisk.effects.finder.rankings import Answer, Candidate, PastPlans, Replanned, answer_of
from isorisk.effects.finder.search import LEAST_SHARE, Search, Searched
from isorisk.effects.finder.suggestions import Finding, Request, Suggestion, Suggestions, TradePoint
from isorisk.effects.finder.tiers import tiers_for
from isorisk.effects.interventions import Interventions
from isorisk.numerics.once import once
from isorisk.numerics.resampling import enclose
from isorisk.progress import Progress
from isorisk.results import Interval
from isorisk.wording import percent, ratio, shown, whole_percent

# A further limit must add this share of the largest benefit that any candidate has.
_WORTH_A_LIMIT = 0.05
_TRADE_SHARES = np.arange(LEAST_SHARE, 0.951, 0.05).round(2)
# Neighbouring volume limits say the same thing, so suggestions keep this share of the dose range apart.
_LEAST_SEPARATION = 0.07


class Finder:
    """The finder of one model or view. Each search runs on first use, and is kept."""

    def __init__(self, interventions: Interventions) -> None:
        @cache
        def search(by: Question, every_kind: bool) -> Search:
            return Search(
                (Replanned if by == "replanning" else PastPlans)(interventions), every_kind=every_kind
            )

        self._search, self._choice = search, cache(Choice)

    def find(self, request: Request, progress: Progress) -> Suggestions:
        search = self._search(request.by, request.most_limits is not None)
        return self._choice(search.up_to(request.most_limits or 1, progress)).answer(request)


class Choice:
    """Chooses among a search's candidates. Every figure that it gives is the one that asking for that set gives."""

    def __init__(self, searched: Searched) -> None:
        self._searched, self._ranking = searched, searched.ranking
        self._questions = searched.ranking.interventions
        self._in_full = cache(self._suggestion)

    def answer(self, request: Request) -> Suggestions:
        allowed = [each for each in self._searched.candidates if each.share >= (request.min_share or 0)]
        ranked = (
            self._lowest_first(allowed)
            if request.target_ntcp is None
            else self._easiest_first(allowed, request.target_ntcp)
        )
        chosen = list(islice(self._sure(ranked), request.count))
        finding, lead, message = (
            ("found", chosen[0], self._found(request)) if chosen else self._why_none(request, allowed, ranked)
        )
        return Suggestions(
            **self._questions.labels,
            by=request.by,
            suggestions=list(map(self._offered, chosen)),
            nearest=self._offered(lead) if lead and not chosen else None,
            tiers=tiers_for(self._searched, lead, request) if lead and self._responds else None,
            trade=self._trade,
            ntcp_observed=self._observed,
            constraints_searched=self._searched.tried,
            critical_value=self._searched.critical_value,
            finding=finding,
            message=message,
        )

    def _lowest_first(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        lowest = min((each.ntcp for each in self._searched.candidates), default=0.0)
        per_limit = _WORTH_A_LIMIT * max((self._observed.estimate or 0) - lowest, 0)
        return sorted(candidates, key=lambda each: (each.ntcp + per_limit * each.size, -each.share))

    def _easiest_first(self, candidates: Sequence[Candidate], target: float) -> list[Candidate]:
        """Those that reach a target: the fewest limits first, then those that the most plans pass."""
        reaching = [each for each in candidates if each.ntcp <= target]
        reaching.sort(key=lambda each: (each.size, -each.share, -each.ntcp if each.share == 1 else each.ntcp))
        return reaching

    def _sure(self, ranked: Sequence[Candidate]) -> Iterator[Candidate]:
        """Those whose benefit holds after allowing for the search, each unlike the ones before it."""
        taken: list[Candidate] = []
        for each in ranked:
            if not any(self._alike(each, other) for other in taken) and self._is_benefit(each):
                taken.append(each)
                yield each

    def _is_benefit(self, candidate: Candidate) -> bool:
        # The full answer is slow, and is needless where the draws leave no hope of a benefit.
        if not self._responds or candidate.upper >= 1:
            return False
        found = self._in_full(candidate)
        return self._own(candidate).verdict == "benefit" and (found.simultaneous_risk_ratio.upper or 1) < 1

    def _alike(self, one: Candidate, other: Candidate) -> bool:
        near_gy = _LEAST_SEPARATION * self._questions.fitted.sample.dose_gy[-1]
        if one.size == other.size == 1 and one.limits.organs == other.limits.organs:
            first, second = one.limits.members[0].limit, other.limits.members[0].limit
            if first.kind == second.kind == "V":
                return bool(abs(first.dose_gy - second.dose_gy) < near_gy)
        return one.metrics >= other.metrics

    def _suggestion(self, candidate: Candidate) -> Suggestion:
        effect = self._questions.answer(self._questions.frame(candidate.limits), with_supported_part=False)
        own, z = answer_of(effect, self._ranking.by), self._searched.critical_value or 0
        risk_ratio, ntcp = map(
            enclose, (own.risk_ratio, own.ntcp), self._ranking.simultaneous(candidate.limits, effect, z)
        )
        text = f"Risk {shown(ntcp, percent)}, ratio {shown(risk_ratio, ratio)}. "
        text += f"{'At most ' if own.at_most else ''}{self._ranking.share_in_words(own.share or 0)} it."
        text = " ".join([text, *own.cautions])
        return Suggestion(
            effect=effect, simultaneous_risk_ratio=risk_ratio, simultaneous_ntcp=ntcp, text=text
        )

    def _offered(self, candidate: Candidate) -> Suggestion:
        """With the effect's supported part too, which is slow and matters only to a set that is shown."""
        effect = self._questions.answer(self._questions.frame(candidate.limits))
        return self._in_full(candidate).model_copy(update={"effect": effect})

    def _own(self, candidate: Candidate) -> Answer:
        return answer_of(self._in_full(candidate).effect, self._ranking.by)

    @property
    def _responds(self) -> bool:
        return self._questions.plan_models().responds

    @once
    def _observed(self) -> Interval:
        first = next((ladder[0] for ladder in self._searched.ladders), None)
        if first is None:
            return Interval()
        intervention = self._questions.frame(first)
        return intervention.estimator.observed_ntcp(intervention)

    @once
    def _trade(self) -> list[TradePoint]:
        ranked = self._lowest_first(self._searched.candidates)
        best = dict.fromkeys(
            next((each for each in ranked if each.share >= least), None) for least in _TRADE_SHARES
        )
        return [
            TradePoint(
                constraint=each.limits.text,
                limits=list(each.limits.limits),
                share_meeting=each.share,
                ntcp=self._in_full(each).simultaneous_ntcp,
                benefit=self._is_benefit(each),
            )
            for each in filter(None, best)
        ]

    def _found(self, request: Request) -> str:
        text = f"These still show a benefit after allowing for a search over {self._scope}."
        now, target = self._observed.estimate or 0, request.target_ntcp
        if target is not None and target >= now:
            return f"The risk as treated, {percent(now)}, is within the target already. {text}"
        return (
            text
            if target is None
            else f"{text} Each is estimated to reach the target, and may fall short of it."
        )

    def _why_none(
        self, request: Request, allowed: list[Candidate], ranked: list[Candidate]
    ) -> tuple[Finding, Candidate | None, str]:
        """The first thing that stands in the way, the candidate that came nearest, and the words for both."""
        candidates, in_words = self._searched.candidates, self._ranking.share_in_words
        if not candidates:
            return (
                "no_limits",
                None,
                "No limit was met by enough past plans and failed by others. Add patients.",
            )
        if not allowed:
            nearest = max(candidates, key=lambda each: each.share)
            text = f"Of {self._scope}, none that changes a plan is passed that often. At best {in_words(nearest.share)}"
            return "share_out_of_reach", nearest, f"{text} {self._name(nearest)}. Lower the share."
        nearest = (ranked or self._lowest_first(allowed))[0]
        own, name = self._own(nearest), self._name(nearest)
        risk = percent(own.ntcp.estimate or 0)
        if not self._responds:
            p_value = self._questions.plan_models().p_value
            text = f"This cohort shows no dose-response (p = {p_value:.2g}), so the best of {self._scope} may be luck."
            return (
                "no_dose_response",
                nearest,
                f"{text} Add patients, or test a limit chosen on clinical grounds.",
            )
        if not ranked:
            return "target_out_of_reach", nearest, self._out_of_reach(request, nearest)
        if own.at_most:
            text = f"Re-planning to {name} could at most lower the risk to {risk}. {own.reason}"
        elif own.verdict == "benefit":
            text = f"{name} gives {risk}, and alone it reads as a benefit. As the pick of {self._scope} it may be luck:"
            text += " allowing for the search, its range includes no change."
        else:
            text = f"{name} is estimated to give {risk}, but no benefit is sure. {own.reason}"
        return "benefit_unsure", nearest, text

    def _out_of_reach(self, request: Request, nearest: Candidate) -> str:
        target, own = request.target_ntcp or 0, self._own(nearest)
        least = whole_percent(max(request.min_share or 0, LEAST_SHARE))
        lowest = f"{'at best' if own.at_most else 'about'} {percent(own.ntcp.estimate or 0)}"
        text = (
            f"Of {self._scope}, none that at least {least} of plans "
            f"{'would pass' if request.by == 'replanning' else 'met'} reaches {percent(target)}. "
            f"The lowest risk within reach is {lowest}, by {self._name(nearest)}."
        )
        if stricter := self._easiest_first(self._searched.candidates, target):
            easiest = max(stricter, key=lambda each: each.share)
            text += f" {self._name(easiest)} would reach it, but only {self._ranking.share_in_words(easiest.share)} it."
        return text

    @property
    def _scope(self) -> str:
        sets = any(each.size > 1 for each in self._searched.candidates)
        return f"{self._searched.tried:,} {'limits and sets' if sets else 'limits'} at round numbers"

    def _name(self, candidate: Candidate) -> str:
        return self._questions.name(candidate.limits)
