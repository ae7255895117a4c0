import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq
from scipy.special import expit
from statsmodels.othermod.betareg import BetaModel

from isorisk import InputError
from isorisk.effects.weighting.inflated_beta import InflatedBeta, fit_beta
from isorisk.simulation.organs import OrganDesign
from tests.synthetic import fit_organ, organ_cohort, volumes

CONFOUNDED = organ_cohort(400, age_confounds=True)


@pytest.fixture(scope="module")
def model():
    return fit_organ(CONFOUNDED, ["frail", "age"], bootstrap=40)


def test_the_inflated_beta_model_recovers_its_parameters():
    rng = np.random.default_rng(0)
    x = rng.standard_normal(40_000)
    columns, counts = np.vstack([np.ones(len(x)), x]), np.ones((1, len(x)), dtype=np.uint8)
    zero, one, mean = expit(-2 - 0.7 * x), expit(-2.5 + x), expit(-0.4 + 0.5 * x)
    between = rng.beta(8 * mean, 8 * (1 - mean))
    volume = np.select([rng.random(len(x)) < zero, rng.random(len(x)) < one], [0, 1], between)
    assert fit_beta(columns, between, 1.0 * counts)[0] == pytest.approx([-0.4, 0.5, np.log(8)], abs=0.02)
    truth = zero + (1 - zero) * (1 - one) * stats.beta.cdf(0.3, 8 * mean, 8 * (1 - mean))
    np.testing.assert_allclose(
        InflatedBeta(columns, volume, 0.3).propensity(volume <= 0.3, counts)[0], truth, atol=0.02
    )


def test_beta_fits_and_their_resamples_are_statsmodels():
    rng = np.random.default_rng(1)
    columns, volume = np.vstack([np.ones(90), rng.standard_normal(90)]), rng.beta(2, 3, 90)
    counts = np.vstack([np.ones(90, dtype=int), rng.poisson(1, 90)])
    for fit, times in zip(fit_beta(columns, volume, 1.0 * counts), counts, strict=True):
        expected = BetaModel(volume.repeat(times), columns.T.repeat(times, axis=0)).fit(disp=0).params
        assert fit == pytest.approx(expected, abs=3e-3)


def test_beta_weights_give_about_the_default_effect(model):
    default, beta = (model.positivity("V40 <= 30", exposure=name) for name in ("auto", "beta"))
    assert beta.check_weights != default.check_weights
    check = default.effect.doubly_robust
    assert check.lower < beta.effect.doubly_robust.estimate < check.upper
    assert beta.effect.risk_ratio == default.effect.risk_ratio
    with pytest.raises(InputError, match="too few for a beta model"):
        model.effect("V70 <= 0", exposure="beta")


def test_a_tilt_finds_the_true_effect():
    design = OrganDesign("mean dose", 0.3)
    volume, frail = design.population.volume[:, 40], design.population.frail.astype(int)

    def weights(tilt):
        kept = np.exp(-tilt * volume)
        return kept / (np.bincount(frail, kept) / np.bincount(frail))[frail]

    tilt = brentq(lambda t: np.average(volume, weights=weights(t)) - volume.mean() + 0.08, 0, 50)
    risk = design.risk(design.population)
    truth = np.average(risk, weights=weights(tilt)) / risk.mean()
    effect = fit_organ(design.draw(4000, np.random.default_rng(0)), bootstrap=5).tilt(40, 0.08)
    assert effect.constraint == "Lower the average V40Gy by 8 points"
    assert effect.risk_ratio.estimate == pytest.approx(truth, abs=0.035)
    # The ratio's influence function, for a patient with the complication and for one without.
    weight, outcome = weights(tilt), np.array([[1], [0]])
    tilted = (np.bincount(frail, weight * risk) / np.bincount(frail))[frail]
    influence = (weight * (outcome - tilted) + tilted - truth * outcome) / risk.mean()
    error = np.sqrt(np.mean(risk * influence[0] ** 2 + (1 - risk) * influence[1] ** 2) / 4000)
    robust = effect.doubly_robust
    assert robust.estimate == pytest.approx(truth, abs=4 * error)
    # The score test leaves out that a plan's weight falls as its risk rises, which errs on the wide side.
    assert 0.95 < (robust.upper - robust.lower) / (2 * 1.96 * error) < 1.3
    assert effect.support.patients_meeting is None


def test_a_tilt_lowers_the_mean_by_what_was_asked(model):
    tilt = model.questions.tilt(40, 0.05)
    weights, volume = tilt.adjustment.weigh(tilt.met, tilt.known).weights[0], volumes(CONFOUNDED)[:, 40]
    assert np.average(volume, weights=weights) == pytest.approx(volume.mean() - 0.05)
    with pytest.raises(InputError, match="do not reach that far"):
        model.tilt(40, 0.5)
    with pytest.raises(InputError, match="stands for 5 points"):
        model.tilt(40, 5)


def test_weighting_balances_the_confounder(model):
    panel = model.positivity("V40 <= 30")
    age = next(row for row in panel.balance if row.covariate == "age")
    met = volumes(CONFOUNDED)[:, 40] <= 0.3
    assert age.before == pytest.approx(stats.zscore(CONFOUNDED.clinical.age)[met].mean())
    assert abs(age.after) < 0.1 < abs(age.before)
    weights = np.array(panel.weights)
    assert panel.effect.support.effective_sample_size == pytest.approx(
        weights.sum() ** 2 / (weights**2).sum(), rel=1e-3
    )
    frail = next(kind for kind in panel.kinds if kind.name == "frail = yes")
    assert frail.meeting == CONFOUNDED.clinical.frail[met].sum()


def test_truncation_shows_what_it_changed_and_cannot_buy_support(model):
    whole, capped = model.positivity("V40 <= 20"), model.positivity("V40 <= 20", truncate=0.9)
    assert capped.truncation.without.shown == whole.effect.shown
    assert capped.truncation.without.doubly_robust == whole.effect.doubly_robust
    assert capped.truncation.weights_capped == pytest.approx(0.1 * len(whole.check_weights), abs=1)
    assert capped.check_weights[-1] / capped.check_weights[0] == pytest.approx(
        np.quantile(whole.check_weights, 0.9) / whole.check_weights[0], rel=1e-3
    )
    assert capped.effect.support.effective_sample_size == whole.effect.support.effective_sample_size


def test_e_values_follow_their_formula(model):
    effect = model.effect("V40 <= 25")
    for value, ratio in (
        (effect.e_value.estimate, effect.risk_ratio.estimate),
        (effect.e_value.limit, effect.risk_ratio.upper),
    ):
        # A confounder of strength E on both sides biases a ratio by at most E² / (2E - 1).
        assert value**2 / (2 * value - 1) == pytest.approx(1 / min(ratio, 1))
