"""Columns that predict both the dose and the outcome, and were left out of a fit.

A column that reaches the outcome only through dose is no confounder, so the outcome's test holds dose fixed. That
test has little power where the column decides much of the dose, which is where leaving it out does most harm:
the plans that met a limit then belong to one kind of patient. Such a column need only predict the outcome.
"""

import re
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri
from scipy.stats import chi2, rankdata

from isorisk.arrays import Floats
from isorisk.assessment.guard.guard_findings import Confounder, Omitted
from isorisk.assessment.guard.proxy_covariates import named_as_dose, words
from isorisk.assessment.scores import deviance
from isorisk.cohort.variables import Column
from isorisk.notices import Notice, listed
from isorisk.ntcp.training import doses_of, evidence, standardised
from isorisk.numerics.regression import COVARIATE_RIDGE, fit_plain, predict_plain
from isorisk.sample.sample import Sample

_DOSE_LEVEL, _OUTCOME_LEVEL = 0.01, 0.05
_DECIDING_SHARE, _SERIOUS_SHIFT = 0.25, 1.0
_DOSES, _COMPONENTS = 12, 3
_LEAST_KNOWN_SHARE, _FEWEST_IN_LEVEL = 0.5, 5
_AFTERWARDS = re.compile(
    r"tox\w*|event|outcome|endpoint|complic\w*|time|follow\w*|fu|surviv\w*|death|dead|died|recurr\w*|relapse|onset"
)
_BEFOREHAND = re.compile(r"base\w*|pre|prior|previous")


def could_confound(column: Column) -> bool:
    """Whether a column may be a confounder: mostly filled in, and not named as a dose or a later event."""
    named = words(column.name)
    later = any(map(_AFTERWARDS.fullmatch, named)) and not any(map(_BEFOREHAND.fullmatch, named))
    return not (later or named_as_dose(column.name)) and (~column.missing).mean() >= _LEAST_KNOWN_SHARE


def omitted_confounders(sample: Sample, columns: Sequence[Column]) -> Omitted:
    """Find which of these unused columns predict both the dose and the outcome.

    Each is first tested against the DVHs' principal components. Those that pass are tested against the outcome,
    with Bonferroni's correction for their number.
    """
    terms = {column.name: own for column in columns if (own := _terms(column)).size}
    if not terms:
        return Omitted(columns_screened=0, confounders=[])
    covariates, volumes = standardised(sample, sample.values), _volumes(sample)
    held = _basis(np.column_stack([np.ones(sample.size), covariates]))
    components = _basis(_residuals(_normal_scores(volumes), held))[:, :_COMPONENTS]
    on_dose = {
        name: _dose_test(_residuals(each, held), components, held.shape[1]) for name, each in terms.items()
    }
    suspects = sorted((name for name in terms if on_dose[name] < _DOSE_LEVEL), key=on_dose.__getitem__)
    residual_volumes, found = _residuals(volumes, held), []
    dose = np.sqrt(sample.size) * np.column_stack([components, _basis(residual_volumes)[:, :_COMPONENTS]])
    for name in suspects:
        share = _explained(_basis(_residuals(terms[name], held)), residual_volumes, held.shape[1])
        given = covariates if share >= _DECIDING_SHARE else np.column_stack([covariates, dose])
        p_value = _outcome_test(sample, given, terms[name])
        if p_value < _OUTCOME_LEVEL / len(suspects):
            found.append(
                Confounder(
                    column=name,
                    dose_p_value=on_dose[name],
                    dose_share=share,
                    outcome_p_value=p_value,
                    shift=(shift := _shift(sample, covariates, volumes, terms[name])),
                    serious=shift >= _SERIOUS_SHIFT,
                )
            )
    return Omitted(columns_screened=len(terms), confounders=found)


def omitted_notice(confounders: Sequence[Confounder]) -> Notice:
    names = [each.column for each in confounders]
    verb, subject, them = (
        ("predicts", "it was", "it") if len(names) == 1 else ("predict", "they were", "them")
    )
    text = (
        f"Not adjusted for {listed(names, 5)}, which {verb} both the dose and the outcome. If {subject} known "
        f"before treatment, a constraint's effect may be partly due to {them}: fit again with {them}."
    )
    return Notice("omitted_confounder", text, columns=names)


