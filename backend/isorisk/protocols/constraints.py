"""A protocol's goals on a model's organs, as the text that `Model.effect` takes."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from isorisk.dvh.eqd2 import eqd2_gy
from isorisk.dvh.structure_names import match_structure
from isorisk.limits.constraint import limit_of_goal
from isorisk.limits.goal import Goal, Protocol
from isorisk.limits.grammar import spares_organ
from isorisk.limits.sets import LimitData
from isorisk.notices import InputError, Notice
from isorisk.protocols.documents import GoalNote
from isorisk.results import Result


class OrganConstraints(Result):
    """The goals of a protocol that apply to a model's organs, as one set of constraints."""

    text: str = Field(description="The set, parted by `;`. Empty when no goal applies.")
    limits: list[LimitData] = Field(default=[], description="The same limits, as data.")
    goals: list[int] = Field(description="The positions in the protocol of the goals that it holds.")
    notes: list[GoalNote] = Field(description="The goals on these organs that were left out or restated.")


def organ_constraints(
    protocol: Protocol, organs: Sequence[str], eqd2_alpha_beta: float | None = None
) -> OrganConstraints:
    """A protocol's goals on a model's organs, as the text that `Model.effect` takes.

    Args:
        protocol: The goals. Those on other structures are ignored.
        organs: The model's organs, its own first.
        eqd2_alpha_beta: The model's α/β in Gy if its doses are EQD2, or None for physical dose.

    Example:
        >>> protocol = isorisk.read_protocol("Bladder: V40Gy < 30%; Rectum: Mean < 35 Gy").accepted()
        >>> isorisk.organ_constraints(protocol, ["Bladder"]).text
        'V40Gy <= 30%'
    """
    texts, limits, used, notes = [], [], [], []
    for position, goal in enumerate(protocol.goals):
        found = [k for name in (goal.structure, *goal.aliases) for k in match_structure(name, organs)]
        if not found:
            continue
        try:
            own = _for_model(goal, protocol, eqd2_alpha_beta)
            limits.append(LimitData.of(limit_of_goal(own), organs[found[0]] if found[0] else None))
        except InputError as error:
            notes.append(GoalNote.of(position, goal, error.notice, left_out=True))
            continue
        if own != goal:
            notes.append(
                GoalNote.of(position, goal, Notice("restated", f"Asked as {own.objective}."), left_out=False)
            )
        texts.append(f"{organs[found[0]]}: {own.objective}" if found[0] else own.objective)
        used.append(position)
    return OrganConstraints(text="; ".join(texts), limits=limits, goals=used, notes=notes)


def in_gy(goal: Goal, protocol: Protocol) -> Goal:
    """The goal with its doses in Gy. Raises InputError for a dose in %, if the protocol has no prescription."""
    if goal.dose_unit == "%" and not protocol.prescription_gy:
        raise InputError(
            "Its dose is in % of the prescription. Give the protocol one.", "prescription_needed"
        )
    return goal.in_gy(protocol.prescription_gy or 0)


def _for_model(goal: Goal, protocol: Protocol, alpha_beta: float | None) -> Goal:
    if not spares_organ(goal.metric, goal.relation) or goal.metric in ("Dmin", "NTCP"):
        raise InputError(
            "A model answers for limits on dose that spare an organ, and not for this kind.", "not_sparing"
        )
    goal = in_gy(goal, protocol)
    if goal.eqd2_alpha_beta == alpha_beta:
        return goal
    if goal.eqd2_alpha_beta or alpha_beta is None or goal.averages_dose:
        raise InputError("The goal and the model are on different dose scales.", "dose_scales_differ")
    if not protocol.fractions:
        raise InputError(
            "The model is in EQD2. Give the protocol its number of fractions.", "fractions_needed"
        )
    converted = eqd2_gy(np.array(goal.doses[:1]), protocol.fractions, alpha_beta)
    return goal.changed(variation=None, eqd2_alpha_beta=alpha_beta).with_doses(converted.round(2).tolist())
