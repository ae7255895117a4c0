"""A patient's answers to a model's inputs."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from isorisk.cohort.variables import as_answer, as_number, find_level, find_name
from isorisk.dvh.curve import Dvh
from isorisk.notices import InputError, Notice, listed
from isorisk.ntcp.published.forms import BASELINE, Answers, PatientInput

Patient: TypeAlias = Mapping[str, bool | float | str | None]

_LARGEST_ORGAN_CC = 10_000
_LARGEST_NUMBER = 1e6
_AGE, _OLDEST = re.compile(r"(?i)age(?:[ _](?!.*(?:month|day|week)).*)?"), 120


def read_answers(
    inputs: Sequence[PatientInput], patient: Patient, curves: Mapping[str, Dvh]
) -> tuple[Answers, list[Notice]]:
    """The patient's value for each of a model's inputs, and warnings about them.

    A yes/no that is not given counts as no, with a warning. An organ's volume may come from its curve. Any other
    missing number or category is refused, except the optional baseline risk.
    """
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
        wanted = "; ".join(
            f"{each.name} ({', '.join(each.levels)})" if each.levels else each.name for each in needed
        )
        raise InputError(
            f"This model needs: {wanted}.", "input_needed", inputs=[each.name for each in needed]
        )
    warnings = []
    if assumed:
        text = f"Not given, and so taken as no: {listed(assumed)}."
        warnings.append(Notice("factor_assumed", text, inputs=assumed))
    if unused := [name for name in patient if name not in keys.values()]:
        text = f"This model does not use: {listed(unused)}. It takes: {listed(keys) or 'dose alone'}."
        warnings.append(Notice("input_unused", text, inputs=unused))
    return answers, warnings


def read_answer(model_input: PatientInput, given: bool | float | str) -> float | str:
    """Validate one input's value, and return it as a number or a category's level."""
    answer: float | str | None
    if model_input.kind == "category":
        answer, remedy = (
            find_level(str(given), model_input.levels),
            f"one of: {', '.join(model_input.levels)}",
        )
    elif model_input.kind == "yes/no":
        answer = as_answer(given) if isinstance(given, str) else float(given) if given in (0, 1) else None
        remedy = "yes or no"
    else:
        number = (
            as_number(given) if isinstance(given, str) else math.nan if isinstance(given, bool) else given
        )
        low, high = (0, 1) if model_input.name == BASELINE else (-_LARGEST_NUMBER, _LARGEST_NUMBER)
        low, high = (0.001, _LARGEST_ORGAN_CC) if model_input.organ else (low, high)
        low, high = (0, _OLDEST) if _AGE.fullmatch(model_input.name) else (low, high)
        answer = float(number) if number is not None and low <= number <= high else None
        remedy = f"a number from {low:g} to {high:g}"
    if answer is None:
        raise InputError(
            f"{model_input.name} cannot be what was given. Give {remedy}.",
            "invalid_answer",
            inputs=[model_input.name],
        )
    return answer
