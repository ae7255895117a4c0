"""Validation on whole groups that a fit has not seen: each centre in turn, or the latest years."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pydantic import Field

from isorisk.arrays import Bools, Floats, Ints
from isorisk.assessment.cross_validation import risks_without
from isorisk.assessment.model_description import Scores
from isorisk.assessment.performance import score_weights, scores_of
from isorisk.cohort.cohort import Cohort
from isorisk.cohort.treatment_dates import dates_in
from isorisk.cohort.variables import MOST_CATEGORIES, Column, read_column
from isorisk.notices import InputError, Notice
from isorisk.ntcp.plan_models import PlanModels
from isorisk.results import ModelLabels, ModelResult, Result, Warned
from isorisk.sample.complete_cases import FEWEST_EVENTS, FEWEST_PATIENTS, find_organ, fitted_patients
from isorisk.sample.covariates import Covariate
from isorisk.sample.sample import Sample
from isorisk.sample.spec import FitSpec

_LATEST_SHARE = 0.25


class LeftOutGroup(Result):
    label: str
    patients: int
    events: int
    scores: Scores | None = Field(
        description="Null if the group, or the rest, has too few patients or events."
    )


class GroupValidation(ModelResult, Warned):
    """Each group's scores under the model as fitted without it."""

    column: str
    groups: list[LeftOutGroup]

    rows_in = "groups"


def validate_leaving_out(
    spec: FitSpec, models: PlanModels, labels: ModelLabels, cohort: Cohort, name: str, years: int | None
) -> GroupValidation:
    sample, column = models.sample, read_column(cohort.clinical, name).as_covariate()
    column.check_settled()
    groups = _groups(column, _clinical_rows(spec, sample, cohort), years)
    usable = {
        label: rows
        for label, rows in groups.items()
        if _has_enough(sample, rows) and _has_enough(sample, ~rows)
    }
    risks = risks_without(sample, list(usable.values()), spec.seed, models.headline == "ensemble")
    scores = {
        label: _scores(sample, rows, own, spec.seed)
        for (label, rows), own in zip(usable.items(), risks, strict=True)
    }
    text = (
        f"{column.name} is a covariate, and a fit without a group cannot know that group's own level of risk. "
        "Validate a model that leaves it out."
    )
    return GroupValidation(
        **labels,
        column=column.name,
        groups=[
            LeftOutGroup(
                label=label,
                patients=int(rows.sum()),
                events=int(sample.endpoint.outcome[rows].sum()),
                scores=scores.get(label),
            )
            for label, rows in groups.items()
        ],
        warnings=[Notice("group_is_covariate", text)] if column.name in spec.covariates else [],
    )


def _clinical_rows(spec: FitSpec, sample: Sample, cohort: Cohort) -> Ints:
    """Each fitted patient's row in the clinical table. A model keeps no IDs, so the cohort must be its own."""
    curves = cohort.organs[organ := find_organ(cohort, spec.organ)]
    patients = pd.Index(fitted_patients(cohort, organ, sample))
    mean_gy = curves.mean_gy[pd.Index(curves.patients).get_indexer(patients)]
    if len(patients) != sample.size or not np.allclose(mean_gy, sample.mean_gy, equal_nan=True):
        raise InputError(
            "These are not the patients that the model was fitted to. Give its own cohort.", "other_cohort"
        )
    return cohort.clinical.index.get_indexer(patients)


def _groups(column: Column, rows: Ints, years: int | None) -> dict[str, Bools]:
    if dates := dates_in(column):
        year = dates.years[rows]
        if np.isnan(year).all():
            raise InputError(
                f"Column {column.name!r} is blank for every fitted patient. Choose another.", "not_dates"
            )
        last = np.nanmax(year)
        first = last - years + 1 if years else np.nanquantile(year, 1 - _LATEST_SHARE, method="lower")
        return {f"{first:g} to {last:g}" if first < last else f"{last:g}": year >= first}
    values = column.values[rows]
    levels = np.unique(values[~np.isnan(values)])
    if not 2 <= len(levels) <= MOST_CATEGORIES:
        raise InputError(
            f"Column {column.name!r} has {len(levels)} different values among the fitted patients. Choose a column "
            f"of dates or years, or one of 2 to {MOST_CATEGORIES} centres.",
            "too_many_levels",
            column=column.name,
        )
    named = Covariate(column.name, column.kind, column.levels)
    return {named.label(level): values == level for level in levels}


def _has_enough(sample: Sample, rows: Bools) -> bool:
    endpoint = sample.endpoint.subset(np.flatnonzero(rows))
    return bool(endpoint.followed.sum() >= FEWEST_PATIENTS and endpoint.minority_count >= FEWEST_EVENTS)


def _scores(sample: Sample, rows: Bools, risks: Floats, seed: int) -> Scores:
    """The latest years have the shortest follow-up, so censoring is estimated within the group."""
    part = sample.subset(np.flatnonzero(rows))
    part = replace(part, endpoint=part.endpoint.reweighted())
    return scores_of(part, risks[rows][None], score_weights(part, seed))
