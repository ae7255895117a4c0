"""The weights behind one constraint: their spread, the balance that they achieve, and who never met it."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from isorisk.arrays import Floats
from isorisk.causal.adjustment import Adjustment, Weighting
from isorisk.causal.effect import Question, Standardise, answerable, estimate_effect
from isorisk.causal.results import Effect, ModelResult, Result
from isorisk.cohort.sample import Sample


class Balance(Result):
    """The mean among plans that met the constraint less the cohort's, in the cohort's standard deviations."""

    covariate: str
    before: float
    after: float = Field(description="After weighting. Within 0.1 is good balance.")


class Kind(Result):
    name: str
    patients: int
    meeting: int
    effective_sample_size: float
    too_few: bool


class Truncation(Result):
    quantile: float
    weights_capped: int
    without: Effect = Field(description="The same effect with no truncation.")


class Positivity(ModelResult):
    effect: Effect
    exposure_model: str
    weights: list[float] = Field(
        description="Of the plans that met it, ascending; they sum to the cohort's size."
    )
    balance: list[Balance]
    kinds: list[Kind]
    truncation: Truncation | None


def positivity(question: Question, adjustment: Adjustment, standardise: Standardise) -> Positivity:
    effect = estimate_effect(question, adjustment, standardise)
    named = {name: getattr(effect, name) for name in ModelResult.model_fields}
    named |= {"effect": effect, "exposure_model": adjustment.exposure.name}
    if not answerable(question.known):
        return Positivity(**named, weights=[], balance=[], kinds=[], truncation=None)
    weighting = adjustment.weigh(question.met, question.known)
    truncation = None
    if adjustment.truncate is not None:
        whole = replace(adjustment, truncate=None)
        capped = weighting.chance > whole.weigh(question.met, question.known).chance * (1 + 1e-9)
        without = estimate_effect(question, whole, standardise)
        truncation = Truncation(
            quantile=adjustment.truncate, weights_capped=int(capped.sum()), without=without
        )
    return Positivity(
        **named,
        weights=np.sort(weighting.weights[weighting.met > 0]).round(4).tolist(),
        balance=_balance(adjustment.sample, weighting) if weighting.met.any() else [],
        kinds=_kinds(weighting),
        truncation=truncation,
    )


def _balance(sample: Sample, weighting: Weighting) -> list[Balance]:
    columns: dict[str, Floats] = {}
    for covariate, values in zip(sample.covariates, sample.values.T, strict=True):
        levels = {covariate.label(code): 1.0 * (values == code) for code in range(len(covariate.levels))}
        columns |= levels or {covariate.name: values}
    balance = []
    for name, values in columns.items():
        if (spread := values[weighting.present].std()) > 0:
            scaled = (values - values[weighting.present].mean()) / spread
            before, after = (np.average(scaled, weights=w[0]) for w in (weighting.met, weighting.weights))
            balance.append(Balance(covariate=name, before=before, after=after))
    return balance


def _kinds(weighting: Weighting) -> list[Kind]:
    coverage = weighting.coverage
    return [
        Kind(
            name=name,
            patients=int(coverage.kind_patients[0, k]),
            meeting=int(coverage.kind_meeting[0, k]),
            effective_sample_size=coverage.kind_size[0, k],
            too_few=bool(coverage.thin[0, k]),
        )
        for k, name in enumerate(coverage.names)
        if coverage.kind_patients[0, k]
    ]
