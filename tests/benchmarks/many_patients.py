"""200 synthetic patients' text exports, by the demo's protocol and models, in one request.

python -m tests.benchmarks.many_patients
"""

import tempfile
import time
from pathlib import Path

from typer.testing import CliRunner

from isorisk.cli import app
from isorisk.scorecards.plan_reading import named_files
from isorisk.scorecards.request import ScorecardRequest
from isorisk.service.cohorts.demo_setup import seed_demo
from isorisk.service.context import open_service
from isorisk.service.patients.stored_scorecard import score_patients
from isorisk.service.settings import Settings

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name, open_service(Settings(store=Path(name, "store"))) as service:
        folder = Path(name, "files")
        CliRunner().invoke(app, ["demo-files", str(folder)])
        seed_demo(service)
        files = named_files([*sorted((folder / "exports").iterdir())[:200], folder / "toxicity.csv"])
        start = time.perf_counter()
        rows = score_patients(service, files, ScorecardRequest(protocol_id="demo")).rows
        risks = sum(each.estimate is not None for row in rows for each in row.risks.values())
        print(f"{len(rows)} rows with {risks} risks in {time.perf_counter() - start:.1f} s")
