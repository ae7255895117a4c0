"""Which structure of each plan is which organ. A doubtful match is never guessed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from isorisk.dvh.curve import Dvh
from isorisk.dvh.structure_names import are_different_organs, match_structure, organ_in, organ_key
from isorisk.limits.goal import Goal
from isorisk.notices import Notice, listed
from isorisk.readers.faults import bad_option
from isorisk.scorecards.card import OrganMatch, StructureMatch
from isorisk.scorecards.paired_organs import closest, pair_named
from isorisk.scorecards.patient_plans import PatientPlan


@dataclass(frozen=True, eq=False)
class Organ:
    """A structure that goals or models ask for, and its match in each plan."""

    name: str
    plans: Sequence[PatientPlan]
    matches: list[StructureMatch]
    spellings: Sequence[str] = ()

    @property
    def is_drawn(self) -> bool:
        """Whether some plan has a structure for it, even one that gave no curve."""
        return any(
            match.status not in ("unmatched", "left_out")
            or (match.status == "unmatched" and closest_of(self.spellings, list(plan.unread)))
            for plan, match in zip(self.plans, self.matches, strict=True)
        )

    @cached_property
    def curves(self) -> list[Dvh | None]:
        pairs = zip(self.plans, self.matches, strict=True)
        return [None if match.structure is None else plan.curves[match.structure] for plan, match in pairs]

    def why_not(self, plan: int) -> Notice:
        """Why one plan has no curve of this organ."""
        status = self.matches[plan].status
        unread = self.plans[plan].unread
        if status == "unmatched" and (found := closest_of(self.spellings, list(unread))):
            return unread[found].at(found)
        if status == "unmatched" and isinstance(why := _pair([self.name], self.plans[plan]), Notice):
            return why
        text = {
            "ambiguous": f"Several structures match {self.name}. Choose one.",
            "left_out": f"{self.name} was left out by your choice.",
        }.get(status, f"No structure matches {self.name}. Choose one.")
        return Notice("structure_unmatched", text, organ=self.name, status=status)


class Organs:
    """Every organ that the goals or the models ask for, each matched in every plan. The protocol's come first."""

    def __init__(self, plans: Sequence[PatientPlan], goals: Sequence[Goal], modelled: Iterable[str]) -> None:
        # A protocol that names both `Bladder` and `Bladder_1` means two structures.
        spellings: dict[str, list[str]] = {}
        for goal in goals:
            spellings.setdefault(goal.structure.casefold(), []).extend([goal.structure, *goal.aliases])
        self._key_of: dict[str, str] = {}
        for name in modelled:
            keys = list(spellings)
            alike = [keys[k] for k in match_structure(name, [spellings[key][0] for key in keys])]
            self._key_of[name] = key = alike[0] if alike else name.casefold()
            # The goal's spelling may find no structure, or several, where the model's finds one.
            spellings.setdefault(key, []).append(name)
        for plan in plans:
            if unknown := [name for name in plan.structures if name.casefold() not in spellings]:
                known = (
                    listed(names[0] for names in spellings.values()) or "none, without a protocol or a model"
                )
                raise bad_option(
                    f"structures: no goal or model asks for {unknown[0]!r}. The organs are: {known}."
                )
        self._organs = {key: organ_in_plans(names, plans) for key, names in spellings.items()}

    def __getitem__(self, name: str) -> Organ:
        """By a goal's name for it."""
        return self._organs[name.casefold()]

    def of_model(self, name: str) -> Organ:
        return self._organs[self._key_of[name]]

    def find(self, name: str) -> Organ | None:
        """By a model's name for it, if it was matched at all."""
        return self.of_model(name) if name in self._key_of else None

    def all(self) -> list[Organ]:
        return list(self._organs.values())

    def described(self) -> list[OrganMatch]:
        return [
            OrganMatch(
                organ=organ.name,
                modelled=[name for name, own in self._key_of.items() if own == key],
                plans=organ.matches,
            )
            for key, organ in self._organs.items()
        ]

    def warnings(self) -> list[str]:
        chosen = {(o.name, match.name) for o in self.all() for match in o.matches if match.status == "chosen"}
        return [
            Notice(
                "other_organ",
                f"By your choice {name} stands for {organ}, which is another organ.",
                organ=organ,
            )
            for organ, name in sorted(chosen)
            if name and are_different_organs(organ, name)
        ]


def organ_in_plans(spellings: list[str], plans: Sequence[PatientPlan]) -> Organ:
    """Match one organ, known by any of these names, in each plan."""
    organ = Organ(spellings[0], plans, [match_in(spellings, plan) for plan in plans], spellings)
    named = [plan for plan in plans if _choices(organ.name, plan) not in ([], [None])]
    if named and not any(match.status == "chosen" for match in organ.matches) and not _ambiguous(organ):
        raise bad_option(
            f"structures: no plan has the structure chosen for {organ.name}. Choose among their own."
        )
    return organ


def closest_of(spellings: Sequence[str], names: Sequence[str]) -> str | None:
    return next((names[k] for each in spellings for k in match_structure(each, names)), None)


def _ambiguous(organ: Organ) -> bool:
    return any(match.status == "ambiguous" for match in organ.matches)


def _choices(organ: str, plan: PatientPlan) -> list[int | str | None]:
    return [choice for name, choice in plan.structures.items() if name.casefold() == organ.casefold()]


def _pair(spellings: Sequence[str], plan: PatientPlan) -> int | Notice | None:
    return next((plan.pairs[name] for name in map(pair_named, spellings) if name in plan.pairs), None)


def match_in(spellings: Sequence[str], plan: PatientPlan) -> StructureMatch:
    """Find an organ's structure in one plan: the request's choice, else the first spelling that a structure has,
    else both sides combined.
    """
    names = [curve.structure for curve in plan.curves]
    known = [each for each in spellings if match_structure(each, names)] or [spellings[0]]
    spelling = next(
        (each for each in known if len(closest(each, names)) == 1 and organ_key(each) == organ_key(known[0])),
        known[0],
    )
    found = closest(spelling, names)
    if not found and isinstance(both := _pair(spellings, plan), int):
        found = [both]
    candidates = match_structure(spelling, names) or found or _related(spellings[0], names)
    if choices := _choices(spellings[0], plan):
        if choices[-1] is None:
            return StructureMatch(plan=plan.label, status="left_out", candidates=candidates)
        found = [k for k, name in enumerate(names) if choices[-1] in (k, name)]
    if len(found) != 1:
        return StructureMatch(
            plan=plan.label, status="ambiguous" if found else "unmatched", candidates=found or candidates
        )
    return StructureMatch(
        plan=plan.label,
        status="chosen" if choices else "matched",
        structure=found[0],
        name=names[found[0]],
        candidates=candidates,
    )


def _related(organ: str, names: Sequence[str]) -> list[int]:
    """Structures of related anatomy, to offer where nothing matches: a wall for its organ, or any target for
    another.
    """
    if not organ_in(organ):
        return []
    return [k for k, name in enumerate(names) if organ_in(name) and not are_different_organs(organ, name)]
