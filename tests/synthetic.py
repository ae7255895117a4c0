"""Small synthetic cohorts for tests."""

from dataclasses import replace

import numpy as np

import isorisk
from isorisk.sample.complete_cases import draw_sample
from isorisk.simulation.organs import OrganDesign
from isorisk.simulation.synthetic_cohort import ORGAN, OUTCOME
from isorisk.surface.families.family import FitData


def organ_cohort(patients=150, seed=1, mechanism="mean dose", event_rate=0.3, age_confounds=False):
    return OrganDesign(mechanism, event_rate, age_confounds).draw(patients, np.random.default_rng(seed))


def with_columns(cohort, **columns):
    return replace(cohort, clinical=cohort.clinical.assign(**columns))


def volumes(cohort):
    return cohort.organs[ORGAN].volume


def with_volumes(cohort, volume):
    return replace(cohort, organs={ORGAN: replace(cohort.organs[ORGAN], volume=volume)})


def fit_organ(cohort, covariates=("frail",), bootstrap=100, **options):
    return isorisk.fit(cohort, ORGAN, OUTCOME, covariates, bootstrap=bootstrap, **options)


def fit_data(patients=60, seed=1, covariates=("frail", "age")):
    sample = draw_sample(organ_cohort(patients, seed), ORGAN, OUTCOME, covariates)
    weight = np.ones(sample.size)
    return FitData(
        sample.dose_gy, sample.volume, sample.endpoint.outcome, sample.design, weight, sample.column_names
    )
