import json

import typer
from typer.testing import CliRunner

from isorisk.cli import app
from isorisk.sample.endpoints.definition import EndpointOptions
from tests.service import synthetic


def run(*arguments):
    result = CliRunner().invoke(app, ["published", *map(str, arguments)])
    assert result.exit_code == 0, result.output
    return result.stdout


def test_the_library_is_listed():
    assert "historical" in run("list")
    assert len(json.loads(run("quantec", "--organ", "Rectum", "--json"))) == 5


def test_a_validation_takes_every_endpoint_option_of_a_fit(tmp_path):
    commands = typer.main.get_command(app).commands
    for command in (commands["fit"], commands["published"].commands["validate"]):
        assert {each.name for each in command.params} >= {*EndpointOptions.model_fields, "choices"}
    (cohort := tmp_path / "cohort.csv").write_bytes(synthetic.rich_table())
    flags = ["--outcome", "Toxicity", "--time", "Years", "--horizon", 24, "--time-unit", "months"]
    told = run("validate", "bladder_burman_1991", cohort, *flags, "--endpoint-name", "Cystitis")
    assert "Your endpoint: Cystitis within 24 months" in told
    assert "Lost to follow-up" in told


def test_a_model_is_updated_on_a_cohort_and_applied_to_a_plan(tmp_path):
    cohort, plan, saved = (tmp_path / name for name in ("cohort.csv", "plan.txt", "updated.json"))
    cohort.write_bytes(synthetic.table())
    plan.write_bytes(synthetic.plan_export({"Bladder": [(0, 100), (79.99, 100), (80.01, 0)]}))
    assert "NTCP 50.0%" in run("ntcp", "bladder_burman_1991", plan, "--fractions", 40)
    assert "80 patients" in run(
        "validate", "bladder_burman_1991", cohort, "--outcome", "Toxicity", "--save", saved
    )
    (risk,) = json.loads(run("ntcp", saved, plan, "--json"))
    assert (risk["standing"], risk["ntcp"] > 0.9) == ("local", True)
