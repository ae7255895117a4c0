"""Finding columns that are proxies for the outcome or an organ's dose. Adjusting for one hides the dose effect."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.stats import chi2, hypergeom, rankdata

from isorisk.arrays import Bools, Floats
from isorisk.assessment.guard.guard_findings import Restatement
from isorisk.cohort.variables import Column
from isorisk.ntcp.dose_bins import Doses
from isorisk.sample.endpoints.timed import EVENT, TimedEndpoint
from isorisk.sample.sample import Sample

_FEW_VALUES, _FEWEST_PATIENTS = 6, 10
# Youden's J of the best cut. No baseline factor comes near it.
_COPY = 0.8
# A worse grade holds this share of the events and nobody else; a milder one leaves out this share of the rest.
_WORSE_GRADE, _MILDER_GRADE = 0.1, 0.5
_COPY_CHANCE, _GRADE_CHANCE, _DOSE_CHANCE = 1e-3, 1e-5, 1e-4
# Rank correlations, as shares of the most that the column's ties allow.
_SAME_DOSE, _BINNED_DOSE, _NAMED_DOSE = 0.95, 0.98, 0.6
_SAME_TIME = 0.8
_BLEND_R2, _MOSTLY_SIZE = 0.95, 0.8
_DOSES, _BLEND_DOSES = 40, 15
_VOLUMES = (0.001, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.999)
_DOSE_WORD = re.compile(r"d?(mean|max|min|median|modal)(dose|c?gy)?|m[lhp]d|g?eud|ntcp|(vs?|d|dc|cv)\d+\w*")


def words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.casefold())


def named_as_dose(name: str) -> bool:
    """Such as `Dmean`, `maxGy` or `Thyroid_V30`. A prescription is no metric of a DVH."""
    return any(map(_DOSE_WORD.fullmatch, words(name)))


@dataclass(frozen=True, eq=False)
class DoseMetrics:
    """The usual DVH metrics of one organ, against which a column is checked.

    `values` is patients x metrics. `volumes` holds Vx at a few doses, to detect a linear combination of them.
    """

    names: list[str]
    values: Floats
    volumes: Floats

    @classmethod
    def of(cls, dose_gy: Floats, volume: Floats, mean_gy: Floats, max_gy: Floats, volume_cc: Floats) -> Self:
        doses = Doses.of(dose_gy, volume, mean_gy)
        at = _spread(doses.dose_gy[1:], _DOSES)
        metrics = {"the mean dose": doses.mean_gy}
        metrics["the maximum dose"] = np.where(np.isnan(max_gy), doses.dose_at(_VOLUMES[0]), max_gy)
        metrics |= {f"V{dose:.3g}Gy": doses.volume_at(dose) for dose in at}
        metrics |= {f"D{100 * share:g}%": doses.dose_at(share) for share in _VOLUMES}
        exponents = np.array([2.0, 4.0, 10.0])
        metrics |= {f"gEUD (a = {a:g})": x for a, x in zip(exponents, doses.geud(1 / exponents), strict=True)}
        if np.isfinite(volume_cc).all():
            in_cc = {f"V{dose:.3g}Gy in cc": volume_cc * doses.volume_at(dose) for dose in at}
            in_cc |= {f"CV{dose:.3g}Gy in cc": volume_cc * (1 - doses.volume_at(dose)) for dose in at}
            # The organ's size is a fair covariate, and some volumes in cc are little else.
            size = _unit_ranks(volume_cc)
            metrics |= {name: x for name, x in in_cc.items() if abs(size @ _unit_ranks(x)) < _MOSTLY_SIZE}
        volumes = [doses.volume_at(dose) for dose in _spread(at, _BLEND_DOSES)]
        return cls(list(metrics), np.column_stack(list(metrics.values())), np.column_stack(volumes))

    def restated_by(self, column: Column) -> str | None:
        """The name of the metric that the column is a proxy for, or None.

        Ranks are compared, so a metric is found in any unit, rounded, or cut into classes.
        """
        known = ~column.missing
        values = column.values[known]
        _, level, counts = np.unique(values, return_inverse=True, return_counts=True)
        if len(values) < _FEWEST_PATIENTS or len(counts) < 2:
            return None
        ranks = self._ranks if known.all() else _unit_ranks(self.values[known])
        if column.kind == "category":
            sums = (level == np.arange(len(counts))[:, None]) @ ranks
            explained, freedom = (sums**2 / counts[:, None]).sum(axis=0), len(counts) - 1
        else:
            explained, freedom = (_unit_ranks(values) @ ranks) ** 2, 1
        best, n = int(explained.argmax()), float(len(values))
        agreement = np.sqrt(explained[best] / (1 - (counts**3.0 - counts).sum() / (n**3 - n)))
        few = column.kind == "category" or len(counts) <= _FEW_VALUES
        least = _NAMED_DOSE if named_as_dose(column.name) else _BINNED_DOSE if few else _SAME_DOSE
        # (n - 1) times the explained share of ranks is Kruskal and Wallis's H.
        if agreement >= least and chi2.sf((n - 1) * explained[best], freedom) < _DOSE_CHANCE:
            return self.names[best]
        blended = not few and _held_out_r2(self.volumes[known], values) >= _BLEND_R2
        return "a blend of the DVH's volumes" if blended else None

    @cached_property
    def _ranks(self) -> Floats:
        return _unit_ranks(self.values)


def restates_outcome(column: Column, sample: Sample) -> bool:
    """Whether a column is a proxy for the outcome.

    For a timed endpoint, a proxy for the follow-up time or for the event at any time counts too.
    """
    endpoint, given = sample.endpoint, ~column.missing
    known, outcomes = given & endpoint.followed, [endpoint.outcome]
    if isinstance(endpoint, TimedEndpoint):
        outcomes.append(1.0 * (endpoint.ended == EVENT))
        ordered = column.kind == "number" and given.sum() >= _FEWEST_PATIENTS
        if ordered and _unit_ranks(column.values[given]) @ _unit_ranks(endpoint.time[given]) >= _SAME_TIME:
            return True
    return any(_cut_gives(column, known, each[known]) for each in outcomes)


def _cut_gives(column: Column, known: Bools, had: Floats) -> bool:
    """Whether a threshold on the column nearly reproduces the outcome, or is nested with it like another grade."""
    _, level, counts = np.unique(column.values[known], return_inverse=True, return_counts=True)
    total, events = len(had), int(had.sum())
    if len(counts) < 2 or events in (0, total):
        return False
    by_level, order = np.bincount(level, had), np.arange(len(counts))
    if column.kind == "category":
        orders, tried = [np.argsort(-by_level / counts, kind="stable")], 2.0 ** len(counts) - 2
    else:
        orders, tried = [order, order[::-1]], 2.0 * (len(counts) - 1)
    above, hits = (np.concatenate([x[each].cumsum()[:-1] for each in orders]) for x in (counts, by_level))
    sensitivity, specificity = hits / events, 1 - (above - hits) / (total - events)
    copy = sensitivity + specificity - 1 >= _COPY
    nested = (hits == above) & (sensitivity >= _WORSE_GRADE) | (hits == events) & (
        specificity >= _MILDER_GRADE
    )
    cuts = np.flatnonzero(copy | nested & (len(counts) <= _FEW_VALUES))
    # Fisher's exact test, with Bonferroni's correction for the cuts that were tried.
    return any(
        tried * hypergeom.sf(hits[k] - 1, total, events, above[k])
        < (_COPY_CHANCE if copy[k] else _GRADE_CHANCE)
        for k in cuts[np.argsort(-(sensitivity + specificity)[cuts])[:_FEW_VALUES]]
    )


def restatements(sample: Sample, columns: Iterable[Column]) -> list[Restatement]:
    """Those of these columns, each with a value per patient of the sample, that restate its doses or outcome."""
    organs = {
        whose: DoseMetrics.of(each.dose_gy, each.volume, each.mean_gy, each.max_gy, each.volume_cc)
        for whose, each in {"the organ": sample, **sample.others}.items()
    }
    found = []
    for column in columns:
        followed = ((whose, metric) for whose, each in organs.items() if (metric := each.restated_by(column)))
        if dose := next(followed, None):
            text = (
                f"{column.name} restates {dose[0]}'s dose: it follows {dose[1]}. Adjusting for it hides the effect "
                "of dose, so leave it out."
            )
            found.append(Restatement(column=column.name, restates="dose", message=text))
        elif restates_outcome(column, sample):
            text = (
                f"{column.name} restates the outcome: its value all but tells who had the complication. Adjusting "
                "for it hides the effect of dose, so leave it out unless it was known before treatment."
            )
            found.append(Restatement(column=column.name, restates="outcome", message=text))
    return found


def covariate_proxies(sample: Sample) -> list[Restatement]:
    """The model's own covariates that are proxies. A stored model can be checked without its cohort."""
    pairs = zip(sample.covariates, sample.values.T, strict=True)
    columns = [Column(each.name, each.kind, values, each.levels) for each, values in pairs]
    return restatements(sample, columns) if columns else []


def _spread(values: Floats, most: int) -> Floats:
    """At most `most` of the values, evenly spaced."""
    return values[:: -(-len(values) // most)]


def _unit_ranks(values: Floats) -> Floats:
    """Midranks down each column, centred and of length 1, so that a product of two is Spearman's ρ."""
    ranks = rankdata(values, axis=0) - (len(values) + 1) / 2
    return np.asarray(ranks / np.maximum(np.linalg.norm(ranks, axis=0), 1e-12))


def _held_out_r2(columns: Floats, values: Floats) -> float:
    """The leave-one-out R² of a linear regression, by Allen's PRESS. The ridge keeps each leverage below 1."""
    design = np.column_stack([np.ones(len(values)), columns - columns.mean(axis=0)])
    solved = np.linalg.solve(design.T @ design + 1e-4 * np.eye(design.shape[1]), design.T)
    centred = values - values.mean()
    residuals = (centred - design @ (solved @ centred)) / (1 - (design * solved.T).sum(axis=1))
    return float(1 - residuals @ residuals / (centred @ centred))
