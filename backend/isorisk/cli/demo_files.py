"""`isorisk demo-files`."""

from pathlib import Path
from typing import Annotated

import typer

from isorisk.cli.output import fail, say


def demo_files(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
) -> None:
    """Write a synthetic cohort's exports and spreadsheet, some patients' plans and a protocol, to learn with."""
    from isorisk.simulation.demo_dicom import PATIENTS, demo_patient_files
    from isorisk.simulation.demo_plans import demo_files as contents

    if folder.is_file() or (folder.is_dir() and any(folder.iterdir())):
        fail(f"{folder} is in use, and synthetic files must not mix with real ones. Name a new folder.")
    files = contents()
    for number in range(1, len(PATIENTS) + 1):
        files |= {f"dicom/patient-{number}/{name}": file for name, file in demo_patient_files(number).items()}
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    say(f"Wrote synthetic files to {folder}: exports, toxicity.csv, plans, dicom and protocol.txt.")
