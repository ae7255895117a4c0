"""Whether the closed test keeps a published model that is true, and finds one whose intercept is off."""

from typing import NamedTuple, get_args

import numpy as np

from isorisk.assessment.published.closed_test import closed_test
from isorisk.ntcp.published.entry import UpdateMethod
from isorisk.ntcp.published.forms import INVERSE_LINK, LkbForm, LogisticForm
from isorisk.ntcp.published.library import published_model
from isorisk.sample.endpoints.timed import TimedEndpoint
from isorisk.simulation.organs import HORIZON, damage, draw_curves
from isorisk.simulation.studies.replication import Run, StudyTable

_PATIENTS, _RESAMPLES = 400, 400


class Scenario(NamedTuple):
    published_id: str
    shift: float
    censored: bool = False


SCENARIOS = (
    *(Scenario("parotid_dijkema_2010", shift) for shift in (0.0, 0.3)),
    *(Scenario("thyroid_boomsma_2012", shift, lost) for lost in (False, True) for shift in (0.0, 0.5)),
)


def trial(scenario: Scenario, rng: np.random.Generator) -> UpdateMethod:
    form = published_model(scenario.published_id).equation
    assert isinstance(form, LkbForm | LogisticForm)
    mean_gy = damage("mean dose", draw_curves(np.zeros(_PATIENTS), rng))
    volume_cc = rng.lognormal(np.log(14), 0.35, _PATIENTS)
    design = np.column_stack([np.ones(_PATIENTS), mean_gy, volume_cc])[:, : len(form.coefficients)]
    risk = INVERSE_LINK[form.link](design @ form.coefficients + scenario.shift)
    onset = rng.exponential(-HORIZON / np.log1p(-risk))
    outcome, weights = 1.0 * (onset <= HORIZON), np.ones((1, _PATIENTS))
    if scenario.censored:
        last_visit = rng.uniform(0, 2 * HORIZON, _PATIENTS)
        endpoint = TimedEndpoint.of(np.minimum(onset, last_visit), 1.0 * (onset <= last_visit), HORIZON)
        counts = np.vstack([weights, rng.multinomial(_PATIENTS, weights[0] / _PATIENTS, _RESAMPLES)])
        outcome, weights = endpoint.outcome, np.array([endpoint.resampled_weight(row) for row in counts])
    return closed_test(design, form.coefficients, form.link, outcome, weights)[0]


def closed_test_study(run: Run) -> StudyTable:
    methods = get_args(UpdateMethod)
    return StudyTable(
        f"The closed test's choice in {run.replicates} synthetic cohorts of {_PATIENTS} a row",
        ["Model", "Intercept shift", "Follow-up", *(method.capitalize() for method in methods)],
        [
            [each.published_id, f"{each.shift:g}", "censored" if each.censored else "complete"]
            + [chosen.count(method) / len(chosen) for method in methods]
            for each, chosen in zip(SCENARIOS, run.replicate(trial, SCENARIOS), strict=True)
        ],
        [
            "The shift is on the model's own link: probit for the parotid, and logit for the thyroid.",
            "Censored follow-up ends at random up to twice the horizon.",
        ],
    )
