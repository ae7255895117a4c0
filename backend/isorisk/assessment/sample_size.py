"""Whether a cohort is large enough, by Riley's criteria, and how many more patients would settle a constraint."""

import math

import numpy as np
from pydantic import Field
from scipy.special import expit, logit, ndtri

from isorisk.arrays import Floats
from isorisk.assessment.scores import auc
from isorisk.effects.answers import Effect
from isorisk.numerics.resampling import Z_95
from isorisk.results import ModelResult, Result
from isorisk.sample.endpoints.binary import Endpoint

_SHRINKAGE, _OPTIMISM, _MARGIN = 0.9, 0.05, 0.05
_RATIO_WIDTH, _SLOPE_WIDTH, _C_WIDTH = 0.2, 0.2, 0.1
# Nearer to chance, a calibration slope has no meaning and its criterion no bound.
_C_RANGE = (0.6, 0.95)
# Where the cohort shows less than the first share of the largest possible R², the second is assumed.
_LEAST_SHARE, _ASSUMED_SHARE = 0.01, 0.15
_POWER = 0.8
_BEYOND_REACH = 100
_ASSUMPTION = (
    "This assumes that the true risk ratio is today's estimate, that new patients and plans are like these, and "
    "that the interval narrows with the square root of their number. A ratio nearer 1 would need many more."
)


class SampleSize(Result):
    """Riley et al., doi:10.1002/sim.7992 to develop a model and doi:10.1002/sim.9025 to validate one."""

    patients: int
    effective_patients: float = Field(description="Kish's, after censoring. The criteria are set against it.")
    event_rate: float
    parameters: int
    r_squared: float = Field(description="Cox and Snell's.")
    r_squared_assumed: bool = Field(description="True where the cohort shows almost none to go by.")
    for_shrinkage: int = Field(description="For an expected shrinkage of 0.9 or more.")
    for_optimism: int = Field(description="For Nagelkerke's R² to be optimistic by at most 0.05.")
    for_mean_risk: int = Field(description="For the overall risk to within 0.05.")
    to_develop: int = Field(description="The largest of those three.")
    for_observed_to_expected: int = Field(default=0, description="For a 95% interval of it that is 0.2 wide.")
    for_calibration_slope: int = Field(default=0, description="For a 95% interval of it that is 0.2 wide.")
    for_c_statistic: int = Field(default=0, description="For a 95% interval of it that is 0.1 wide.")
    to_validate: int = Field(description="The largest of these three.")
    enough_to_develop: bool
    enough_to_validate: bool
    message: str


class PatientsNeeded(ModelResult):
    effect: Effect
    patients: int
    more_for_even_chance: int | None = None
    more_patients: int | None = Field(default=None, description="For an 80% chance of showing the benefit.")
    message: str
    assumption: str = _ASSUMPTION


def null_deviance(rate: float) -> float:
    """The deviance per patient of the model that gives everyone the risk `rate`."""
    return -2 * (rate * math.log(rate) + (1 - rate) * math.log(1 - rate))


def riley_criteria(parameters: int, rate: float, r_squared: float) -> tuple[int, int, int]:
    """The patients needed for shrinkage, for optimism and for the mean risk."""
    most = 1 - math.exp(-null_deviance(rate))
    sizes = (
        parameters / ((shrinkage - 1) * math.log(1 - r_squared / shrinkage))
        for shrinkage in (_SHRINKAGE, r_squared / (r_squared + _OPTIMISM * most))
    )
    first, second = map(math.ceil, sizes)
    return first, second, math.ceil((Z_95 / _MARGIN) ** 2 * rate * (1 - rate))


