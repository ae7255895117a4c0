"""Figures, tables and the methods paragraph, against the table that they came from."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

import isorisk
from isorisk.cli import app
from tests.growing import as_file, patients

TABLE = (
    patients(240).assign(Months=lambda table: 1 + table.index % 40).rename(columns={"Toxicity": "<b>Tox</b>"})
)
BLANK = TABLE.index % 8 == 0
QUICK = {"family": "linear", "bootstrap": 20, "estimator": "ensemble"}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("table") / "cohort.csv"
    path.write_bytes(as_file(TABLE.assign(Age=TABLE["Age"].mask(BLANK))))
    return path


@pytest.fixture(scope="module")
def model(path):
    return isorisk.fit(
        isorisk.read_cohort(path), "Bladder", "<b>Tox</b>", ["Age", "Centre"], missing="impute", **QUICK
    )


def test_table_one_describes_what_was_recorded_and_not_what_was_imputed(model):
    found, had = model.table_one(), TABLE["<b>Tox</b>"] == 1
    median, lower, upper = TABLE["Age"][had & ~BLANK].quantile([0.5, 0.25, 0.75])
    north = (TABLE["Centre"] == "North")[~had]
    assert found.loc["Age, median (IQR)", "With the event"] == f"{median:.1f} ({lower:.1f} to {upper:.1f})"
    assert found.loc["Centre = North, n (%)", "Without it"] == f"{north.sum()} ({100 * north.mean():.0f})"
    assert found.loc["Age missing, n (%)", "All"].startswith("30 ")


def test_the_methods_follow_the_fits_settings_and_a_timed_fit_has_its_incidence(model, path):
    timed = isorisk.fit(
        isorisk.read_cohort(path), "Bladder", "<b>Tox</b>", time="Months", horizon=24, **QUICK
    )
    for words, of_imputed, of_timed in (
        ("of 30 patients were imputed", True, False),
        ("censoring", False, True),
    ):
        assert (words in model.methods(), words in timed.methods()) == (of_imputed, of_timed)
    treated = next(trace for trace in timed.plot_incidence("V35Gy <= 50%").data if trace.name == "As treated")
    assert treated.y == pytest.approx(
        100 * timed.over_time("V35Gy <= 50%").to_frame()["ntcp_observed"].to_numpy()
    )


@pytest.mark.parametrize("metric", ["Dmean", "V35Gy", "D50%", "gEUD(a=4)"])
def test_the_dose_response_rises_and_its_groups_add_up_to_the_cohort(model, metric):
    _, line, seen = model.plot_dose_response(metric).data
    assert line.y[-1] > 2 * line.y[0]
    assert np.mean(seen.y) == pytest.approx(100 * TABLE["<b>Tox</b>"].mean())
    if metric == "V35Gy":
        assert np.mean(seen.x) == pytest.approx(TABLE["Bladder_V35Gy (%)"].mean())


def test_a_constraint_with_no_answer_keeps_its_row_and_a_users_text_stays_text(model):
    asked = ["V35Gy <= 50%", "V5Gy <= 1%"]
    drawn, found = model.plot_forest(asked), model.effects(asked)
    assert (
        np.isnan(drawn.data[1].x).tolist() == found.to_frame()["risk_ratio"].isna().tolist() == [False, True]
    )
    assert "no answer" in [each.text for each in drawn.layout.annotations]
    results = (found, found.effects[0], model.summary(), model.trust(calibration=False), model.drivers())
    assert not any(
        "<b>" in text for text in (drawn.layout.title.text, *(each._repr_html_() for each in results))
    )
    assert "<td>amber</td>" in results[3]._repr_html_().partition("</table>")[2]
    with pytest.raises(isorisk.InputError, match="no metric of a DVH"):
        model.plot_dose_response("Age")


def test_a_saved_fit_answers_the_command_line_as_the_fit_did(path, tmp_path):
    asked, file = ["--constraint", "V35Gy <= 50%", "--json"], str(tmp_path / "fit.npz")
    options = ["--organ", "Bladder", "--outcome", "<b>Tox</b>", "--bootstrap", "20", "--save", file]
    fitted, again = (
        json.loads(CliRunner().invoke(app, [*command, *asked]).stdout)
        for command in (["fit", str(path), *options], ["ask", file])
    )
    assert (again["id"], again["effects"]) == (fitted["id"], fitted["effects"])
