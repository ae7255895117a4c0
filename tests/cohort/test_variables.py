import numpy as np
import pandas as pd
import pytest

from isorisk import InputError
from isorisk.cohort.variables import describe
from isorisk.sample.endpoints.expression import read_endpoint

CLINICAL = pd.DataFrame(
    {
        "Bleeding": ["yes", "N", " Y", "n/a"],
        "GU grade": ["Grade 2", "G0", "3", None],
        "Stage": ["Tx", "TX", "Tx", "None"],
        "Grade>=2 ever": [1.0, 0, 0, 1],
        "Sex": [1.0, 2, 2, 1],
    }
)


def test_columns_are_told_apart():
    found = {variable.name: variable for variable in describe(CLINICAL)}
    assert (found["Bleeding"].kind, found["Bleeding"].yes, found["Bleeding"].missing) == ("yes/no", 2, 1)
    assert (found["GU grade"].kind, found["GU grade"].maximum) == ("number", 3)
    assert found["Stage"].levels == ["None", "Tx"]


def test_free_text_shows_no_values():
    (notes,) = describe(pd.DataFrame({"Notes": [f"note {number}" for number in range(30)]}))
    assert (notes.kind, notes.levels) == ("text", [])


@pytest.mark.parametrize(
    ("text", "outcome"),
    [
        ("bleeding", [1, 0, 1, np.nan]),
        ("Bleeding == no", [0, 1, 0, np.nan]),
        ("GU grade >= 2", [1, 0, 1, np.nan]),
        ("GU_grade ≥ G3", [0, 0, 1, np.nan]),
        ("Stage != 'tx'", [0, 0, 0, 1]),
        ("Grade>=2 ever", [1, 0, 0, 1]),
        ("Grade>=2 ever = 0", [0, 1, 1, 0]),
    ],
)
def test_endpoints_keep_blanks_blank(text, outcome):
    np.testing.assert_array_equal(read_endpoint(CLINICAL, text).outcome, outcome)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Bleedng", "Did you mean 'Bleeding'"),
        ("GU grade", "'GU grade >= 2'"),
        ("Sex", "runs from 1 to 2"),
        ("GU grade >= high", "is not one"),
        ("Stage > 1", "no order"),
        ("Stage == T4", "never holds"),
    ],
)
def test_a_bad_endpoint_names_its_remedy(text, message):
    with pytest.raises(InputError, match=message):
        read_endpoint(CLINICAL, text)