def _terms(column: Column) -> Floats:
    """A column as standardised regression terms. Blanks take the mean, which keeps every patient and the test's
    size.
    """
    known = ~column.missing
    values = column.values[known]
    levels, counts = np.unique(values, return_counts=True)
    if column.kind == "category" or len(levels) <= 2:
        # The commonest level is the reference, and rare ones join it.
        others = np.argsort(-counts, kind="stable")[1:]
        raw = 1.0 * (values[:, None] == levels[others[counts[others] >= _FEWEST_IN_LEVEL]])
    else:
        raw = _normal_scores(values[:, None])
    terms = np.zeros((len(known), raw.shape[1]))
    if raw.size:
        terms[known] = (raw - raw.mean(axis=0)) / raw.std(axis=0)
    return terms


def _volumes(sample: Sample) -> Floats:
    """Patients x the standardised volumes, at doses where more than a few plans differ from the rest."""
    doses = doses_of(sample)
    at = np.linspace(0, doses.dose_gy[-1], _DOSES + 2)[1:-1]
    volumes = np.column_stack([doses.mean_gy, *map(doses.volume_at, at)]) * doses.size[:, None]
    volumes = volumes[:, np.ptp(np.quantile(volumes, [0.1, 0.9], axis=0), axis=0) > 1e-6]
    return np.asarray((volumes - volumes.mean(axis=0)) / volumes.std(axis=0))


def _normal_scores(values: Floats) -> Floats:
    return np.asarray(ndtri(rankdata(values, axis=0) / (len(values) + 1)))


def _basis(columns: Floats) -> Floats:
    """Orthonormal columns with the same span, the principal components first."""
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(vectors[:, sizes > 1e-6 * np.sqrt(len(columns))])


def _residuals(columns: Floats, basis: Floats) -> Floats:
    """The residuals of `columns` after projection on an orthonormal `basis`."""
    return columns - basis @ (basis.T @ columns)


def _dose_test(terms: Floats, components: Floats, held: int) -> float:
    """The p-value for association of the terms with the DVHs' leading components, by Pillai's trace as a χ²."""
    correlations = _basis(terms).T @ components
    statistic = (len(terms) - held) * (correlations**2).sum()
    return float(chi2.sf(statistic, correlations.size)) if correlations.size else 1.0


def _explained(basis: Floats, volumes: Floats, held: int) -> float:
    """The largest adjusted partial R² of a volume on the basis."""
    share = (((basis.T @ volumes) ** 2).sum(axis=0) / np.maximum((volumes**2).sum(axis=0), 1e-9)).max()
    freedom = len(volumes) - held
    return float(max(1 - (1 - share) * freedom / max(freedom - basis.shape[1], 1), 0))


def _outcome_test(sample: Sample, given: Floats, terms: Floats) -> float:
    """The likelihood ratio test of adding the terms to a logistic model. A score test overrates rare levels."""
    without, with_them = (
        evidence(sample) @ deviance(_risks(sample, columns)[1], sample.endpoint.outcome)
        for columns in (given, np.column_stack([given, terms]))
    )
    return float(chi2.sf(max(without - with_them, 0), terms.shape[1]))


def _shift(sample: Sample, covariates: Floats, volumes: Floats, terms: Floats) -> float:
    """The most that adjusting for `terms` moves any volume's log odds ratio, in standard errors."""
    shifts = []
    for volume in volumes.T:
        columns = np.column_stack([volume, covariates])
        before, risk = _risks(sample, columns)
        after = _risks(sample, np.column_stack([columns, terms]))[0]
        design = np.column_stack([np.ones(sample.size), columns])
        information = (design.T * evidence(sample) * risk * (1 - risk)) @ design
        variance = np.linalg.inv(information + COVARIATE_RIDGE * np.eye(len(before)))[1, 1]
        shifts.append(abs(after[1] - before[1]) / np.sqrt(variance))
    return float(max(shifts))


def _risks(sample: Sample, columns: Floats) -> tuple[Floats, Floats]:
    """A logistic fit's coefficients, the intercept first, and each patient's risk."""
    coefficients = fit_plain(columns, sample.endpoint.outcome, evidence(sample)[None])
    return coefficients[0], predict_plain(coefficients, columns)[0]
