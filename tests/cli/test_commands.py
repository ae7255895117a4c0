import io
import json
import socket
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from isorisk.cli import app
from isorisk.cli.output import say
from isorisk.version import __version__
from tests.service import synthetic

FIT = ["--organ", "Bladder", "--outcome", "Toxicity", "--family", "linear", "--bootstrap", "50"]


def invoke(*arguments, **env):
    return CliRunner().invoke(app, list(map(str, arguments)), env=env, catch_exceptions=False)


def error(result):
    assert (result.exit_code, result.stdout) == (1, "")
    assert "Error: " in result.stderr
    return result.stderr


@pytest.fixture
def table(tmp_path):
    (tmp_path / "cohort.csv").write_bytes(synthetic.table())
    return tmp_path / "cohort.csv"


@pytest.fixture
def plan(tmp_path):
    curve = [(dose, 100 - 1.25 * dose) for dose in range(81)]
    (tmp_path / "plan.txt").write_bytes(synthetic.plan_export({"[bold]x[/] :smile:": curve}))
    return tmp_path / "plan.txt"


def test_the_version_is_shown_without_loading_the_numerical_libraries():
    result = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "isorisk", "--version"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert result.stdout == f"isorisk {__version__}\n"
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "numba", "pandas", "fastapi", "sqlalchemy"}


def test_dvh_lists_metrics_and_leaves_markup_as_text(plan):
    assert "[bold]x[/] :smile:" in invoke("dvh", plan).stdout
    (curve,) = json.loads(invoke("dvh", plan, "--json").stdout)
    assert [curve[key] for key in ("volume_cc", "mean_gy", "max_gy", "d95_gy")] == pytest.approx(
        [200, 40, 80, 4]
    )


def test_dvh_lists_what_it_can_and_fails_for_a_file_it_cannot_read(plan, tmp_path):
    (tmp_path / "notes.txt").write_bytes(b"\x00\x01")
    result = invoke("dvh", plan, tmp_path / "notes.txt", "--json")
    assert (result.exit_code, len(json.loads(result.stdout))) == (1, 1)
    refusal = json.loads(result.stderr.splitlines()[-1])
    assert (refusal["code"], refusal["text"].split(":")[0]) == ("not_a_dvh", "notes.txt")
    assert "absent.txt" in error(invoke("dvh", tmp_path / "absent.txt"))


def test_fit_reports_the_same_effect_as_text_and_as_json(table):
    arguments = ["fit", table, *FIT, "--covariate", "Age", "--constraint", "v40<30"]
    report = json.loads(invoke(*arguments, "--json").stdout)
    (effect,) = report["effects"]
    assert (report["covariates"], report["summary"]["patients"], effect["constraint"]) == (
        ["Age"],
        80,
        "V40Gy <= 30%",
    )
    text = invoke(*arguments).stdout
    ratio = effect["risk_ratio"]
    assert f"V40Gy <= 30%: {effect['verdict']}" in text
    assert f"{ratio['lower']:.2f} to {ratio['upper']:.2f}" in text


@pytest.mark.parametrize(
    ("option", "value", "named"),
    [
        ("--constraint", "[/low]", "[/low]"),
        ("--organ", "Liver", "Bladder"),
        ("--outcome", "Toxcity", "Toxcity"),
        ("--family", "forest", "--family"),
        ("--bootstrap", "-1", "--bootstrap"),
    ],
)
def test_fit_refuses_bad_input_in_a_sentence(table, option, value, named):
    assert named in error(invoke("fit", table, *FIT, option, value, "--json"))


def test_study_lists_runs_and_refuses():
    names = list(json.loads(invoke("study", "--json").stdout))
    assert names[0] in error(invoke("study", "unheard-of"))
    assert "forest" in error(invoke("study", names[0], "--family", "forest"))
    arguments = ["study", names[0], "--replicates", 2, "--family", "linear"]
    table = json.loads(invoke(*arguments, "--json").stdout)
    assert {len(row) for row in table["rows"]} == {len(table["columns"])}
    assert invoke(*arguments).stdout.startswith(table["title"])


def test_serve_explains_a_bad_setting_and_a_port_in_use(tmp_path):
    assert "ISORISK_PORT" in error(invoke("serve", ISORISK_PORT="eighty"))
    assert "--port" in error(invoke("serve", "--port", 70_000))
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = invoke("serve", "--port", taken.getsockname()[1], "--store", tmp_path / "store")
    assert "Cannot listen" in error(result)
    assert not (tmp_path / "store").exists()


def test_output_survives_a_windows_code_page_and_holds_no_control_characters(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", newline="\n")
    monkeypatch.setattr(sys, "stdout", console)
    say("V40Gy ≤ 30%, 5 cm³, 膀胱\x1b[2J")
    assert console.buffer.getvalue().decode("cp1252") == "V40Gy <= 30%, 5 cm³, ?? [2J\n"
