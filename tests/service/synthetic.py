"""A small synthetic cohort, as an object and as a table, and a quick model of it."""

import numpy as np
import pandas as pd
from scipy.special import expit

from isorisk.cohort.cohort import Cohort
from isorisk.sample.spec import FitSpec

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


def rich_table(patients=200):
    """A long CSV with volumes in cc, follow-up in years, and an outcome, `Noise`, that owes nothing to dose.

    `Frail` patients get the hottest plans, and curves differ in steepness, so that some of them cross.
    """
    rng = np.random.default_rng(0)
    frail = rng.random(patients) < 0.2
    middle_gy = rng.uniform(20, 50, patients) + 15 * frail
    volume = expit((middle_gy[:, None] - DOSE_GY) / rng.choice([3, 25], (patients, 1)))
    volume = (volume - volume[:, -1:]) / (volume[:, :1] - volume[:, -1:])
    onset, lost = rng.exponential(6 * np.exp((38 - middle_gy) / 9)), rng.uniform(1, 9, patients)
    clinical = pd.DataFrame(
        {
            "Toxicity": (onset <= lost).astype(int),
            "Years": np.minimum(onset, lost).round(3),
            "Noise": (rng.random(patients) < 0.3).astype(int),
            "Age": rng.integers(50, 85, patients),
            "Frail": np.where(frail, "yes", "no"),
        },
        index=pd.Index([f"SYNTHETIC-{number:03}" for number in range(patients)], name="ID"),
    )
    curves = {
        "Organ": "Bladder",
        "Dose (Gy)": np.tile(DOSE_GY, patients),
        "Volume (cc)": (volume * rng.uniform(250, 390, (patients, 1))).round(2).ravel(),
    }
    return clinical.loc[clinical.index.repeat(len(DOSE_GY))].assign(**curves).to_csv().encode()
