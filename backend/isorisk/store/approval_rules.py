"""The one state machine of approval, for models of risk, DVH models and versions of a protocol.

Each is a draft until it is approved, and is retired after. Of those that serve one purpose, one at a time is
approved. A server may ask for two physicists, and then the first approval changes no state.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

from isorisk.results import Approval
from isorisk.store.errors import ConflictError
from isorisk.store.tables import now
from isorisk.store.tokens import same_name


class Approvable(ABC):
    """A stored row that can be approved, inside a transaction. A subclass says how its row is read and written."""

    noun: str
    """What messages call it."""
    state: Approval
    first_approver: str | None

    def approve(self, by: str, *, replace: bool, by_two: bool, **details: Any) -> None:
        """Approve it, and with `replace` retire its rivals. `details` go into the audit log's entry."""
        if self.state == "approved":
            return
        rivals = self.approved_rivals()
        if rivals and not replace:
            raise rivals[0].in_the_way()
        if waits_for_second(self.first_approver, by, by_two, self.noun):
            self.set_first_approver(by)
            self.record(by, "first approval", **details)
            return
        if self.first_approver is not None and same_person(self.first_approver, by):
            # The server stopped asking for two in between, so one person approved it.
            self.set_first_approver(None)
        for rival in rivals:
            rival.move_to("retired", by, replaced_by=self.key)
        self.move_to("approved", by, **details)

    def retire(self, by: str) -> None:
        if self.state == "draft":
            raise ConflictError(
                f"This {self.noun} is a draft, which was never in use, so it cannot be retired."
            )
        if self.state == "approved":
            self.move_to("retired", by)

    def move_to(self, state: Approval, by: str, **details: Any) -> None:
        """Write the new state and log it. Approving a retired one again starts from no approvals."""
        self.write(approval=state, approval_by=by, approval_at=now())
        if state == "retired":
            self.set_first_approver(None)
        self.record(by, self.action(state), **details)

    def set_first_approver(self, by: str | None) -> None:
        self.write(first_approval_by=by, first_approval_at=now() if by else None)

    @property
    @abstractmethod
    def key(self) -> str | int:
        """What tells it from its rivals."""

    @abstractmethod
    def approved_rivals(self) -> Sequence[Self]:
        """The others that are approved for the same purpose."""

    @abstractmethod
    def in_the_way(self) -> ConflictError:
        """The refusal to approve a rival of this one."""

    @abstractmethod
    def action(self, state: Approval) -> str:
        """What the audit log calls a move to this state."""

    @abstractmethod
    def write(self, **values: object) -> None:
        """Set these columns of its row."""

    @abstractmethod
    def record(self, by: str, action: str, **details: Any) -> None:
        """Add an entry about it to the audit log."""


def same_person(one: str, other: str) -> bool:
    """Each is written `NAME (HOW)`. A token in one's own name makes no second person."""
    return same_name(one.rsplit(" (", 1)[0], other.rsplit(" (", 1)[0])


def waits_for_second(first: str | None, by: str, by_two: bool, subject: str) -> bool:
    """Whether this approval is only the first of two. Raises when it would be one person's second."""
    if by_two and first is not None and same_person(first, by):
        raise ConflictError(
            f"You gave this {subject}'s first approval. Ask another physicist for the second.",
            "second_approver_needed",
        )
    return by_two and first is None
