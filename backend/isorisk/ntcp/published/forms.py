"""The formulas of published models.

Each formula for absolute risk is a generalised linear model: an inverse link applied to an intercept plus
coefficients times dose metrics and patient values.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Literal, Self, TypeAlias

import numpy as np
from pydantic import Field, model_validator
from scipy.special import expit, ndtr

from isorisk.arrays import Floats
from isorisk.dvh.curve import Dvh
from isorisk.ntcp.published.parts import Name, Part
from isorisk.results import Result

Link: TypeAlias = Literal["logit", "probit"]
Answers: TypeAlias = Mapping[str, float | str]
"""By input: 1 or 0 for a yes/no, a number, or a category's level."""

INVERSE_LINK = {"logit": expit, "probit": ndtr}
BASELINE = "baseline risk"
_Coefficient = Annotated[float, Field(ge=-100, le=100)]
_Dose = Annotated[float, Field(gt=0, le=300)]
_MOST_TERMS = 20


class PatientInput(Result):
    """What a model asks about the patient."""

    name: str
    kind: Literal["yes/no", "number", "category"]
    levels: list[str] = Field(default=[])
    organ: str | None = Field(default=None, description="For a volume, which a curve may give itself.")


class DoseTerm(Part):
    """One dose term of a logistic model.

    `coefficient` x the sum over `organs` of a metric, or of its square root. Vx is in percent.
    """

    organs: tuple[Name, ...] = Field(min_length=1, max_length=4)
    metric: str = Field(
        default="Dmean",
        pattern=r"^(Dmean|Dmax|D[0-9]{1,2}(\.[0-9]{1,2})?%|V[0-9]{1,3}(\.[0-9]{1,2})?Gy)$",
        description="`Dmean`, `Dmax`, or such as `D10%` or `V20Gy`.",
    )
    sqrt: bool = False
    coefficient: float = Field(ge=0, le=10, description="Never negative: risk does not fall with dose.")

    @property
    def label(self) -> str:
        each = (f"{self.metric} {organ}" for organ in self.organs)
        return " + ".join(f"sqrt({text})" if self.sqrt else text for text in each)

    def value(self, curves: Mapping[str, Dvh]) -> float:
        values = (self._metric(curves[organ]) for organ in self.organs)
        return sum(math.sqrt(value) if self.sqrt else value for value in values)

    def _metric(self, curve: Dvh) -> float:
        if self.metric == "Dmean":
            return mean_dose(curve)
        if self.metric == "Dmax":
            return curve.max_gy if curve.stated_max_gy is None else curve.stated_max_gy
        if self.metric.endswith("%"):
            return curve.dose_at(float(self.metric[1:-1]) / 100)
        return 100 * curve.volume_at(float(self.metric[1:-2]))


def mean_dose(curve: Dvh) -> float:
    return curve.mean_gy if curve.stated_mean_gy is None else curve.stated_mean_gy


def volume_input(organ: str) -> str:
    return f"{organ} volume in cc"


