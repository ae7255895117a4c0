"""The weights behind one constraint: their spread, the balance that they achieve, and who never met it."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from isorisk.arrays import Floats
from isorisk.effects.answers import Effect
from isorisk.effects.effect import estimate_effect
from isorisk.effects.estimators.interface import Intervention
from isorisk.effects.weighting.adjustment import Weighting
from isorisk.results import ModelResult, Result
from isorisk.sample.sample import Sample, answerable


class Balance(Result):
    """The mean among plans that met the constraint less the cohort's, in the cohort's standard deviations."""

    covariate: str
    before: float
    after: float = Field(description="After weighting. Within 0.1 is good balance.")


class Stratum(Result):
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
    exposure_model: str = Field(description="Behind the inverse weights.")
    by_donors: bool = Field(
        default=False,
        description="True when `weights` count how often each plan is lent, and are not inverse weights.",
    )
    check_weights: list[float] = Field(
        default=[], description="The doubly robust check's inverse weights, ascending."
    )
    weights: list[float] = Field(
        description="Of the plans that met it, ascending; they sum to the cohort's size."
    )
    balance: list[Balance]
    kinds: list[Stratum]
    truncation: Truncation | None


def positivity(intervention: Intervention, effect: Effect) -> Positivity:
    """Describe the weights behind one constraint's effect, and the covariate balance that they achieve."""
    adjustment = intervention.adjustment
    named = {name: getattr(effect, name) for name in ModelResult.model_fields}
    named |= {
        "effect": effect,
        "exposure_model": adjustment.exposure.name,
        "by_donors": not adjustment.by_weighting,
    }
    if not answerable(intervention.known):
        return Positivity(**named, weights=[], balance=[], kinds=[], truncation=None)
    weighting, truncation = adjustment.weigh(intervention.met, intervention.known), None
    met, present = weighting.met, weighting.present
    if adjustment.truncate is not None:
        untruncated = replace(adjustment, truncate=None)
        capped = adjustment.propensity(met, present) > untruncated.propensity(met, present) * (1 + 1e-9)
        without = estimate_effect(replace(intervention, adjustment=untruncated))
        truncation = Truncation(
            quantile=adjustment.truncate, weights_capped=int(capped.sum()), without=without
        )
    return Positivity(
        **named,
        weights=np.sort(weighting.weights[met > 0]).round(4).tolist(),
        check_weights=np.sort(adjustment.inverse_weights(met, present)[met > 0]).round(4).tolist(),
        balance=_balance(adjustment.sample, weighting) if met.any() else [],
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
        if (spread := values[weighting.present[0]].std()) > 0:
            scaled = (values - values[weighting.present[0]].mean()) / spread
            before, after = (np.average(scaled, weights=w[0]) for w in (weighting.met, weighting.weights))
            balance.append(Balance(covariate=name, before=before, after=after))
    return balance


def _kinds(weighting: Weighting) -> list[Stratum]:
    overlap = weighting.overlap
    return [
        Stratum(
            name=name,
            patients=int(overlap.group_patients[0, k]),
            meeting=int(overlap.group_meeting[0, k]),
            effective_sample_size=overlap.group_size[0, k],
            too_few=bool(overlap.thin[0, k]),
        )
        for k, name in enumerate(overlap.groups.names)
        if overlap.group_patients[0, k]
    ]
