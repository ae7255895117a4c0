import json

import joblib
import numpy as np
import pytest

from isorisk import InputError
from isorisk.model import from_record, to_record
from tests.synthetic import fit_organ, organ_cohort, volumes, with_columns

COHORT = organ_cohort(80)
OUTCOME = COHORT.clinical.toxicity


def test_the_result_does_not_depend_on_workers():
    threaded = fit_organ(COHORT, bootstrap=30)
    with joblib.parallel_config(backend="sequential"):
        alone = fit_organ(COHORT, bootstrap=40)
    np.testing.assert_array_equal(threaded.fitted.layers[0].surface, alone.fitted.layers[0].surface[:31])


def test_a_model_is_named_by_what_it_used():
    def name(cohort=COHORT, **options):
        return fit_organ(cohort, bootstrap=0, **options).id

    assert name() == name(with_columns(COHORT, unused=1.0)) == name(covariates=["FRAIL"])
    changed = with_columns(COHORT, toxicity=OUTCOME.to_numpy()[::-1])
    assert len({name(), name(seed=1), name(family="linear"), name(covariates=()), name(changed)}) == 5


def test_a_record_gives_back_the_same_answers():
    model = fit_organ(with_columns(COHORT, site=["a", "b", "c", None] * 20), ["site", "age"], bootstrap=20)
    meta, arrays = to_record(model)
    reread = from_record(json.loads(json.dumps(meta, allow_nan=False)), arrays)
    assert reread.effect("V40 < 30") == model.effect("V40 < 30")
    assert reread.summary() == model.summary()
    assert model.summary().exclusions[0].count == 20
    with pytest.raises(InputError, match="Upgrade"):
        from_record(meta | {"format": meta["format"] + 1}, arrays)


V40 = volumes(COHORT)[:, 40]
HARD_CASES = {
    "two events": {"toxicity": 1.0 * (np.arange(80) < 2)},
    "a covariate that separates": {"frail": OUTCOME},
    "a number that separates": {"frail": 1e5 * (OUTCOME + np.linspace(0, 0.5, 80))},
    "a dose that separates": {"toxicity": 1.0 * (np.median(V40) < V40)},
    "a level with one patient": {"frail": 1.0 * (np.arange(80) == 0)},
}


@pytest.mark.parametrize("family", ["smooth", "linear", "polynomial"])
@pytest.mark.parametrize("case", HARD_CASES)
def test_hard_cases_give_finite_numbers(family, case):
    model = fit_organ(with_columns(COHORT, **HARD_CASES[case]), bootstrap=30, family=family)
    assert np.isfinite(model.fitted.layers[0].surface).all()
    assert 0 <= model.effect("V40 < 40").ntcp_observed.upper <= 1
    assert model.summary().statistics.deviance >= 0
    assert any("Separation" in warning or "Only 2" in warning for warning in model.warnings) == (
        "dose" not in case
    )


def test_an_error_in_the_progress_callback_cancels():
    seen = []

    def cancel_halfway(share):
        seen.append(share)
        if share > 0.5:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        fit_organ(COHORT, bootstrap=300, progress=cancel_halfway)
    assert seen == sorted(seen)
    assert seen[-1] < 0.6


@pytest.mark.parametrize("options", [{"family": "cubic"}, {"bootstrap": -1}, {"volume_axis": 3}])
def test_a_bad_argument_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        fit_organ(COHORT, **options)
