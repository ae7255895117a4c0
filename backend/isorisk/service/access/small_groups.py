"""Which of a model's groups of patients are too small to describe to a planner."""

import re
from dataclasses import dataclass

import numpy as np

from isorisk.model import Model
from isorisk.sample.population import FEWEST_PATIENTS
from isorisk.sample.sample import is_discrete


def is_small(patients: int | None) -> bool:
    return patients is not None and 0 < patients < FEWEST_PATIENTS


@dataclass(frozen=True)
class SmallGroups:
    """The groups of one model or view that are too small to describe to a planner.

    `names` are those groups' labels, `columns` the two-valued covariates that have one, and `left_out` the
    reasons for which only a few patients were left out.

    `counts_are_safe` is false if another view could differ from this one by a few patients, as `Age > 60` does
    from `Age >= 60`, or one horizon from the next. The difference of their counts would be those few patients'
    outcomes. A subgroup's absolute risk is its count over its size, so `risks_are_safe` is false with it.
    """

    patients: int
    names: frozenset[str]
    columns: frozenset[str]
    left_out: frozenset[str]
    counts_are_safe: bool
    risks_are_safe: bool = True

    @classmethod
    def of(cls, model: Model) -> "SmallGroups":
        sample, groups = model.fitted.sample, model.adjustment.groups
        sizes = zip(groups.names, groups.members.sum(axis=1), strict=True)
        names, columns = {name for name, size in sizes if is_small(size)}, set()
        for j, covariate in enumerate(sample.covariates):
            values, counts = np.unique(sample.values[:, j], return_counts=True)
            if is_discrete(sample, j) and (rare := values[counts < FEWEST_PATIENTS]).size:
                names |= set(map(covariate.label, rare))
                columns |= {covariate.name} if len(values) == 2 else set()
        counts_are_safe = model.labels["horizon"] == model.spec.horizon and _is_whole_strata(model)
        risks_are_safe = not (model.chosen and model.chosen.conditions) or _is_whole_strata(model)
        left_out = frozenset(group.reason for group in sample.left_out if is_small(len(group.patients)))
        return cls(
            sample.size, frozenset(names), frozenset(columns), left_out, counts_are_safe, risks_are_safe
        )

    def named_in(self, text: str) -> bool:
        """Whether a text names a small group. It goes by the labels, since a text that release 0.1.0 stored has
        no code.
        """
        return any(re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text) for name in self.names)


def _is_whole_strata(model: Model) -> bool:
    """Whether a view is made of whole strata of the discrete covariates, in a cohort that has no small one."""
    if model.chosen is None or model.whole is None:
        return True
    sample = model.whole.fitted.sample
    discrete = [j for j in range(len(sample.covariates)) if is_discrete(sample, j)]
    stratum = np.unique(sample.values[:, discrete], axis=0, return_inverse=True)[1].ravel()
    sizes = np.bincount(stratum)
    chosen = np.bincount(stratum[model.chosen.rows], minlength=len(sizes))
    return bool(sizes.min() >= FEWEST_PATIENTS and ((chosen == 0) | (chosen == sizes)).all())
