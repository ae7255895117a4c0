"""A patient's answers to a model's inputs."""

import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from isorisk.cohort.variables import as_answer, as_number, find_level, find_name
from isorisk.dvh.curve import Dvh
from isorisk.notices import InputError, Notice, listed
from isorisk.ntcp.published.forms import BASELINE, Answers, PatientInput

Patient: TypeAlias = Mapping[str, bool | float | str | None]

_LARGEST_ORGAN_CC = 10_000
_LARGEST_NUMBER = 1e6


def read_answers(
    inputs: Sequence[PatientInput], patient: Patient, curves: Mapping[str, Dvh]
) -> tuple[Answers, list[Notice]]:
    """A yes/no that is not given is a no, with a warning. A number or a category is never guessed."""
    keys = {each.name: find_name(each.name, patient) for each in inputs}
    answers: dict[str, float | str] = {}
    assumed, needed = [], []
    for each in inputs:
        given = None if (key := keys[each.name]) is None else patient[key]
        if given is None and each.organ:
            given = curves[each.organ].volume_cc
        if given is not None:
            answers[each.name] = read_answer(each, given)
        elif each.kind == "yes/no":
            answers[each.name] = 0.0
            assumed.append(each.name)
        elif each.name != BASELINE:
            needed.append(each)
    if needed:
        asked = "; ".join(each.name + (f" ({', '.join(each.levels)})" * bool(each.levels)) for each in needed)
        raise InputError(f"This model needs: {asked}.", "input_needed", inputs=[each.name for each in needed])
    warnings = []
    if assumed:
        text = f"Not given, and so taken as no: {listed(assumed)}."
        warnings.append(Notice("factor_assumed", text, inputs=assumed))
    if unused := [name for name in patient if name not in keys.values()]:
        text = f"This model does not use: {listed(unused)}. It takes: {listed(keys) or 'dose alone'}."
        warnings.append(Notice("input_unused", text, inputs=unused))
    return answers, warnings


def read_answer(asked: PatientInput, given: bool | float | str) -> float | str:
    answer: float | str | None
    if asked.kind == "category":
        answer, remedy = find_level(str(given), asked.levels), f"one of: {', '.join(asked.levels)}"
    elif asked.kind == "yes/no":
        answer = as_answer(given) if isinstance(given, str) else float(given) if given in (0, 1) else None
        remedy = "yes or no"
    else:
        number = (
            as_number(given) if isinstance(given, str) else math.nan if isinstance(given, bool) else given
        )
        low, high = (0, 1) if asked.name == BASELINE else (-_LARGEST_NUMBER, _LARGEST_NUMBER)
        low, high = (0.001, _LARGEST_ORGAN_CC) if asked.organ else (low, high)
        answer = float(number) if number is not None and low <= number <= high else None
        remedy = f"a number from {low:g} to {high:g}"
    if answer is None:
        raise InputError(
            f"{asked.name} cannot be what was given. Give {remedy}.", "invalid_answer", inputs=[asked.name]
        )
    return answer
