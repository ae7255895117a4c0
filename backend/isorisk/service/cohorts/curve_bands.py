"""One organ's DVHs as percentile bands, with the curves that the review doubts picked out."""

from collections import defaultdict

import numpy as np
from pydantic import BaseModel, Field

from isorisk.arrays import Floats
from isorisk.cohort.cohort import OrganCurves
from isorisk.importing.review import FindingKind, Review
from isorisk.sample.complete_cases import find_organ
from isorisk.service.context import Service

_PERCENTILES = (5, 25, 50, 75, 95)
_MOST_DRAWN = 30
# Curves that stop early are the hottest, so percentiles of the rest would be too low.
_MOST_UNKNOWN = 0.05
_DOUBTS: tuple[FindingKind, ...] = (
    *("dose_scale", "outlier", "curve_warning", "zero_dose", "mean_disagrees"),
    *("same_curve", "rises", "low_dose", "cut_short"),
)
"""The gravest first."""


class PercentileCurve(BaseModel):
    percentile: int
    volume: list[float | None] = Field(
        description="Fractions. Null where over 5% of the curves have stopped."
    )


class FlaggedCurve(BaseModel):
    patient: str
    findings: list[FindingKind] = Field(
        description="The kinds of the review's findings that name this curve."
    )
    volume: list[float | None]


class CurveBands(BaseModel):
    organ: str
    patients: int
    dose_label: str
    dose_gy: list[float]
    percentiles: list[PercentileCurve]
    flagged: list[FlaggedCurve] = Field(description=f"At most {_MOST_DRAWN}, the gravest first.")
    flagged_total: int


def curve_bands(service: Service, cohort_id: str, organ: str, revision: int | None = None) -> CurveBands:
    cohorts = service.store.cohorts
    row = cohorts.get(cohort_id, revision)
    cohort, review = cohorts.load(cohort_id, row.revision), cohorts.review(row)
    organ = find_organ(cohort, organ)
    curves = cohort.organs[organ]
    volume = np.where(np.isfinite(curves.volume), curves.volume, np.nan)
    # Past the last dose that any curve reaches there is nothing to see.
    end = max(int(np.flatnonzero((volume > 0).any(axis=0)).max(initial=0)) + 2, 2)
    volume = volume[:, :end]
    known = np.isnan(volume).mean(axis=0) <= _MOST_UNKNOWN
    bands = np.full((len(_PERCENTILES), len(known)), np.nan)
    bands[:, known] = np.nanpercentile(volume[:, known], _PERCENTILES, axis=0)
    doubts = _flags_by_row(organ, curves, Review.model_validate(review)) if review else {}
    return CurveBands(
        organ=organ,
        patients=len(curves.patients),
        dose_label="Gy EQD2" if organ in (cohort.eqd2_alpha_beta or {}) else "Gy",
        dose_gy=curves.dose_gy[:end].tolist(),
        percentiles=[
            PercentileCurve(percentile=level, volume=_listed(band))
            for level, band in zip(_PERCENTILES, bands, strict=True)
        ],
        flagged=[
            FlaggedCurve(patient=curves.patients[k], findings=kinds, volume=_listed(volume[k]))
            for k, kinds in list(doubts.items())[:_MOST_DRAWN]
        ],
        flagged_total=len(doubts),
    )


def _flags_by_row(organ: str, curves: OrganCurves, review: Review) -> dict[int, list[FindingKind]]:
    """The review's findings for each curve. One that concerns most patients is about the cohort, and flags
    nobody.
    """
    rows = {patient: k for k, patient in enumerate(curves.patients)}
    found: dict[int, list[FindingKind]] = defaultdict(list)
    for kind in _DOUBTS:
        for finding in review.findings:
            if (
                finding.kind == kind
                and finding.organ in (None, organ)
                and len(finding.patients) <= max(len(rows) / 2, 1)
            ):
                for k in (rows[patient] for patient in finding.patients if patient in rows):
                    found[k] += [kind] * (kind not in found[k])
    return found


def _listed(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else round(float(value), 5) for value in values]
