"""Settling a course from the command line."""

import json
import subprocess
import sys

from tests.scorecards.courses import by_phase, saved


def test_doses_that_are_named_as_phases_are_one_plan(tmp_path):
    command = [
        sys.executable,
        "-m",
        "isorisk",
        "scorecard",
        *saved(tmp_path, by_phase()),
        "--json",
        "--no-models",
        "--phases",
        "1+2",
    ]
    (plan,) = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["plans"]
    assert (plan["fractions"], plan["course"]["doubts"]) == (30, [])
