"""Reading a constraint or a set of them, and which past plans met each."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from isorisk.cohort.variables import find_name
from isorisk.dvh.curve import ROUNDING, WIDEST_BIN_GY
from isorisk.limits.compliance import Compliance
from isorisk.limits.constraint import DoseLimit, Limit, SparedVolume, on_dose_scale, parse_limit
from isorisk.limits.sets import LimitData
from isorisk.notices import InputError, Notice
from isorisk.sample.sample import Sample, tails

MOST_CONSTRAINTS = 20
OWN_ORGAN = frozenset({0})
_TAIL_REACH = 1.1
_MARK = "\x1f"
_SEPARATOR = re.compile(r";|\band\b", re.IGNORECASE)
_LIST_MARK = re.compile(r"^\s*(?:[-*•–·]|\d{1,2}[.)](?=\s))")


@dataclass(frozen=True, eq=False)
class ConstraintSet:
    """A constraint or a set, and which past plans met it. `limit` is None for a set.

    `remedy` says what to ask instead, if a table of a few points leaves some plans undecided. `organs`
    numbers those that it names, the model's own being 0.
    """

    text: str
    plans: Compliance
    warnings: tuple[str, ...] = ()
    limit: Limit | None = None
    remedy: str = ""
    organs: frozenset[int] = OWN_ORGAN
    limits: tuple[LimitData, ...] = ()


def read_protocol(sample: Sample, organ: str, protocol: str | Sequence[str]) -> list[ConstraintSet]:
    """Constraints on lines of their own, or parted by `;` or `and`.

    Each may start with its organ, which is else the model's own. Blank lines, `#` comments and list marks are
    passed over.
    """
    lines = protocol.splitlines() if isinstance(protocol, str) else protocol
    names = [organ, *sample.others]
    # An organ's name may hold the word that parts constraints, so names are set aside first.
    named = "|".join(
        "[ _]".join(map(re.escape, re.split("[ _]", name))) for name in sorted(names, key=len)[::-1]
    )
    judged: dict[str, ConstraintSet] = {}
    for number, line in enumerate(lines, start=1):
        marked = re.sub(
            rf"(?i)(?<!\w)(?:{named})(?!\w)\s*[:,]?",
            partial(_mark, names),
            _LIST_MARK.sub("", line.partition("#")[0]),
        )
        for part in _SEPARATOR.split(marked):
            which, _, text = part.lstrip(" \t").rpartition(_MARK)
            if text := text.strip().rstrip(","):
                try:
                    one = _on_organ(sample, names, which, text)
                except InputError as error:
                    raise (error.at(f"Line {number}") if len(lines) > 1 else error) from None
                judged[one.text] = one
            if len(judged) > MOST_CONSTRAINTS:
                raise InputError(
                    f"A set holds at most {MOST_CONSTRAINTS} constraints. Give only those on this model.",
                    "too_many_constraints",
                )
    if not judged:
        raise InputError(
            "There is no constraint. Give one per line, such as V40Gy <= 30% or Dmean <= 26Gy.",
            "no_constraint",
        )
    return list(judged.values())


def _mark(names: list[str], found: re.Match[str]) -> str:
    name = find_name(found[0].rstrip(":,").strip(), names)
    return f"{names.index(name)}{_MARK}" if name else found[0]


def _on_organ(sample: Sample, names: list[str], which: str, text: str) -> ConstraintSet:
    before, colon, rest = text.partition(":")
    if which not in ("", *map(str, range(len(names)))) or (colon and re.search("[<>≤≥]", rest)):
        organ = repr(before.strip()) if colon else "one that is named here"
        raise InputError(
            f"This model has no organ {organ}. Give each constraint one of: {', '.join(names)}.",
            "unknown_organ",
        )
    if not (k := int(which or 0)):
        return judge(sample, parse_limit(text))
    one = judge(sample.others[names[k]], parse_limit(text))
    return replace(one, text=f"{names[k]}: {one.text}", limit=None, organs=frozenset({k}))


def together(constraints: Sequence[ConstraintSet]) -> ConstraintSet:
    if len(constraints) == 1:
        return constraints[0]
    return ConstraintSet(
        " and ".join(each.text for each in constraints),
        Compliance.together([each.plans for each in constraints]),
        tuple(dict.fromkeys(warning for each in constraints for warning in each.warnings)),
        remedy=" ".join(dict.fromkeys(each.remedy for each in constraints if each.remedy)),
        organs=frozenset().union(*(each.organs for each in constraints)),
    )


def judge(sample: Sample, limit: Limit) -> ConstraintSet:
    limit, warnings = on_dose_scale(limit, sample.eqd2_alpha_beta is not None)
    if isinstance(limit, DoseLimit):
        return _maximum(sample, limit, warnings) if limit.metric == "max" else _mean(sample, limit, warnings)
    least, most = sample.bounds_at(limit.dose_gy)
    in_cc = isinstance(limit, SparedVolume) or limit.absolute
    if in_cc and np.isnan(sample.volume_cc).all():
        raise InputError(
            f"{limit.text!r} is in cm³, and this cohort has no organ volumes. Give the limit in %.",
            "no_organ_volume",
        )
    size = sample.volume_cc if in_cc else 1.0
    bound = size - limit.volume_cc if isinstance(limit, SparedVolume) else limit.volume
    plans, remedy = Compliance.of(least * size, most * size, bound), ""
    if ((least < most) & ~plans.known & ~np.isnan(sample.volume_at(limit.dose_gy))).any():
        remedy = f"Their table does not measure V{limit.dose_gy:g}Gy, and only bounds it by its neighbours."
        if (doses := sample.measured_doses) is not None:
            nearest = [*doses[doses < limit.dose_gy][-1:], *doses[doses > limit.dose_gy][:1]]
            remedy += f" Ask at {' or '.join(f'{dose:g}' for dose in nearest)} Gy." if nearest else ""
    return ConstraintSet(limit.text, plans, warnings, limit, remedy)


def _maximum(sample: Sample, limit: DoseLimit, warnings: tuple[str, ...]) -> ConstraintSet:
    # Some of the organ surely has this dose.
    sure = sample.volume if sample.bounds is None else sample.bounds[:, 0]
    reached = np.where(sure > 0, sample.dose_gy, 0).max(axis=1) + 2 * ROUNDING
    # With no maximum stated, a table's curve ends at its first column of zero, which is only a bound.
    tabled = np.isin(sample.max_gy, sample.dose_gy) & (sample.max_gy - reached > WIDEST_BIN_GY)
    plans = Compliance.of(
        np.where(tabled | np.isnan(sample.max_gy), reached, sample.max_gy), sample.max_gy, limit.dose_gy
    )
    remedy = "Their table does not measure Dmax, and only bounds it by its columns. Add a column of maxima."
    return ConstraintSet(limit.text, plans, warnings, limit, remedy if (tabled & ~plans.known).any() else "")


def _mean(sample: Sample, limit: DoseLimit, warnings: tuple[str, ...]) -> ConstraintSet:
    cut, (last_gy, left) = np.isnan(sample.max_gy), tails(sample)
    reach = _TAIL_REACH * np.nanmax([sample.dose_gy[-1], *sample.max_gy])
    if cut.any():
        text = f"For mean dose, curves that stop early are taken to end below {reach:.0f} Gy."
        warnings += (Notice("tail_assumed", text),)
    if sample.measured_doses is not None:
        text = "Unless the table gives it, each mean dose is worked out from a few points, and may be a Gy or two off."
        warnings += (Notice("mean_from_table", text),)
    plans = Compliance.of(sample.mean_gy, sample.mean_gy + cut * left * (reach - last_gy), limit.dose_gy)
    return ConstraintSet(limit.text, plans, warnings, limit)