class LogisticForm(Part):
    """logit P = intercept + dose terms + volumes + numbers + the factors present + each category's level."""

    form: Literal["logistic"] = "logistic"
    intercept: _Coefficient
    doses: tuple[DoseTerm, ...] = Field(min_length=1, max_length=_MOST_TERMS)
    volumes: dict[Name, _Coefficient] = Field(
        default={}, max_length=_MOST_TERMS, description="By organ, per cm³."
    )
    numbers: dict[Name, _Coefficient] = Field(default={}, max_length=_MOST_TERMS)
    factors: dict[Name, _Coefficient] = Field(default={}, max_length=_MOST_TERMS, description="Yes/no.")
    categories: dict[Name, Annotated[dict[Name, _Coefficient], Field(min_length=2, max_length=20)]] = Field(
        default={}, max_length=_MOST_TERMS
    )

    @model_validator(mode="after")
    def _distinct_inputs(self) -> Self:
        names = [each.name.casefold() for each in self.inputs]
        if len(set(names)) < len(names):
            raise ValueError("two inputs have the same name")
        return self

    @property
    def link(self) -> Link:
        return "logit"

    @property
    def inputs(self) -> list[PatientInput]:
        return [
            *(PatientInput(name=volume_input(organ), kind="number", organ=organ) for organ in self.volumes),
            *(PatientInput(name=name, kind="number") for name in self.numbers),
            *(PatientInput(name=name, kind="yes/no") for name in self.factors),
            *(PatientInput(name=n, kind="category", levels=list(c)) for n, c in self.categories.items()),
        ]

    @property
    def coefficients(self) -> Floats:
        """The intercept, the dose terms' coefficients, and then one for each of `patient_columns`."""
        tables = (self.volumes, self.numbers, self.factors, *self.categories.values())
        by_patient = (value for table in tables for value in table.values())
        return np.array([self.intercept, *(term.coefficient for term in self.doses), *by_patient])

    def dose_metrics(self, curves: Mapping[str, Dvh]) -> list[tuple[str, float]]:
        return [(term.label, term.value(curves)) for term in self.doses]

    def patient_columns(self, answers: Answers) -> list[float]:
        """The patient's values as regression columns, with an indicator for every level of a category."""
        columns: list[float] = []
        for each in self.inputs:
            answer = answers[each.name]
            columns += [float(answer == level) for level in each.levels] or [float(answer)]
        return columns

    def with_coefficients(self, coefficients: Sequence[float]) -> "LogisticForm":
        """The same formula with new values, in the order of `coefficients`."""
        values: Iterator[float] = iter(coefficients)

        def refilled(table: Mapping[str, float]) -> dict[str, float]:
            return {name: next(values) for name in table}

        return LogisticForm(
            intercept=next(values),
            doses=tuple(
                DoseTerm.model_validate(dict(term) | {"coefficient": next(values)}) for term in self.doses
            ),
            volumes=refilled(self.volumes),
            numbers=refilled(self.numbers),
            factors=refilled(self.factors),
            categories={name: refilled(levels) for name, levels in self.categories.items()},
        )


class LkbForm(Part):
    """gEUD = (Σ vᵢ Dᵢ^(1/n))ⁿ, and P = Φ((gEUD − TD50) / (m TD50))."""

    form: Literal["lkb"] = "lkb"
    td50_gy: _Dose
    m: float = Field(ge=0.001, le=10)
    n: float = Field(ge=0.001, le=20)

    @property
    def link(self) -> Link:
        return "probit"

    @property
    def inputs(self) -> list[PatientInput]:
        return []

    @property
    def coefficients(self) -> Floats:
        return np.array([-1 / self.m, 1 / (self.m * self.td50_gy)])

    def dose_metrics(self, curves: Mapping[str, Dvh]) -> list[tuple[str, float]]:
        ((organ, curve),) = curves.items()
        return [(f"gEUD {organ}", mean_dose(curve) if self.n == 1 else curve.geud(1 / self.n))]

    def patient_columns(self, answers: Answers) -> list[float]:
        return []

    def with_coefficients(self, coefficients: Sequence[float]) -> "LkbForm":
        intercept, slope = coefficients
        return LkbForm(td50_gy=-intercept / slope, m=-1 / intercept, n=self.n)


class D50Form(Part):
    """logit P = 4 γ50 (Dmean / D50 − 1) + Σ ln(odds ratio of each factor present)."""

    form: Literal["logistic_d50"] = "logistic_d50"
    d50_gy: float = Field(ge=1, le=300)
    gamma50: float = Field(gt=0, le=20)
    odds_ratios: dict[Name, Annotated[float, Field(ge=1e-3, le=1e3)]] = Field(
        default={}, max_length=_MOST_TERMS
    )

    def as_logistic(self, organ: str) -> LogisticForm:
        return LogisticForm(
            intercept=-4 * self.gamma50,
            doses=(DoseTerm(organs=(organ,), coefficient=4 * self.gamma50 / self.d50_gy),),
            factors={name: math.log(ratio) for name, ratio in self.odds_ratios.items()},
        )


class ExcessRiskForm(Part):
    """rate = baseline x (1 + per_gy x Dmean). It is a relative risk until the patient's baseline is given."""

    form: Literal["excess_relative_risk"] = "excess_relative_risk"
    per_gy: float = Field(gt=0, le=10)

    @property
    def inputs(self) -> list[PatientInput]:
        return [PatientInput(name=BASELINE, kind="number")]

    def dose_metrics(self, curves: Mapping[str, Dvh]) -> list[tuple[str, float]]:
        return [(f"Dmean {organ}", mean_dose(curve)) for organ, curve in curves.items()]


Formula: TypeAlias = Annotated[LkbForm | LogisticForm | D50Form | ExcessRiskForm, Field(discriminator="form")]
