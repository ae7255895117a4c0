"""Positivity: whether enough past plans met a constraint, overall and in every group of patients."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from isorisk.arrays import Bools, Floats
from isorisk.effects.estimators.donors import DonorPool
from isorisk.sample.covariates import Covariate
from isorisk.sample.sample import LARGEST_NEGLIGIBLE_SHARE, Sample, is_discrete

LEAST_EFFECTIVE_SIZE = 10
LEAST_PER_GROUP = 3
# Outside strata, donors may come from other groups. A group whose own few would each stand for more patients
# than this is answered from plans unlike its own.
_MOST_PER_PLAN = 10
_HOTTEST_SHARE = 0.2
_HOTTEST = "the fifth of patients whose covariates predict the most dose"


@dataclass(frozen=True, eq=False)
class PatientGroups:
    """The groups of patients in which support is judged. Unless they are strata, the last is by dose score.

    Attributes:
        names: Each group in words.
        members: Groups x patients.
        stratified: Whether the groups are strata.
        complements: For each group that its covariates describe, the subgroup condition that picks everyone else.
    """

    names: tuple[str, ...]
    members: Floats
    stratified: bool
    complements: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Overlap:
    """How well the plans that met each of several constraints stand for the cohort.

    The `group_` arrays and `thin` are constraints x groups. `thin_share` counts the patients in any group of which
    too few met it, and `absent_share` those in any group of which none did.
    """

    groups: PatientGroups
    effective_size: Floats
    group_patients: Floats
    group_meeting: Floats
    group_size: Floats
    thin: Bools
    thin_share: Floats
    absent_share: Floats

    @property
    def supported(self) -> Bools:
        """By constraint: enough plans met it overall, and in every group but for a few patients."""
        enough = self.effective_size >= LEAST_EFFECTIVE_SIZE - 1e-9
        return np.asarray(enough & (self.thin_share <= LARGEST_NEGLIGIBLE_SHARE))

    @property
    def estimable(self) -> Bools:
        """By constraint: some plan met it in every group, so that there is a number, however weak."""
        return np.asarray((self.effective_size > 0) & (self.absent_share <= LARGEST_NEGLIGIBLE_SHARE))

    def thin_groups(self, constraint: int = 0) -> str:
        """The groups that too rarely met the constraint, in words. Large and named ones speak for the rest."""
        thin, patients = np.flatnonzero(self.thin[constraint]), self.group_patients[constraint]
        if not self.groups.stratified:
            large = thin[patients[thin] > LARGEST_NEGLIGIBLE_SHARE * self.groups.members.shape[1]]
            thin = next(each for each in (large[large < len(patients) - 1], large, thin) if each.size)
            thin = thin[
                np.argsort((self.group_meeting[constraint] / np.maximum(patients, 1))[thin], kind="stable")
            ]
        parts = [f"{self.groups.names[k]} ({self._count(constraint, k)})" for k in thin.tolist()]
        return "; ".join(parts[:3]) + (f"; and {len(parts) - 3} more kinds" if len(parts) > 3 else "")

    def without_thinnest(self) -> str | None:
        """The subgroup condition that leaves out the group which most lacks plans that met the first constraint.

        If only the patients with the highest dose scores lack them, it is the group that met the constraint least.
        """
        described = len(self.groups.complements)
        patients, thin = self.group_patients[0, :described], self.thin[0, :described]
        large = patients > LARGEST_NEGLIGIBLE_SHARE * self.groups.members.shape[1]
        proper = (patients > 0) & (patients < self.groups.members.shape[1])
        for candidates in (thin & large & proper, proper & (thin if self.groups.stratified else large)):
            if candidates.any():
                share = np.where(
                    candidates, self.group_meeting[0, :described] / np.maximum(patients, 1), np.inf
                )
                return self.groups.complements[int(share.argmin())]
        return None

    def _count(self, constraint: int, group: int) -> str:
        size, meeting = self.group_size[constraint, group], self.group_meeting[constraint, group]
        if size == 0:
            return "none met it"
        if self.groups.stratified or abs(size - meeting) > 1e-6:
            return f"in effect {np.floor(10 * size + 1e-6) / 10:g} met it"
        return f"{meeting:.0f} of {self.group_patients[constraint, group]:.0f} met it"


def patient_groups(sample: Sample, pool: DonorPool) -> PatientGroups:
    """The groups in which support is judged.

    They are the strata, if there are any. Otherwise they are each level of a discrete covariate, the outer thirds
    of a continuous one, and the patients with the highest dose scores.
    """
    groups: dict[str, Bools] = {}
    complements = []
    if pool.stratified:
        for profile in np.unique(sample.values, axis=0) if sample.covariates else ():
            labels = (
                covariate.label(value) for covariate, value in zip(sample.covariates, profile, strict=True)
            )
            groups[" and ".join(labels)] = (sample.values == profile).all(axis=1)
            complements.append(" or ".join(map(_other_than, sample.covariates, profile)))
    else:
        groups = {each.name: each.members for each in covariate_groups(sample)}
        complements = [each.complement for each in covariate_groups(sample)]
        score = pool.score[pool.profile]
        groups[_HOTTEST] = score >= np.quantile(score, 1 - _HOTTEST_SHARE)
    members = np.array(list(groups.values()), dtype=float).reshape(len(groups), sample.size)
    return PatientGroups(tuple(groups), members, pool.stratified, tuple(complements))


class CovariateGroup(NamedTuple):
    """Patients whom one covariate describes, with the subgroup conditions that pick them and that pick the others."""

    name: str
    members: Bools
    condition: str
    complement: str


def covariate_groups(sample: Sample) -> Iterator[CovariateGroup]:
    """Each level of a discrete covariate, and the outer thirds of a continuous one."""
    for j, covariate in enumerate(sample.covariates):
        name, values = covariate.name, sample.values[:, j]
        if is_discrete(sample, j):
            for value in np.unique(values):
                label = covariate.label(value)
                condition = f"{name} = {value:.10g}" if covariate.kind == "number" else label
                yield CovariateGroup(label, values == value, condition, _other_than(covariate, value))
        else:
            low, high = np.quantile(values, [1 / 3, 2 / 3], method="nearest")
            yield CovariateGroup(
                f"{name} up to {low:.4g}", values <= low, f"{name} <= {low:.10g}", f"{name} > {low:.10g}"
            )
            yield CovariateGroup(
                f"{name} from {high:.4g}", values >= high, f"{name} >= {high:.10g}", f"{name} < {high:.10g}"
            )


def _other_than(covariate: Covariate, value: float) -> str:
    if covariate.kind == "yes/no":
        return covariate.label(1 - value)
    level = covariate.levels[int(value)] if covariate.kind == "category" else f"{value:.10g}"
    return f"{covariate.name} != {level}"


def overlap(groups: PatientGroups, met: Floats, weights: Floats, followed: Floats, present: Bools) -> Overlap:
    """The support of several constraints. Arrays are constraints x patients; `followed` is the censoring weight."""
    members, known = groups.members, met * followed
    meeting, patients = met @ members.T, present @ members.T
    size = _effective_size(known @ members.T, known**2 @ members.T)
    least = (
        LEAST_PER_GROUP
        if groups.stratified
        else np.clip(patients / _MOST_PER_PLAN, LEAST_PER_GROUP, LEAST_EFFECTIVE_SIZE)
    )

    def share(flagged: Bools) -> Floats:
        return np.asarray(((flagged @ members > 0) & present).sum(axis=1) / present.sum(axis=1))

    thin, weights = (meeting < patients) & (size < least - 1e-9), weights * followed
    overall = _effective_size(weights.sum(axis=1), (weights**2).sum(axis=1))
    return Overlap(groups, overall, patients, meeting, size, thin, share(thin), share(thin & (size == 0)))


def _effective_size(sums: Floats, squares: Floats) -> Floats:
    """Kish's (Σw)² / Σw²."""
    return np.divide(sums**2, squares, out=np.zeros(sums.shape), where=squares > 0)
