"""The fractionation behind a model in physical dose, where its cohort records it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from isorisk.cohort.cohort import Cohort
from isorisk.cohort.schedules import UNLIKE, Measure, schedule_columns, usual_range
from isorisk.dvh.curve import Dvh
from isorisk.notices import Notice
from isorisk.results import Result
from isorisk.sample.complete_cases import fitted_patients
from isorisk.sample.sample import Sample, tails

STORED_AS = "fractionation"
"""Its key in a fit's details. It is no part of the sample, so that it renames no model."""

_LEAST_KNOWN = 0.5
# Room for a hot spot.
_SLACK = 1.15


class Fractionation(Result):
    """The usual range of a cohort's courses."""

    column: str
    measure: Measure
    least: float
    most: float
    highest_gy: float = Field(description="The highest dose that the organ usually got in one fraction.")

    @property
    def mixed(self) -> bool:
        return self.most > UNLIKE * self.least

    @property
    def span(self) -> str:
        numbers = f"{self.least:g}" if self.least == self.most else f"{self.least:g} to {self.most:g}"
        return f"{numbers} {'fractions' if self.measure == 'fractions' else 'Gy a fraction'}"

    def warnings(self) -> list[Notice]:
        text = (
            f"The patients had {self.span} and the doses are physical, so a Gy is not the same in each. Convert the "
            f"cohort to EQD2, or fit only the patients of one schedule, by {self.column!r}."
        )
        return [Notice("mixed_fractions", text, column=self.column)] if self.mixed else []

    def covers(self, fractions: float | None, fraction_gy: float | None) -> bool:
        """Whether a course is like the cohort's, as far as it is known."""
        own = fractions if self.measure == "fractions" else fraction_gy
        return not own or self.least / UNLIKE <= own <= self.most * UNLIKE

    def flag(self, curve: Dvh, fractions: float | None) -> Notice | None:
        """Warn of a plan whose fractions are unlike the cohort's."""
        if not fractions:
            return None
        fraction_gy = curve.dose_at(0.01) / fractions
        if fraction_gy > _SLACK * self.highest_gy:
            text = (
                f"It gives the organ up to {fraction_gy:.1f} Gy a fraction, and the model's patients got up to "
                f"{self.highest_gy:.1f} Gy. The model's doses are physical, so the risk is too low."
            )
        elif not self.covers(fractions, None):
            text = f"It has {fractions:g} fractions, and the model's patients had {self.span}. Use a model in EQD2."
        else:
            return None
        return Notice("outside_fractionation", text)


def fractionation_of(cohort: Cohort, organ: str, sample: Sample) -> Fractionation | None:
    """None for a sample in EQD2, and where no column gives the course of most of its patients."""
    if sample.eqd2_alpha_beta is not None:
        return None
    rows = cohort.clinical.index.get_indexer(pd.Index(fitted_patients(cohort, organ, sample)))
    hottest_gy = np.where(np.isnan(sample.max_gy), tails(sample)[0], sample.max_gy)
    measures: tuple[Measure, ...] = ("fractions", "dose_per_fraction")
    for measure in measures:
        for name, values in schedule_columns(cohort.clinical, measure).items():
            if np.isfinite(own := values[rows]).mean() >= _LEAST_KNOWN:
                least, most = usual_range(own)
                highest_gy = usual_range(hottest_gy / own)[1] if measure == "fractions" else most
                return Fractionation(
                    column=name, measure=measure, least=least, most=most, highest_gy=highest_gy
                )
    return None


def stored_fractionation(details: Mapping[str, Any]) -> Fractionation | None:
    return Fractionation.model_validate(details[STORED_AS]) if STORED_AS in details else None
