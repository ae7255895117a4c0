"""What a model promised of a protocol's goals when a version was saved."""

from typing import cast

from pydantic import Field

from isorisk.effects.answers import Replanned, Sentences, Verdict
from isorisk.effects.finder.rankings import Answer, answer_of
from isorisk.limits.goal import Protocol
from isorisk.model import Model
from isorisk.notices import InputError
from isorisk.protocols.constraints import organ_constraints
from isorisk.results import Interval, ModelResult, Result
from isorisk.wording import ShownRisks


class Promise(Result):
    """One of a set's two answers. Its figures are empty where the data could not give them."""

    verdict: Verdict
    ntcp: Interval
    risk_ratio: Interval
    share_meeting: float | None = Field(
        description="The share of plans that met the goals, or that would pass."
    )
    at_most: bool = Field(
        description="True where the figures are only the most that re-planning could deliver."
    )
    shown: ShownRisks
    sentence: str


class ProtocolEvidence(ModelResult):
    """The effect of a protocol's goals on one model's organs. Its intervals do not allow for any search."""

    cohort_name: str
    organ: str
    subgroup: list[str]
    goals: list[str] = Field(description="The labels of the goals that it is about.")
    constraint: str
    ntcp_observed: Interval
    replanning: Promise
    past_plans: Promise

    def holds_for(self, protocol: Protocol) -> bool:
        return set(self.goals) <= {goal.label for goal in protocol.goals}


def evidence_for(protocol: Protocol, model: Model, cohort_name: str) -> ProtocolEvidence:
    """Ask a model, or a view of it, about those of a protocol's goals that are on its organs."""
    organs = [model.spec.organ, *model.spec.other_organs]
    asked = organ_constraints(protocol, organs, model.fitted.sample.eqd2_alpha_beta)
    if not asked.goals:
        raise InputError(
            f"No goal is a limit on {' or '.join(organs)}, so that model is no evidence for this protocol. "
            "Add one, or save it without the evidence.",
            "no_evidence",
        )
    effect = model.effect(asked.text)
    replanned, sentences = cast(Replanned, effect.replanned), cast(Sentences, effect.sentences)
    return ProtocolEvidence(
        **model.labels,
        cohort_name=cohort_name,
        organ=model.spec.organ,
        subgroup=effect.subgroup,
        goals=[protocol.goals[k].label for k in asked.goals],
        constraint=effect.constraint,
        ntcp_observed=effect.ntcp_observed,
        replanning=_promise(answer_of(effect, "replanning"), replanned.shown, sentences.replanning),
        past_plans=_promise(answer_of(effect, "past_plans"), effect.shown, sentences.past_plans),
    )


def _promise(answer: Answer, shown: ShownRisks, sentence: str) -> Promise:
    return Promise(
        verdict=answer.verdict,
        ntcp=answer.ntcp,
        risk_ratio=answer.risk_ratio,
        share_meeting=answer.share,
        at_most=answer.at_most,
        shown=shown,
        sentence=sentence,
    )
