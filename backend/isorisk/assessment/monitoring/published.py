"""A published model, as it was checked or updated on a cohort, on that cohort's later patients."""

from dataclasses import replace

import numpy as np

from isorisk.assessment.monitoring.later_cohort import LaterCohort, level_deviation, without_era
from isorisk.assessment.monitoring.monitor import Monitor
from isorisk.assessment.published.patients import CohortInputs, absolute_form, score_patients
from isorisk.cohort.cohort import Cohort
from isorisk.ntcp.published.forms import INVERSE_LINK
from isorisk.ntcp.published.published_model import PublishedModel
from isorisk.sample.complete_cases import draw_sample, sample_options
from isorisk.sample.spec import FitSpec


def monitor_published(
    model: PublishedModel, inputs: CohortInputs, then: tuple[Cohort, FitSpec], now: tuple[Cohort, FitSpec]
) -> Monitor:
    """Judge a model on those patients of the cohort `now` who were not in it `then`. Each comes with its endpoint."""
    earlier, later = _patients(*then), _patients(now[0], without_era(now[1], now[0]))
    own, form = earlier.sample, absolute_form(model)
    rows, risk = later.unseen(own, earlier.patients), np.empty(0)
    if len(rows):
        # All are scored, since a few new patients who all lack an input are no fault of the cohort.
        scored = score_patients(model, now[0], later.patients, inputs)
        is_new = np.isin(scored.rows, rows)
        rows, risk = scored.rows[is_new], INVERSE_LINK[form.link](scored.design[is_new] @ form.coefficients)
    deviation = level_deviation(own.endpoint.risk, own.endpoint.events)
    return later.judged(own, earlier.patients, rows, risk, deviation)


def _patients(cohort: Cohort, spec: FitSpec) -> LaterCohort:
    options = replace(sample_options(spec), splines=(), scale="binary", for_fit=False, needs_curves=False)
    return LaterCohort.around(draw_sample(cohort, spec.organ, spec.outcome, (), options), spec, cohort)
