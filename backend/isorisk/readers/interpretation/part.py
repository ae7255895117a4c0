"""A group of a file's curves that share their units and kind of histogram, with the options that apply to it."""

from collections.abc import Sequence
from typing import TypeVar

from isorisk.notices import InputError, Notice
from isorisk.readers.contents import Ambiguity, Aspect, Contents
from isorisk.readers.faults import advice
from isorisk.readers.options import CurveChoice
from isorisk.readers.written import WrittenCurve

_Value = TypeVar("_Value", bound=str)


class AmbiguityError(InputError):
    """Stops the interpretation of a group of curves whose unit or kind cannot be settled."""

    def __init__(self, ambiguity: Ambiguity) -> None:
        super().__init__(ambiguity.refusal)
        self.ambiguity = ambiguity


class Part:
    """A group of curves whose units and kind are settled together: a file, a sheet or some columns.

    `name` is empty unless the file has several parts. `options` are the file's, overruled by the review's
    choices, of which the later wins.
    """

    def __init__(self, contents: Contents, choices: Sequence[CurveChoice], sheet: int, name: str) -> None:
        self.contents = contents
        self.name = _named(sheet, name)
        self._chosen = {
            k: v for choice in choices if choice.part in (None, self.name) for k, v in choice.made
        }
        insisted = contents.options.insisted | set(self._chosen)
        self.options = contents.options.model_copy(update=self._chosen | {"insisted": insisted})

    def settled(self, option: Aspect, stated: _Value | None) -> tuple[_Value | None, str]:
        """An option's value and the reason for it, from the user or from what the file has `stated`.

        The file wins, unless the option was given for this very file. None leaves it to be inferred from the
        values.
        """
        if stated is None or option in self.options.insisted:
            return getattr(self.options, option), self.users_word(option)
        return stated, "the file says so"

    def users_word(self, option: Aspect) -> str:
        """The reason to show for a value that the user gave."""
        return "you chose it" if option in self._chosen else "your options say so"

    def understand(self, option: Aspect, value: str, why: str) -> None:
        self.contents.understand(option, value, why, self.name)

    def assume(self, text: str, code: str = "unit_assumed") -> None:
        self.contents.assume(text, code)

    def ambiguity(self, option: Aspect, code: str, cause: str, remedy: str) -> AmbiguityError:
        """The error to raise when this option cannot be settled for the part."""
        refusal = advice(code, self._placed(f"{cause} {remedy}"))
        cause = Notice(code, self._placed(cause))
        return AmbiguityError(Ambiguity(option, self.name, cause, refusal))

    def _placed(self, text: str) -> str:
        return f"{self.name}: {text}" if self.name else text


def _named(sheet: int, name: str) -> str:
    return ", ".join(filter(None, (f"Sheet {sheet}" if sheet else "", name)))


def parts_of(curve: WrittenCurve, option: str) -> list[str]:
    """The names of the parts in which a choice of this option would affect the curve."""
    labels = curve.labels
    doses = (*labels.points.v_doses, *labels.points.d_doses) if labels.points else (labels.dose,)
    names = [dose.part for dose in doses] if option in ("dose_unit", "reference_dose_gy") else [labels.part]
    return [_named(curve.sheet, name) for name in names]
