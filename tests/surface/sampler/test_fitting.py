import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from joblib import parallel_config
from scipy.special import expit

import isorisk
from isorisk.model import from_record, to_record
from isorisk.numerics import parallel
from isorisk.progress import ignore_progress
from isorisk.simulation.paper import STUDY_1
from isorisk.simulation.synthetic_cohort import ORGAN, OUTCOME
from isorisk.surface.families.family import FitData
from isorisk.surface.sampler.chain import Schedule, run_chain
from isorisk.surface.sampler.estimate import build_grid, candidate_volumes, choose_breaks, mean_risk_fit
from isorisk.surface.sampler.sampler_family import Sampler
from isorisk.surface.sampler.table import build_table
from tests.surface.sampler import plain

both = pytest.mark.parametrize("additive", [False, True])
by_name = pytest.mark.parametrize("family", ["additive", "bivariable"])
SHORT = Schedule(400, 200, 5)


def short_fit(data, additive, progress=ignore_progress):
    return Sampler(additive, 2, SHORT)(data, np.random.SeedSequence(0), progress)


def ntcp_of(data, fit):
    return expit(fit.surface[..., None] + data.covariates @ fit.beta).mean(axis=-1)


def row_risks(data, basis, fit):
    volumes = np.nan_to_num(data.volume).T
    logits = [np.interp(at, basis.volume.breaks, row) for at, row in zip(volumes, fit.surface, strict=True)]
    return expit(np.array(logits) + data.covariates @ fit.beta).T


@by_name
def test_a_fit_comes_close_to_a_known_truth(family):
    cohort = STUDY_1.draw(500, np.random.default_rng(0))
    model = isorisk.fit(cohort, ORGAN, OUTCOME, STUDY_1.covariates, family, bootstrap=0)
    errors = model.ntcp(*STUDY_1.scoring_grid) - STUDY_1.true_ntcp(*STUDY_1.scoring_grid)
    # The paper's rMSE is 0.029 and 0.044, and a plane's is 0.17.
    assert np.sqrt(np.nanmean(errors**2)) < 0.07
    statistics = model.report.statistics
    assert statistics.brier == pytest.approx(0.193, abs=0.02)
    assert statistics.deviance == pytest.approx(14_900, rel=0.08)
    assert statistics.dic == pytest.approx(statistics.deviance + statistics.effective_parameters)
    assert model.report.details["convergence"]["chains"] == 4


def test_no_chain_stays_flat_where_dose_and_volume_only_matter_together():
    """Left to its collapsed rates, a chain on this synthetic cohort often keeps no point at all."""
    cohort = STUDY_1.draw(100, np.random.default_rng([0, 99]))
    sample = isorisk.fit(cohort, ORGAN, OUTCOME, STUDY_1.covariates, "linear", bootstrap=0).fitted.sample
    data = FitData(sample.dose_gy, sample.volume, sample.endpoint.outcome, sample.design, np.ones(100))
    table, grid = build_table(data, additive=True), build_grid(data, np.linspace(0, 1, 3))
    for seed in range(12):
        draws = run_chain(table, grid, Schedule(1100, 1000, 5), np.random.default_rng(seed))
        assert draws.members.mean() > 3, seed


@by_name
def test_the_seed_fixes_a_model_at_any_number_of_workers(family, monkeypatch):
    cohort = STUDY_1.draw(20, np.random.default_rng(1))

    def fitted(seed):
        return isorisk.fit(cohort, ORGAN, OUTCOME, STUDY_1.covariates, family, bootstrap=3, seed=seed)

    with parallel_config(backend="sequential"):
        alone, other_seed = fitted(0), fitted(1)
    pool = parallel.Parallel
    monkeypatch.setattr(parallel, "Parallel", lambda _workers, **options: pool(3, **options))
    meta, arrays = to_record(fitted(0))
    together = from_record(json.loads(json.dumps(meta, allow_nan=False)), arrays)
    np.testing.assert_equal(arrays, to_record(alone)[1])
    assert together.report == alone.report
    assert together.effect("V40Gy <= 80%") == alone.effect("V40Gy <= 80%")
    assert other_seed.report.statistics != alone.report.statistics


