"""Installs the committed code into an empty environment, and runs it away from the checkout.

It is run without the extras and then with them. Last, a client is generated and used as the manual says.
"""

import argparse
import os
import re
import subprocess
import tempfile
import tomllib
import venv
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
GUIDE = ROOT / "docs" / "integrator" / "rest.md"
EXTRAS = "[cluster,dicom,postgres]"
# It pins other versions of httpx and typer than isorisk is tested with, so it gets an environment of its own.
GENERATOR = "openapi-python-client==0.29.1"
MANUALS_ADDRESS = "http://127.0.0.1:8000"

MAIN_JOB = """
from pathlib import Path

import isorisk

model = isorisk.fit(isorisk.demo_cohort(), organ="Bladder", outcome="GU grade >= 2", covariates=["Age"])
ratio = model.effect("V40Gy <= 30%").risk_ratio
assert 0 < ratio.lower < ratio.upper
assert model.plot_contours("V40Gy <= 30%").data
assert len(list(Path(isorisk.__file__).with_name("objectives").glob("*.txt"))) == 2, "the scripts' templates"
print(isorisk.__file__, "gives", ratio)
"""
USE_THE_EXTRAS = """
import sys

import distributed, psycopg
from pynetdicom import AE

sender = AE("PLANNING")
sender.add_requested_context("1.2.840.10008.1.1")
association = sender.associate("127.0.0.1", int(sys.argv[1]), ae_title="ISORISK")
assert association.send_c_echo().Status == 0
association.release()
"""


@dataclass(frozen=True)
class Environment:
    """A virtual environment inside the folder where its programs run."""

    path: Path

    @classmethod
    def create(cls, path: Path) -> "Environment":
        venv.create(path, with_pip=True)
        return cls(path)

    def start(self, program: str, *arguments: str, **options: int) -> "subprocess.Popen[str]":
        scripts = self.path / ("Scripts" if os.name == "nt" else "bin")
        variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        variables |= {"PATH": f"{scripts}{os.pathsep}{os.environ['PATH']}", "no_proxy": "127.0.0.1"}
        return subprocess.Popen(
            [scripts / program, *arguments],
            cwd=self.path.parent,
            env=variables | {"ISORISK_DICOM_SENDERS": "PLANNING", "ISORISK_LOG_LEVEL": "warning"},
            text=True,
            stdout=options.get("stdout"),
            stderr=options.get("stderr"),
        )

    def run(self, program: str, *arguments: str) -> None:
        if self.start(program, *arguments).wait():
            raise SystemExit(f"{program} failed in the new environment.")

    def pip(self, *arguments: str) -> None:
        self.run("pip", "--quiet", "--disable-pip-version-check", *arguments)


def lowest_versions(folder: Path) -> Path:
    """A file of constraints that pins each dependency to its lower bound."""
    dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    path = folder / "lowest.txt"
    path.write_text("\n".join(re.sub(r">=([^,]*).*", r"==\1", each) for each in dependencies))
    return path


@contextmanager
def serving(installed: Environment) -> Iterator[tuple[str, str]]:
    """The demo's address, and its DICOM port."""
    options = ("--demo", "--host", "127.0.0.1", "--port", "0", "--dicom-port", "0")
    with installed.start("isorisk", "serve", *options, stdout=subprocess.PIPE) as server:
        try:
            assert server.stdout is not None
            found = re.search(
                r"(http://\S+)/ .*port (\d+)", server.stdout.readline() + server.stdout.readline(), re.S
            )
            if not found:
                raise SystemExit("The installed server did not start.")
            yield found[1], found[2]
        finally:
            server.terminate()


def check_receiver_asks_for_its_extra(installed: Environment) -> None:
    server = installed.start("isorisk", "serve", "--port", "0", "--dicom-port", "0", stderr=subprocess.PIPE)
    try:
        refusal = server.communicate(timeout=120)[1]
    finally:
        server.kill()
    if "[dicom]" not in refusal:
        raise SystemExit(f"Without its extra, the receiver should say how to install it, and said: {refusal}")


def check_generated_client(folder: Path, address: str) -> None:
    """Follows the guide's section on generating a client: its configuration, its command and its program."""
    section = GUIDE.read_text(encoding="utf-8").partition("## Generate a client")[2].partition("\n## ")[0]
    blocks = dict(re.findall(r"^```(\w+)\n(.*?)^```", section.replace(MANUALS_ADDRESS, address), re.M | re.S))
    tool = Environment.create(folder / "generator")
    tool.pip("install", GENERATOR)
    (folder / "client.yaml").write_text(blocks["yaml"], encoding="utf-8")
    tool.run(*blocks["console"].splitlines()[-1].removeprefix("$ ").split(), "--fail-on-warning")
    modules = (
        path.relative_to(folder).with_suffix("") for path in folder.glob("isorisk_client/api/*/[!_]*.py")
    )
    tool.run("python", "-c", f"import {', '.join('.'.join(each.parts) for each in modules)}")
    printed = tool.start("python", "-c", blocks["python"], stdout=subprocess.PIPE).communicate()[0]
    if re.sub(r"\d", "", printed) != re.sub(r"\d", "", blocks["text"]):
        raise SystemExit(f"The generated client printed:\n{printed}")
    print(printed, end="")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--wheel", action="store_true", help="install a wheel, not the git URL")
    parser.add_argument("--lowest", action="store_true", help="install each dependency at its lower bound")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="isorisk-install-") as name:
        # Older versions of pip take extras with a URL only if it names a host.
        folder, source = Path(name), ROOT.as_uri().replace("file://", "git+file://localhost")
        installed = Environment.create(folder / "installed")
        if asked.wheel:
            installed.pip("wheel", "--no-deps", source)
            source = next(folder.glob("*.whl")).as_uri()
        versions = lowest_versions(folder) if asked.lowest else ROOT / "constraints.txt"
        for extras in ("", EXTRAS):
            installed.pip(
                "install", "--no-compile", "--constraint", str(versions), f"isorisk{extras} @ {source}"
            )
            installed.run("isorisk", "--version")
            installed.run("python", "-c", MAIN_JOB)
            if not extras:
                check_receiver_asks_for_its_extra(installed)
        with serving(installed) as (address, dicom_port):
            installed.run("python", "-c", USE_THE_EXTRAS, dicom_port)
            # At the lower bounds the document splits some schemas in two, which the generator cannot follow.
            if not asked.lowest:
                check_generated_client(folder, address)


if __name__ == "__main__":
    main()
