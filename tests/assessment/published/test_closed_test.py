import numpy as np
import pytest
from scipy.special import expit

from isorisk.assessment.published.closed_test import closed_test


def test_weights_that_make_up_for_lost_patients_add_no_evidence():
    rng, published = np.random.default_rng(0), np.array([-1.0, 1.0, 0.5])
    design = np.column_stack([np.ones(600), rng.normal(size=(600, 2))])
    outcome = 1.0 * (rng.random(600) < expit(design @ published + 0.2))
    counts = np.vstack([np.ones(600), rng.multinomial(600, np.full(600, 1 / 600), 2000)])

    def p_values(weights):
        return [step.p_value for step in closed_test(design, published, "logit", outcome, weights)[1][:3]]

    assert p_values(3 * counts) == pytest.approx(p_values(counts[:1]), abs=0.03)
    assert p_values(3 * counts[:1]) != pytest.approx(p_values(counts[:1]), abs=0.03)
