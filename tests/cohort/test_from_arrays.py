import numpy as np
import pandas as pd
import pytest

from isorisk.cohort.cohort import Cohort
from isorisk.notices import InputError
from tests.readers.synthetic import truth

DOSE = np.arange(61.0)
VOLUME = np.array([truth(DOSE, top) for top in (60, 45, 30)])
CLINICAL = pd.DataFrame({"y": [True, False, True], "age": pd.array([50, None, 70], dtype="Int64")})


def test_values_come_through_exactly_and_are_copied():
    volume = VOLUME.copy()
    cohort = Cohort.from_arrays(
        DOSE, {"Bladder": volume}, CLINICAL.assign(site=pd.Categorical(["a", None, "b"]))
    )
    volume[:] = 0
    organ = cohort.organs["Bladder"]
    np.testing.assert_array_equal(organ.volume, VOLUME)
    assert organ.mean_gy == pytest.approx([20, 15, 10], rel=1e-3)
    assert organ.max_gy.tolist() == [60, 45, 30]
    # pandas 3 gives text a dtype of its own, which is of the same kind.
    assert [dtype.kind for dtype in cohort.clinical.dtypes] == ["f", "f", "O"]
    assert cohort.clinical["site"].dropna().tolist() == ["a", "b"]
    assert cohort.clinical.isna().sum().tolist() == [0, 1, 1]
    assert cohort.warnings == ()


@pytest.mark.parametrize(
    ("index", "ids"),
    [
        ([30, 10, 20], ("30", "10", "20")),
        (["a", "a", "b"], ("0", "1", "2")),
        (pd.MultiIndex.from_tuples([("x", 1), ("x", 2), ("y", 1)]), ("x/1", "x/2", "y/1")),
    ],
)
def test_any_index(index, ids):
    cohort = Cohort.from_arrays(DOSE, {"Bladder": VOLUME}, CLINICAL.set_axis(index))
    assert cohort.organs["Bladder"].patients == tuple(cohort.clinical.index) == ids
    assert cohort.clinical["y"].tolist() == [1, 0, 1]


def test_a_volume_frame_is_aligned_by_id():
    volume = pd.DataFrame(VOLUME[::-1], index=["c", "b", "a"])
    cohort = Cohort.from_arrays(DOSE, {"Bladder": volume}, CLINICAL.set_axis(["a", "b", "c"]))
    np.testing.assert_array_equal(cohort.organs["Bladder"].volume, VOLUME)


def test_a_fine_grid_becomes_whole_gy():
    fine = np.arange(601) / 10
    organ = Cohort.from_arrays(fine, {"A": [truth(fine, t) for t in (60, 45, 30)]}, CLINICAL).organs["A"]
    np.testing.assert_array_equal(organ.volume, VOLUME)


def test_unknown_values_and_personal_columns_are_reported():
    volume = VOLUME.copy()
    volume[0, 40:] = volume[1] = np.nan
    cohort = Cohort.from_arrays(DOSE, {"A": volume}, CLINICAL.assign(DOB="1950-01-01"))
    assert cohort.organs["A"].patients == ("0", "2")
    assert np.isnan(cohort.organs["A"].volume[0, 40:]).all()
    assert "DOB" not in cohort.clinical
    assert len(cohort.warnings) == 3


@pytest.mark.parametrize(
    ("dose", "volume", "guess"),
    [
        (DOSE, VOLUME * 100, "percent"),
        (DOSE, VOLUME * 250, "cm³"),
        (DOSE * 100, VOLUME, "cGy"),
        (DOSE, VOLUME.T, "transposed"),
        (DOSE[:3], VOLUME[:, [0, 20, 40]].T[:, ::-1], "transposed or differential"),
        (DOSE, VOLUME[:, ::-1], "reverse order"),
        (DOSE[::-1], VOLUME, "must rise"),
        (DOSE, VOLUME[:2], "patients x doses"),
        (DOSE, VOLUME - 1, "Use NaN"),
    ],
)
def test_the_real_mistake_is_guessed(dose, volume, guess):
    with pytest.raises(InputError, match=guess):
        Cohort.from_arrays(dose, {"Bladder": volume}, CLINICAL)


def paired(volume_index, clinical):
    volume = pd.DataFrame(VOLUME[::-1], index=volume_index)
    return Cohort.from_arrays(DOSE, {"Bladder": volume}, clinical)


@pytest.mark.parametrize(
    ("index", "clinical"),
    [
        (["p3 ", "P02", "P1"], CLINICAL.set_axis(["P1", "P2", "P3"])),
        (["3", "2", "1"], CLINICAL.set_axis([1, 2, 3])),
        (pd.RangeIndex(3, 0, -1), CLINICAL.set_axis([1, 2, 3])),
        (["c", "b", "a"], CLINICAL.assign(ID=["a", "b", "c"])),
    ],
)
def test_ids_that_are_spelt_otherwise_still_pair_the_rows(index, clinical):
    np.testing.assert_array_equal(paired(index, clinical).organs["Bladder"].volume, VOLUME)


@pytest.mark.parametrize(
    ("index", "ids"),
    [(["c", "b", "x"], ["a", "b", "c"]), (["3", "2", "1"], ["P-1", "P-2", "P-3"]), (None, [2, 0, 1])],
)
def test_ids_that_nearly_match_in_another_order_are_refused(index, ids):
    with pytest.raises(InputError, match="to_numpy"):
        paired(index, CLINICAL.set_axis(ids))


@pytest.mark.parametrize(("index", "ids"), [(None, ["a", "b", "c"]), (["a", "b", "c"], range(3))])
def test_pairing_by_row_order_is_told(index, ids):
    assert [warning.code for warning in paired(index, CLINICAL.set_axis(ids)).warnings] == ["paired_by_row"]
