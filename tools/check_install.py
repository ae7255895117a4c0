"""Installs the committed code from its git URL into an empty environment, and runs it away from the checkout."""

import os
import subprocess
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

MAIN_JOB = """
import isorisk
from isorisk.api.app import create_app
from isorisk.service.context import open_service
from isorisk.service.settings import Settings

model = isorisk.fit(isorisk.demo_cohort(), organ="Bladder", outcome="GU grade >= 2", covariates=["Age"])
ratio = model.effect("V40Gy <= 30%").risk_ratio
assert 0 < ratio.lower < ratio.upper
with open_service(Settings(store="store")) as service:
    assert create_app(service).openapi()["paths"]
print(isorisk.__file__, "gives", ratio)
"""


def main() -> None:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    with tempfile.TemporaryDirectory(prefix="isorisk-install-") as folder:
        venv.create(folder, with_pip=True)
        scripts = Path(folder, "Scripts" if os.name == "nt" else "bin")
        install = ["install", "--quiet", "--no-compile", "--constraint", str(ROOT / "constraints.txt")]
        for program, *arguments in (
            ["pip", *install, f"git+{ROOT.as_uri()}"],
            ["isorisk", "--version"],
            ["python", "-c", MAIN_JOB],
        ):
            subprocess.run([scripts / program, *arguments], cwd=folder, env=environment, check=True)


if __name__ == "__main__":
    main()
