"""Simulated arrays as a cohort that is labelled synthetic."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from isorisk.arrays import Floats
from isorisk.cohort.cohort import Cohort

ORGAN = "Organ"
OUTCOME = "toxicity"


def synthetic_cohort(dose_gy: Floats, volumes: Mapping[str, Floats], clinical: pd.DataFrame) -> Cohort:
    patients = pd.Index([f"SYNTHETIC-{number + 1:04d}" for number in range(len(clinical))])
    return replace(Cohort.from_arrays(dose_gy, volumes, clinical.set_axis(patients)), synthetic=True)
