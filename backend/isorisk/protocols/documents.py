"""The results of reading and writing a protocol, with every goal that was refused, left out or restated."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from pydantic import Field

from isorisk.limits.goal import MOST_GOALS, Goal, Protocol, checked
from isorisk.notices import InputError, Notice, counted
from isorisk.results import Result, Warned

ReadFormat: TypeAlias = Literal["text", "varian_csv", "eclipse_goals", "eclipse_protocol"]
WrittenFormat: TypeAlias = Literal["text", "varian_csv", "eclipse_goals", "raystation", "proknow"]

_TOO_MANY = Notice("over_limit", f"A protocol holds at most {MOST_GOALS} goals. Split it.")


class RefusedGoal(Result):
    """A line or item of a protocol file that could not be read as a goal, with the reason."""

    place: str = Field(examples=["Line 4"])
    source: str = Field(description="What stands there, cut short.")
    code: str
    reason: str


class ProtocolReading(Result, Warned):
    """A protocol as it was understood. It is complete only if nothing was `refused`."""

    format: ReadFormat
    protocol: Protocol | None = Field(description="Null when no goal could be read.")
    refused: list[RefusedGoal]

    def accepted(self, *, partial: bool = False) -> Protocol:
        """The protocol. Raises InputError if a goal was refused, unless `partial` lets the others stand."""
        if self.protocol and (partial or not self.refused):
            return self.protocol
        if not self.refused:
            raise InputError("There is no goal. Give one a line, such as Rectum: V40Gy <= 30%.", "no_goals")
        faults = " ".join(f"{each.place}, {each.source!r}: {each.reason}" for each in self.refused[:3])
        raise InputError(
            f"{counted(len(self.refused), 'goal')} cannot be read. {faults}",
            "goals_refused",
            codes=list(dict.fromkeys(each.code for each in self.refused)),
        )


class GoalNote(Result):
    """A goal that was left out, or that stands in another form."""

    goal: int = Field(description="Its position in the protocol, from 0.")
    label: str = Field(examples=["Rectum: V40Gy <= 30%"])
    left_out: bool
    code: str
    reason: str

    @classmethod
    def of(cls, position: int, goal: Goal, why: Notice, *, left_out: bool) -> "GoalNote":
        return cls(goal=position, label=goal.label, left_out=left_out, code=why.code, reason=str(why))


class WrittenProtocol(Result, Warned):
    """A file's text, to be saved as UTF-8. Show `notes` to whoever takes it."""

    format: WrittenFormat
    file_name: str
    media_type: str
    content: str
    written: int = Field(description="How many goals it holds.")
    notes: list[GoalNote]


@dataclass
class Draft:
    """A protocol while it is being read: a format's reader adds its goals, refusals and warnings here."""

    format: ReadFormat
    name: str | None = None
    prescription_gy: float | None = None
    fractions: int | None = None
    goals: list[Goal] = field(default_factory=list)
    refused: list[RefusedGoal] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    @contextmanager
    def item(self, place: str, source: str) -> Iterator[None]:
        """A block in which one goal is read. An InputError inside refuses only that goal, and the reading goes on."""
        if len(self.goals) + len(self.refused) > MOST_GOALS:
            raise InputError(_TOO_MANY)
        try:
            yield
        except InputError as error:
            shown = "".join(each if each.isprintable() else " " for each in source[:120])
            reason = str(error)[:1].upper() + str(error)[1:]
            self.refused.append(RefusedGoal(place=place, source=shown, code=error.code, reason=reason))

    def reading(self) -> ProtocolReading:
        text = "{}: its variation, {:g}, is far below its limit. A variation is the looser limit, not a tolerance."
        self.warnings += [
            Notice("variation_far_off", text.format(goal.label, goal.variation))
            for goal in self.goals
            if goal.variation is not None and goal.variation < goal.limit / 2
        ]
        if len(self.goals) > MOST_GOALS:
            raise InputError(_TOO_MANY)
        about = {"name": self.name, "prescription_gy": self.prescription_gy, "fractions": self.fractions}
        return ProtocolReading(
            format=self.format,
            protocol=checked(Protocol, **about, goals=self.goals) if self.goals else None,
            refused=self.refused,
            warnings=list(dict.fromkeys(self.warnings)),
        )
