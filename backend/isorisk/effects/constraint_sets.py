"""Reading a protocol's constraints, and which past plans met each."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from isorisk.dvh.compliance import ROUNDING, Compliance
from isorisk.dvh.constraint import Constraint, Limit, on_dose_scale, parse_limit
from isorisk.notices import InputError, Notice
from isorisk.sample.sample import Sample, tails

MOST_CONSTRAINTS = 20
_TAIL_REACH = 1.1
_LIST_MARK = re.compile(r"^\s*(?:[-*•–·]|\d{1,2}[.)](?=\s))")


@dataclass(frozen=True, eq=False)
class Judged:
    """A constraint or a set, and which past plans met it."""

    text: str
    plans: Compliance
    warnings: tuple[str, ...] = ()


def read_protocol(sample: Sample, organ: str, protocol: str | Sequence[str]) -> list[Judged]:
    """One constraint per line. Blank lines, `#` comments, list marks and the organ's own name are passed over."""
    lines = protocol.splitlines() if isinstance(protocol, str) else protocol
    own_name = re.compile(rf"^\s*{re.escape(organ)}\b\s*[:,]?", re.IGNORECASE)
    judged: dict[str, Judged] = {}
    for number, line in enumerate(lines, start=1):
        if text := own_name.sub("", _LIST_MARK.sub("", line.partition("#")[0])).strip().rstrip(";,"):
            try:
                limit, warnings = on_dose_scale(parse_limit(text), sample.eqd2_alpha_beta is not None)
                judged[limit.text] = _judge(sample, limit, warnings)
            except InputError as error:
                raise error.at(f"Line {number}") from None
        if len(judged) > MOST_CONSTRAINTS:
            raise InputError(
                f"A set holds at most {MOST_CONSTRAINTS} constraints. Give only those on {organ}.",
                "too_many_constraints",
            )
    if not judged:
        raise InputError(
            "The set has no constraint. Give one per line, such as V40Gy <= 30% or Dmean <= 26Gy.",
            "no_constraint",
        )
    return list(judged.values())


def together(constraints: Sequence[Judged]) -> Judged:
    warnings = tuple(dict.fromkeys(warning for each in constraints for warning in each.warnings))
    plans = Compliance.together([each.plans for each in constraints])
    return Judged(" and ".join(each.text for each in constraints), plans, warnings)


def _judge(sample: Sample, limit: Limit, warnings: tuple[str, ...]) -> Judged:
    if isinstance(limit, Constraint):
        if limit.absolute and np.isnan(sample.volume_cc).all():
            raise InputError(
                f"{limit.text!r} is in cm³, and this cohort has no organ volumes. Give the limit in %.",
                "no_organ_volume",
            )
        least = most = sample.volume_at(limit.dose_gy) * (sample.volume_cc if limit.absolute else 1.0)
        bound = limit.volume
    else:
        bound, cut, (last_gy, left) = limit.dose_gy, np.isnan(sample.max_gy), tails(sample)
        if limit.metric == "max":
            least, most = np.where(cut, last_gy + 2 * ROUNDING, sample.max_gy), sample.max_gy
        else:
            reach = _TAIL_REACH * np.nanmax([sample.dose_gy[-1], *sample.max_gy])
            least, most = sample.mean_gy, sample.mean_gy + cut * left * (reach - last_gy)
            if cut.any():
                warnings += (
                    Notice(
                        "tail_assumed",
                        f"For mean dose, curves that stop early are taken to end below {reach:.0f} Gy.",
                    ),
                )
    return Judged(limit.text, Compliance.of(least, most, bound), warnings)
