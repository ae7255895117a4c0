"""Installs the committed code from its git URL into an empty environment, and runs it away from the checkout.

With `--lowest`, each dependency is installed at the lowest version that pyproject.toml allows.
"""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

MAIN_JOB = """
from pathlib import Path

import isorisk
from isorisk.api.app import create_app
from isorisk.service.context import open_service
from isorisk.service.settings import Settings

model = isorisk.fit(isorisk.demo_cohort(), organ="Bladder", outcome="GU grade >= 2", covariates=["Age"])
ratio = model.effect("V40Gy <= 30%").risk_ratio
assert 0 < ratio.lower < ratio.upper
with open_service(Settings(store="store")) as service:
    assert create_app(service).openapi()["paths"]
assert len(list(Path(isorisk.__file__).with_name("objectives").glob("*.txt"))) == 2, "the scripts' templates"
print(isorisk.__file__, "gives", ratio)
"""


def lowest_versions(folder: str) -> Path:
    """A file of constraints that pins each dependency to its lower bound."""
    dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    path = Path(folder, "lowest.txt")
    path.write_text("\n".join(re.sub(r">=([^,]*).*", r"==\1", each) for each in dependencies))
    return path


def main() -> None:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    with tempfile.TemporaryDirectory(prefix="isorisk-install-") as folder:
        venv.create(folder, with_pip=True)
        scripts = Path(folder, "Scripts" if os.name == "nt" else "bin")
        versions = lowest_versions(folder) if "--lowest" in sys.argv else ROOT / "constraints.txt"
        install = ["install", "--quiet", "--no-compile", "--constraint", str(versions)]
        for program, *arguments in (
            ["pip", *install, f"git+{ROOT.as_uri()}"],
            ["isorisk", "--version"],
            ["python", "-c", MAIN_JOB],
        ):
            subprocess.run([scripts / program, *arguments], cwd=folder, env=environment, check=True)


if __name__ == "__main__":
    main()
