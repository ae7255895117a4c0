"""Units that a table gives apart from its headings, and rows or columns on another scale."""

import numpy as np
import pytest

from tests.readers.synthetic import csv, read

DOSES = np.arange(0, 61, 5)
SIZES = np.linspace(40, 85, 10)
ORGANS = np.array([1 - (DOSES / top).clip(0, 1) ** 4 for top in np.linspace(45, 60, 10)])


def wide(volumes, doses=DOSES, form="V{}Gy", title=(), **before):
    rows = [[f"P{k}", *(own[k] for own in before.values()), *row] for k, row in enumerate(volumes.tolist())]
    return read(csv([*([line] for line in title), ["ID", *before, *map(form.format, doses)], *rows]))


def long(headings, cells):
    rows = ([f"P{k}", *cells(k, d, 100 * v)] for k in range(2) for d, v in zip(DOSES, ORGANS[k], strict=True))
    return csv([["ID", *headings], *rows])


def assert_right(contents):
    assert contents.error is None
    volumes = [curve.volumes_at(DOSES[5:]) for curve in contents.curves]
    np.testing.assert_allclose(volumes, ORGANS[: len(volumes), 5:], atol=1e-6)


@pytest.mark.parametrize("form", ["V{}GyE", "V{}CGE", "V({}Gy)", "V>{}Gy", "V≥{} Gy"])
def test_further_spellings_of_a_point(form):
    assert_right(wide(100 * ORGANS, form=form))


def test_cubic_centimetres_by_a_title_or_a_column_and_else_a_warning():
    in_cc = (ORGANS * SIZES[:, None])[:, 7:]
    for told in ({"title": ["Absolute volumes in cc"]}, {"Unit": ["cc"] * 10}):
        assert "total volume" in wide(in_cc, DOSES[7:], **told).error
    assert any("cm³" in each for each in wide(in_cc, DOSES[7:]).assumptions)


def test_the_unit_of_the_organs_volume_is_not_the_curves():
    assert_right(wide(100 * ORGANS, Volume=10 * SIZES, Unit=["cc"] * 10))
    assert_right(wide(100 * ORGANS, PSA=SIZES, Unit=["ng/ml"] * 10))
    assert "says %" in wide(100 * ORGANS, Unit=["cc", "%"] * 5, Volume=10 * SIZES).error
    assert_right(wide(100 * ORGANS, title=["Organ volume in cc"], Volume=10 * SIZES))


def test_a_column_of_dose_units():
    headings = ["Dose", "Dose unit", "Volume"]
    assert_right(read(long(headings, lambda k, d, v: (100 * d, "cGy", v))))
    assert_right(read(long(headings, lambda k, d, v: (d / 0.8, "%", v)), reference_dose_gy=80))
    assert (
        "Row 15, column 'Dose unit'" in read(long(headings, lambda k, d, v: (d, ("Gy", "cGy")[k], v))).error
    )


def test_a_relative_dose_is_not_read_as_gy():
    percent = long(["Relative dose", "Volume"], lambda k, d, v: (d / 0.8, v))
    assert read(percent).error.fields["options"] == ["reference_dose_gy"]
    assert_right(read(percent, reference_dose_gy=80))
    assert_right(read(long(["Relative dose", "Dose", "Volume"], lambda k, d, v: (d / 0.8, d, v))))
    assert (
        "fraction of the prescription"
        in read(long(["Dose (rel)", "Volume"], lambda k, d, v: (d / 60, v))).error
    )


def test_columns_of_fractions_among_percentages_are_named():
    (told,) = (
        each for each in wide(np.where(DOSES < 30, 100, 1) * ORGANS).assumptions if each.code == "other_scale"
    )
    assert "At 30 Gy" in told


def test_a_row_in_cubic_centimetres_is_named_without_the_organs_volume():
    volumes = (ORGANS * np.array([60, *[100] * 9])[:, None])[:, 1:]
    curves = wide(volumes, DOSES[1:], "V{}Gy (%)").curves
    assert {curve.patient: curve.warnings[0].code for curve in curves if curve.warnings} == {
        "P0": "other_scale"
    }


@pytest.mark.parametrize("heading", ["Dose (c Gy)", "Dose in centigray"])
def test_centigray_written_out(heading):
    contents = read(long([heading, "Volume (%)"], lambda k, d, v: (100 * d, v)))
    assert_right(contents)
    assert contents.assumptions == []
