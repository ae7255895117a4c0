"""Screening a cohort's clinical columns for proxies and confounders of one fit's outcome and dose."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from isorisk.assessment.guard.confounders import could_confound, omitted_confounders, omitted_notice
from isorisk.assessment.guard.guard_findings import EndpointValues, Omitted, Restatement, ValueCount
from isorisk.assessment.guard.proxy_covariates import DoseMetrics, covariate_proxies, restatements
from isorisk.cohort.cohort import Cohort, OrganCurves
from isorisk.cohort.variables import Column, read_column
from isorisk.sample.complete_cases import fitted_patients
from isorisk.sample.endpoints.clock import Records
from isorisk.sample.endpoints.expression import Evaluation
from isorisk.sample.endpoints.outcomes import parse_endpoint
from isorisk.sample.sample import Sample
from isorisk.sample.spec import FitSpec
from isorisk.surface.layering import FitReport

_MOST_VALUES = 10


def endpoint_values(cohort: Cohort, outcome: str) -> EndpointValues | None:
    """Which values of the endpoint's column count as yes, no and missing. None unless it tests one column.

    Values are shown as the table spells them, so that the user can see one that was misread.
    """
    records = Records(cohort)
    node = parse_endpoint(records, outcome)
    if node.kind != "simple" or (name := node.column) is None:
        return None
    cells = (records.visits if records.by_visit(name) else cohort.clinical)[name]
    if (days := records.column(name).days) is not None:
        cells = cells.astype(object).mask(~np.isnan(days), "a date")
    had = Evaluation(records.column, len(cells)).truth(node)
    yes, no, missing = (_counted(cells[rows].tolist()) for rows in (had == 1, had == 0, np.isnan(had)))
    return EndpointValues(column=name, yes=yes, no=no, missing=missing)


def _counted(cells: list[str | float]) -> list[ValueCount]:
    """The count of each distinct cell. Many numbers become one range, and rare texts are pooled."""
    numbers = sorted(cell for cell in cells if not isinstance(cell, str) and not pd.isna(cell))
    counts = Counter(f"{number:g}" for number in numbers)
    if len(counts) > _MOST_VALUES:
        counts = Counter({f"{numbers[0]:g} to {numbers[-1]:g}": len(numbers)})
    texts = Counter(cell.strip() for cell in cells if isinstance(cell, str)).most_common()
    counts.update(dict(texts[:_MOST_VALUES]))
    counts[f"{len(texts) - _MOST_VALUES} more"] += sum(count for _, count in texts[_MOST_VALUES:])
    counts[""] += len(cells) - counts.total()
    return [ValueCount(value=value, patients=count) for value, count in counts.items() if count]


_STORED_AS = "omitted"


def screen(cohort: Cohort, spec: FitSpec, sample: Sample) -> tuple[list[Restatement], Omitted]:
    """The proxies and the confounders among the columns that the fit does not use."""
    clinical, patients = cohort.clinical, pd.Index(fitted_patients(cohort, spec.organ, sample))
    records = Records(cohort)
    used = {
        name
        for text in (spec.outcome, spec.competing)
        if text
        for name in parse_endpoint(records, text).columns
    }
    used |= {
        records.column(name).name
        for name in (spec.time, spec.event_time, spec.death_time, *spec.covariates)
        if name
    }
    rows = clinical.index.get_indexer(patients)
    unused = (read_column(clinical, name) for name in clinical.columns if name not in used)
    columns = [replace(column, values=column.values[rows]) for column in unused if column.kind != "text"]
    restating = restatements(sample, columns) if columns else []
    barred = {each.column for each in restating}
    columns = [column for column in columns if column.name not in barred and could_confound(column)]
    for organ, curves in cohort.organs.items():
        if organ != spec.organ and columns:
            columns = _not_its_dose(columns, curves, patients)
    return restating, omitted_confounders(sample, columns)


def screened(report: FitReport, cohort: Cohort, spec: FitSpec, sample: Sample) -> FitReport:
    """The fit's report with the screen's warnings and findings added.

    The findings are stored because a model's file lacks the unused columns that they came from.
    """
    omitted = screen(cohort, spec, sample)[1]
    notices = [each.notice() for each in covariate_proxies(sample)]
    if serious := [each for each in omitted.confounders if each.serious]:
        notices.append(omitted_notice(serious))
    return replace(
        report,
        details=report.details | {_STORED_AS: omitted.model_dump(mode="json")},
        warnings=(*notices, *report.warnings),
    )


def stored_omitted(report: FitReport) -> Omitted | None:
    """The confounder search kept in a report. None for a model stored by release 0.1.0."""
    return Omitted.model_validate(report.details[_STORED_AS]) if _STORED_AS in report.details else None


def _not_its_dose(columns: list[Column], curves: OrganCurves, patients: "pd.Index[str]") -> list[Column]:
    """The columns that are no proxy for another organ's dose, which belongs to the plan and not the patient."""
    rows = pd.Index(curves.patients).get_indexer(patients)
    shared = (rows >= 0) & ~np.isnan(curves.volume[rows]).all(axis=1)
    if not shared.any() or len(curves.dose_gy) < 2:
        return columns
    arrays = (curves.volume, curves.mean_gy, curves.max_gy, curves.volume_cc)
    metrics = DoseMetrics.of(curves.dose_gy, *(each[rows[shared]] for each in arrays))
    return [each for each in columns if not metrics.restated_by(replace(each, values=each.values[shared]))]
