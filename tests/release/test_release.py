import json
from pathlib import Path

import pytest

from tests.release.answers import FITS, answers
from tests.release.interface import facts

HERE = Path(__file__).parent


@pytest.mark.parametrize("record", sorted(HERE.glob("*.interface.txt")), ids=lambda path: path.name)
def test_everything_that_a_release_offered_is_still_offered(record):
    assert sorted(set(record.read_text(encoding="utf-8").splitlines()) - facts()) == []


@pytest.mark.parametrize("name", FITS)
def test_seeded_answers_stay_as_recorded(name):
    recorded = json.loads((HERE / "answers.json").read_text(encoding="utf-8"))[name]
    found = answers(name)
    # Another processor rounds differently, and the solvers stop at a tolerance.
    for key, value in recorded.items():
        assert found[key] == (
            pytest.approx(value, rel=1e-4, abs=1e-6) if isinstance(value, float) else value
        ), key
