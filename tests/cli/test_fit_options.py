import json

import pytest

import isorisk
from isorisk.importing.reading import read_cohort
from tests.cli.test_commands import FIT, error, invoke
from tests.service import synthetic


@pytest.fixture
def table(tmp_path):
    (tmp_path / "cohort.csv").write_bytes(synthetic.rich_table())
    return tmp_path / "cohort.csv"


def test_the_flags_give_what_python_gives(table):
    flags = "--time Years --horizon 3 --volume-axis absolute --spline Age --modifier Frail --truncate 0.95"
    flags += " --constraint V40Gy<=150cc --tilt 40:20 --patient Frail=no --subgroup Age>=55 --exposure beta"
    arguments = ["fit", table, *FIT, *flags.split(), "--diagnostics", "--trust"]
    options = {"time": "Years", "horizon": 3, "volume_axis": "absolute", "splines": ["Age"], "truncate": 0.95}
    model = isorisk.fit(
        read_cohort([table]), "Bladder", "Toxicity", [], "linear", 50, modifier="Frail", **options
    )
    view = model.among("Age>=55", {"Frail": "no"})
    effects = [view.effect("V40Gy <= 150cc", exposure="beta"), view.tilt(40, 20)]

    report = json.loads(invoke(*arguments, "--json").stdout)
    assert report["id"] == model.id
    assert report["effects"] == [effect.model_dump(mode="json") for effect in effects]
    assert report["positivity"][0]["effect"] == report["effects"][0]
    assert report["atlas"] == model.atlas().model_dump(mode="json")
    assert report["trust"] == model.trust().model_dump(mode="json")
    text = invoke(*arguments).stdout
    for part in [
        "Toxicity by Years = 3",
        model.dose_response.message,
        model.ordering().message,
        "Lower the average V40Gy by 20 cc, for Age>=55 and Frail = no",
        f"E-value: {effects[0].e_value.estimate:.2f}",
        "beta regression",
        *(item.message for item in model.trust().items),
    ]:
        assert part in text


def test_a_tilt_is_in_points_on_a_relative_axis(table):
    report = json.loads(
        invoke("fit", table, *FIT, "--covariate=Age", "--marginal", "--tilt=40:5", "--json").stdout
    )
    assert (report["marginal"], report["effects"][0]["constraint"]) == (
        True,
        "Lower the average V40Gy by 5 points",
    )


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("--volume-axis", "cc"),
        ("--modifier-direction", "up"),
        ("--tilt", "40"),
        ("--tilt", "40:150"),
        ("--patient", "70"),
    ],
)
def test_a_bad_flag_is_named(table, option, value):
    assert option in error(invoke("fit", table, *FIT, option, value))
