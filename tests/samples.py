"""Samples with outcomes written out, for checks against closed forms."""

import numpy as np
import pandas as pd

from isorisk.sample.complete_cases import SampleOptions, draw_sample
from isorisk.sample.endpoints.timed import FollowUp
from isorisk.simulation.synthetic_cohort import ORGAN, OUTCOME, synthetic_cohort

HORIZON = 3.0


def outcomes(*groups):
    """From (events, patients) for each group in turn."""
    return np.concatenate([np.arange(patients) < events for events, patients in groups]).astype(float)


def lost_at_once(outcome, lost):
    """The outcomes seen and the times. Patients lost before any event tell nothing, as if never enrolled."""
    return {"outcome": outcome * ~lost, "years": np.where(lost, 0.1, np.where(outcome == 1, 1.0, 4.0))}


def sample_with(outcome, years=None, v40=None, **covariates):
    """Each curve falls from 1 at 0 Gy through `v40` to 0 at 80 Gy."""
    size = len(outcome)
    v40 = np.linspace(0.1, 0.9, size) if v40 is None else v40
    curves = {ORGAN: np.column_stack([np.ones(size), v40, np.zeros(size)])}
    clinical = pd.DataFrame({OUTCOME: outcome, "years": years, **covariates})
    cohort = synthetic_cohort(np.array([0.0, 40, 80]), curves, clinical)
    options = SampleOptions(follow_up=None if years is None else FollowUp("years", HORIZON))
    return draw_sample(cohort, ORGAN, OUTCOME, list(covariates), options)
