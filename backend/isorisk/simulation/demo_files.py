"""The synthetic demo as a department would have it: exports, a spreadsheet, a new patient's plans and a protocol."""

from isorisk.importing.identifiers import DEMO_ID_PREFIX
from isorisk.simulation.demo import demo_cohort
from isorisk.simulation.demo_plans import DEMO_PROTOCOL, curves_export, demo_plans

_ORGANS_CC = {"Bladder": 260.0, "Rectum": 70.0}
_COLUMNS = ["GU grade", "Rectal bleeding", "Age", "Diabetes", "Anticoagulants"]


def demo_files() -> dict[str, bytes]:
    """By path within a folder. No patient is real, and their IDs make the cohort show as synthetic."""
    cohort, files = demo_cohort(), {}
    ids = [f"{DEMO_ID_PREFIX}{number + 1:03d}" for number in range(len(cohort.clinical))]
    dose_gy = cohort.organs["Bladder"].dose_gy
    for row, patient in enumerate(ids):
        curves = {name: (cc, cohort.organs[name].volume[row]) for name, cc in _ORGANS_CC.items()}
        files[f"exports/{patient.lower()}.txt"] = curves_export(patient, "Synthetic plan", dose_gy, curves)
    table = cohort.clinical[_COLUMNS].set_axis(ids).to_csv(index_label="Patient ID", float_format="%g")
    files |= {"toxicity.csv": table.encode(), "protocol.txt": DEMO_PROTOCOL.encode()}
    return files | {f"plans/{name}": export for name, export in demo_plans().items()}
