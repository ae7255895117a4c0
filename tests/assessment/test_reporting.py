import numpy as np
import pandas as pd
import pytest

from isorisk.assessment.reporting import cohort_report
from isorisk.sample.complete_cases import draw_sample
from isorisk.simulation.organs import DOSE_GY, draw_curves
from isorisk.simulation.synthetic_cohort import synthetic_cohort


def test_a_small_group_is_withheld_with_the_one_that_would_give_it_away():
    rng = np.random.default_rng(0)
    risk, site = rng.uniform(0.1, 0.7, 200), np.repeat(["pharynx", "larynx", "lip"], [150, 44, 6])
    table = pd.DataFrame({"Late": rng.random(200) < risk, "Site": site, "Age": rng.permutation(200) / 4 + 30})
    cohort = synthetic_cohort(DOSE_GY, {"Organ": draw_curves(np.zeros(200), rng)}, table)
    report = cohort_report(
        draw_sample(cohort, "Organ", "Late", ["Site", "Age"]), "Organ", "given", risk[None], 0
    )
    shown = {group.label: (group.patients, group.scores is not None) for group in report.subgroups}
    assert shown == {
        "Site = pharynx": (150, True),
        "Site = larynx": (None, False),
        "Site = lip": (None, False),
        "Age <= 54.88": (100, True),
        "Age > 54.88": (100, True),
    }
    assert report.subgroups[0].scores.brier.estimate == pytest.approx(
        ((risk - table["Late"]) ** 2)[:150].mean()
    )
    assert next(each.median for each in report.measurements if each.name == "Age") == table["Age"].median()
    assert report.sample_size.parameters == 6
