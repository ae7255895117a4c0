"""A small synthetic cohort, as an object and as a table, and a quick model of it."""

import numpy as np
import pandas as pd
from scipy.special import expit

from isorisk.causal.spec import FitSpec
from isorisk.cohort.cohort import Cohort

DOSE_GY = np.arange(0.0, 81.0, 5.0)
SPEC = FitSpec(organ="Bladder", outcome="Toxicity", family="linear", bootstrap=50)


def _draw(seed, patients=80):
    rng = np.random.default_rng(seed)
    middle_gy = rng.uniform(20, 55, patients)
    volume = expit((middle_gy[:, None] - DOSE_GY) / 5)
    volume = ((volume - volume[:, -1:]) / (volume[:, :1] - volume[:, -1:])).round(4)
    clinical = pd.DataFrame(
        {
            "Toxicity": (rng.random(patients) < expit((middle_gy - 42) / 6)).astype(float),
            "Age": rng.integers(50, 85, patients).astype(float),
        },
        index=pd.Index([f"SYNTHETIC-{number:03}" for number in range(patients)], name="ID"),
    )
    return volume, clinical


def cohort(seed=0):
    volume, clinical = _draw(seed)
    return Cohort.from_arrays(DOSE_GY, {"Bladder": volume}, clinical)


def table(seed=0, organ="Bladder"):
    """The cohort as a long CSV."""
    volume, clinical = _draw(seed)
    rows = clinical.loc[clinical.index.repeat(len(DOSE_GY))]
    curves = {
        "Organ": organ,
        "Dose (Gy)": np.tile(DOSE_GY, len(clinical)),
        "Volume (%)": 100 * volume.ravel(),
    }
    return rows.assign(**curves).to_csv().encode()


def plan_export(structures, patient="SYNTHETIC-777"):
    """An Eclipse text export of `{structure: [(dose in Gy, volume in %), ...]}`."""
    lines = [
        "Patient Name         : SYNTHETIC^777",
        f"Patient ID           : {patient}",
        "Type                 : Cumulative Dose Volume Histogram",
        "",
        "Plan: Pelvis",
        "Prescribed dose [Gy]: 60.000",
    ]
    for name, points in structures.items():
        lines += ["", f"Structure: {name}", "Plan: Pelvis", "Volume [cm³]: 200.0", ""]
        lines += ["Dose [Gy]   Relative dose [%] Ratio of Total Structure Volume [%]"]
        lines += [f"{dose:9g} {dose / 0.6:19g} {volume:25g}" for dose, volume in points]
    return "\r\n".join([*lines, ""]).encode("utf-8-sig")