@both
def test_the_stored_surface_gives_the_mean_risk_of_the_draws(additive):
    data = plain.synthetic_data(3, patients=40)
    grid = build_grid(data, candidate_volumes(data))
    draws = run_chain(build_table(data, additive), grid, SHORT, np.random.default_rng(0))
    fit = mean_risk_fit(data, grid, [draws])
    np.testing.assert_allclose(ntcp_of(data, fit), draws.ntcp_sum / SHORT.draws, atol=5e-5)


@pytest.mark.parametrize("step", [0.4, 1 - 1e-8, 1e-8])
def test_the_kept_volumes_close_in_on_a_step(step):
    ends = np.logspace(-1, -10, 20)
    observed = np.concatenate([ends, np.linspace(0.11, 0.89, 200), 1 - ends])
    data = FitData(
        np.arange(2.0), np.tile(observed[:, None], 2), observed > step, np.empty((240, 0)), np.ones(240)
    )
    volume = candidate_volumes(data)
    surface = np.tile(np.where(volume > step, 1, -2), (2, 1)).astype(np.float32)
    kept = choose_breaks(data, volume, surface)
    assert len(kept) < 60
    stored = np.interp(observed, volume[kept], surface[0, kept])
    np.testing.assert_allclose(stored, np.where(observed > step, 1, -2), atol=0.01)


@both
@pytest.mark.parametrize("weighting", plain.WEIGHTINGS)
def test_estimate_and_replicate_are_monotone_and_calibrated_under_any_weights(additive, weighting):
    data = plain.synthetic_data(4, patients=60, weighting=weighting)
    family = short_fit(data, additive)
    other = plain.synthetic_data(5, patients=60, weighting=weighting).weight
    replicate = pickle.loads(pickle.dumps(family.refit))(other, np.random.default_rng(0))
    for fit, weight in ((family.estimate, data.weight), (replicate, other)):
        assert np.diff(fit.surface, axis=0).min() >= 0
        assert np.diff(fit.surface, axis=1).min() >= 0
        residuals = data.outcome[:, None] - row_risks(data, family.basis, fit)
        counted = ~np.isnan(data.volume) * weight.reshape(60, -1)
        assert abs(np.average(residuals, weights=counted)) < 0.015


@both
def test_a_weight_of_two_is_a_repeated_patient(additive):
    data = plain.synthetic_data(6, weighting="counts")
    patients = np.repeat(np.arange(30), data.weight.astype(int))
    repeated = replace(
        data,
        volume=data.volume[patients],
        outcome=data.outcome[patients],
        covariates=data.covariates[patients],
        weight=np.ones(len(patients)),
    )
    weighted, expected = short_fit(data, additive).statistics, short_fit(repeated, additive).statistics
    assert weighted.deviance == pytest.approx(expected.deviance, rel=1e-9)


@both
def test_a_category_or_a_resample_with_no_events_stays_finite(additive):
    data = plain.synthetic_data(7, patients=40, covariates=1)
    spared = data.covariates[:, 0] > 0
    data = replace(data, outcome=np.where(spared, 0, data.outcome))
    family = Sampler(additive)(data, np.random.SeedSequence(0), ignore_progress)
    risks = row_risks(data, family.basis, family.estimate)
    assert risks[spared].mean() < 0.005
    assert risks[~spared].mean() == pytest.approx(data.outcome[~spared].mean(), abs=0.02)
    no_events = family.refit(1 - data.outcome, np.random.default_rng(0))
    assert row_risks(data, family.basis, no_events).mean() < 0.005


def test_an_error_in_progress_cancels_the_fit():
    def cancel(share):
        raise InterruptedError(share)

    with pytest.raises(InterruptedError) as caught:
        Sampler(additive=False)(plain.synthetic_data(0, 1000, 70), np.random.SeedSequence(0), cancel)
    assert caught.value.args[0] < 0.05


def test_chains_too_short_to_converge_are_reported():
    family = Sampler(False, 4, Schedule(20, 0, 1))(
        plain.synthetic_data(0, 200), np.random.SeedSequence(0), ignore_progress
    )
    assert family.details["convergence"]["deviance"]["r_hat"] > 1.1
    assert "has not converged" in family.warnings[0]