def validation_criteria(rate: float, c_statistic: float) -> tuple[int, int, int]:
    """The patients needed for observed over expected, the calibration slope and the c-statistic of a right model.

    Its log-odds are taken to be normal with one variance in those with and without the event.
    """
    ratio = (1 - rate) / (rate * (math.asinh(_RATIO_WIDTH / 2) / Z_95) ** 2)
    spread = math.sqrt(2) * ndtri(c_statistic)
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    log_odds = logit(rate) + spread * nodes + np.array([[-0.5], [0.5]]) * spread**2
    information = np.outer([1 - rate, rate], weights / weights.sum()) * expit(log_odds) * expit(-log_odds)
    centred = log_odds - np.average(log_odds, weights=information)
    slope = (2 * Z_95 / _SLOPE_WIDTH) ** 2 / (information * centred**2).sum()
    # Newcombe's variance, c (1 - c) (1 + (n / 2 - 1) shape) / (n² rate (1 - rate)), is a quadratic in n.
    shape = (1 - c_statistic) / (2 - c_statistic) + c_statistic / (1 + c_statistic)
    scale = (_C_WIDTH / 2 / Z_95) ** 2 * rate * (1 - rate) / (c_statistic * (1 - c_statistic))
    concordance = (shape / 2 + math.sqrt(shape**2 / 4 + 4 * scale * (1 - shape))) / (2 * scale)
    return math.ceil(ratio), math.ceil(slope), math.ceil(concordance)


def sample_size(endpoint: Endpoint, parameters: int, deviance: float, risks: Floats) -> SampleSize:
    """The patients needed to develop and to validate a model, by Riley's criteria.

    `deviance` is the mean per patient. It must not be optimistic, so take it from held-out predictions, or from a
    fit with very few parameters. `risks` are the patients' predicted ones, which give the c-statistic.
    """
    rate, weight = endpoint.risk, endpoint.weight
    most = 1 - math.exp(-null_deviance(rate))
    r_squared = 1 - math.exp(deviance - null_deviance(rate))
    if assumed := r_squared < _LEAST_SHARE * most:
        r_squared = _ASSUMED_SHARE * most
    criteria = riley_criteria(parameters, rate, r_squared)
    c_statistic = float(np.clip(auc(risks, endpoint.outcome, weight[None])[0], *_C_RANGE))
    for_ratio, for_slope, for_c = validation_criteria(rate, c_statistic)
    validate = max(for_ratio, for_slope, for_c)
    effective = float(weight.sum() ** 2 / np.square(weight).sum())
    worth = f", worth {effective:,.0f} after censoring" if effective < len(weight) - 0.5 else ""
    assumption = ", at an assumed R²" if assumed else ""
    return SampleSize(
        patients=len(weight),
        effective_patients=effective,
        event_rate=rate,
        parameters=parameters,
        r_squared=r_squared,
        r_squared_assumed=assumed,
        for_shrinkage=criteria[0],
        for_optimism=criteria[1],
        for_mean_risk=criteria[2],
        to_develop=max(criteria),
        for_observed_to_expected=for_ratio,
        for_calibration_slope=for_slope,
        for_c_statistic=for_c,
        to_validate=validate,
        enough_to_develop=effective >= max(criteria),
        enough_to_validate=effective >= validate,
        message=f"The cohort has {len(weight):,} patients{worth}. By Riley's criteria, fitting {parameters} "
        f"{'parameter' if parameters == 1 else 'parameters'} takes {max(criteria):,}"
        f"{assumption}, and validating takes {validate:,}: {for_ratio:,} for observed over expected, "
        f"{for_slope:,} for the calibration slope, and {for_c:,} for a c-statistic of {c_statistic:.2f}.",
    )


def patients_needed(effect: Effect, patients: int) -> PatientsNeeded:
    """How many more patients would show a constraint's benefit, if its estimated risk ratio is the true one.

    The distance from the log ratio to its upper limit is assumed to shrink as 1/√n.
    """
    ratio, upper = effect.risk_ratio.estimate, effect.risk_ratio.upper
    even = likely = None
    if effect.reason_code != "includes_no_change" or not ratio or not upper:
        message = f"There is no such number. {effect.reason}"
    elif ratio >= 1 or (times := (math.log(upper / ratio) / math.log(ratio)) ** 2) > _BEYOND_REACH:
        message = "The estimate shows next to no benefit, so no cohort within reach would show one."
    else:
        even = math.ceil(patients * (times - 1))
        likely = math.ceil(patients * (times * (1 + ndtri(_POWER) / Z_95) ** 2 - 1))
        message = (
            f"About {_rounded(likely):,} more patients would give an 80% chance of showing this benefit."
        )
    labels = {name: getattr(effect, name) for name in ModelResult.model_fields}
    return PatientsNeeded(
        **labels,
        effect=effect,
        patients=patients,
        more_for_even_chance=even,
        more_patients=likely,
        message=message,
    )


def _rounded(count: int) -> int:
    return round(count, 2 - len(str(count)))
