"""Reading a constraint or a set of them, and which past plans met each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from isorisk.dvh.curve import ROUNDING, WIDEST_BIN_GY
from isorisk.dvh.metrics import geud
from isorisk.limits.compliance import Compliance
from isorisk.limits.constraint import DoseLimit, GeudLimit, Limit, SparedVolume, on_dose_scale, parse_limit
from isorisk.limits.sets import LimitData, split_set
from isorisk.notices import InputError, Notice
from isorisk.ntcp.training import doses_of
from isorisk.sample.sample import Sample, tails

MOST_CONSTRAINTS = 20
OWN_ORGAN = frozenset({0})
_TAIL_REACH = 1.1


@dataclass(frozen=True, eq=False)
class SetMember:
    """One limit of a set, and which past plans met it. `organ` is its organ's index, the model's own being 0."""

    limit: Limit
    plans: Compliance
    organ: int = 0
    organ_name: str | None = None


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
    members: tuple[SetMember, ...] = ()

    @property
    def limits(self) -> tuple[LimitData, ...]:
        return tuple(LimitData.of(member.limit, member.organ_name) for member in self.members)


def read_protocol(sample: Sample, organ: str, protocol: str | Sequence[str]) -> list[ConstraintSet]:
    """Constraints on lines of their own, or parted by `;` or `and`.

    Each may start with its organ, which is else the model's own. Blank lines, `#` comments and list marks are
    passed over.
    """
    lines = protocol.splitlines() if isinstance(protocol, str) else protocol
    names = [organ, *sample.others]
    by_text: dict[str, ConstraintSet] = {}
    for number, line in enumerate(lines, start=1):
        try:
            for index, text in split_set(line, names):
                one = on_organ(sample, index, names[index], parse_limit(text))
                by_text[one.text] = one
                if len(by_text) > MOST_CONSTRAINTS:
                    break
        except InputError as error:
            raise (error.at(f"Line {number}") if len(lines) > 1 else error) from None
        if len(by_text) > MOST_CONSTRAINTS:
            raise InputError(
                f"A set holds at most {MOST_CONSTRAINTS} constraints. Give only those on this model.",
                "too_many_constraints",
            )
    if not by_text:
        raise InputError(
            "There is no constraint. Give one per line, such as V40Gy <= 30% or Dmean <= 26Gy.",
            "no_constraint",
        )
    return list(by_text.values())


def on_organ(sample: Sample, index: int, name: str, limit: Limit) -> ConstraintSet:
    """One limit on the organ with this index and name, and which plans met it."""
    if index == 0:
        return compliance_with(sample, limit)
    one = compliance_with(sample.others[name], limit)
    members = tuple(replace(member, organ=index, organ_name=name) for member in one.members)
    return replace(one, text=f"{name}: {one.text}", limit=None, organs=frozenset({index}), members=members)


def _single(limit: Limit, plans: Compliance, warnings: tuple[str, ...], remedy: str = "") -> ConstraintSet:
    return ConstraintSet(limit.text, plans, warnings, limit, remedy, members=(SetMember(limit, plans),))


def together(constraints: Sequence[ConstraintSet]) -> ConstraintSet:
    if len(constraints) == 1:
        return constraints[0]
    return ConstraintSet(
        " and ".join(each.text for each in constraints),
        Compliance.together([each.plans for each in constraints]),
        tuple(dict.fromkeys(warning for each in constraints for warning in each.warnings)),
        remedy=" ".join(dict.fromkeys(each.remedy for each in constraints if each.remedy)),
        organs=frozenset().union(*(each.organs for each in constraints)),
        members=tuple(member for each in constraints for member in each.members),
    )


def compliance_with(sample: Sample, limit: Limit) -> ConstraintSet:
    """Which of the sample's plans met one limit."""
    limit, warnings = on_dose_scale(limit, sample.eqd2_alpha_beta is not None)
    if isinstance(limit, DoseLimit):
        return _maximum(sample, limit, warnings) if limit.metric == "max" else _mean(sample, limit, warnings)
    if isinstance(limit, GeudLimit):
        return _geud(sample, limit, warnings)
    least, most = sample.bounds_at(limit.dose_gy)
    in_cc = isinstance(limit, SparedVolume) or limit.absolute
    if in_cc and np.isnan(sample.volume_cc).all():
        raise InputError(
            f"{limit.text!r} is in cm³, and this cohort has no organ volumes. Give the limit in %, or upload "
            "the volumes in a column whose heading ends in (cc).",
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
    return _single(limit, plans, warnings, remedy)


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
    return _single(limit, plans, warnings, remedy if (tabled & ~plans.known).any() else "")


def _mean(sample: Sample, limit: DoseLimit, warnings: tuple[str, ...]) -> ConstraintSet:
    cut, (last_gy, left) = np.isnan(sample.max_gy), tails(sample)
    reach = _tail_reach_gy(sample)
    if cut.any():
        text = f"For mean dose, curves that stop early are taken to end below {reach:.0f} Gy."
        warnings += (Notice("tail_assumed", text),)
    if sample.measured_doses is not None:
        text = "Unless the table gives it, each mean dose is worked out from a few points, and may be a Gy or two off."
        warnings += (Notice("mean_from_table", text),)
    plans = Compliance.of(sample.mean_gy, sample.mean_gy + cut * left * (reach - last_gy), limit.dose_gy)
    return _single(limit, plans, warnings)


def _geud(sample: Sample, limit: GeudLimit, warnings: tuple[str, ...]) -> ConstraintSet:
    doses, (last_gy, left) = doses_of(sample), tails(sample)
    least = most = geud(doses.centre_gy, doses.share, limit.a)
    if left.any():
        reach = _tail_reach_gy(sample)
        text = f"For a gEUD, curves that stop early are taken to end below {reach:.0f} Gy."
        warnings += (Notice("tail_assumed", text),)
        raised = (least / reach) ** limit.a + left * (1 - (last_gy / reach) ** limit.a)
        most = np.where(left > 0, reach * raised ** (1 / limit.a), least)
    if sample.measured_doses is not None:
        text = "Each gEUD is worked out from a table of a few points, and may be a Gy or two off."
        warnings += (Notice("geud_from_table", text),)
    return _single(limit, Compliance.of(least, most, limit.dose_gy), warnings)


def _tail_reach_gy(sample: Sample) -> float:
    return float(_TAIL_REACH * np.nanmax([sample.dose_gy[-1], *sample.max_gy]))
