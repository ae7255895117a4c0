"""The synthetic pelvic cohort that the app opens on."""

import numpy as np
import pandas as pd
from scipy.special import expit

from isorisk.cohort.cohort import Cohort
from isorisk.sample.spec import FitSpec
from isorisk.simulation.cohorts import synthetic_cohort
from isorisk.simulation.organs import DOSE_GY, damage, draw_curves

DEMO_NAME = "Synthetic pelvis demo"
DEMO_SPECS = (
    FitSpec(organ="Bladder", outcome="GU grade >= 2", covariates=("Age", "Diabetes")),
    FitSpec(organ="Rectum", outcome="Rectal bleeding", covariates=("Anticoagulants",)),
)
_PATIENTS = 400


def demo_cohort() -> Cohort:
    """Bladder toxicity follows mean dose, and rectal bleeding the dose to the hottest 3%. No patient is real."""
    rng = np.random.default_rng(0)
    age = np.clip(rng.normal(68, 8, _PATIENTS), 45, 88).round()
    diabetes, anticoagulants = rng.random((2, _PATIENTS)) < [[0.25], [0.3]]
    bladder = draw_curves((age - 68) / 30, rng)
    rectum = draw_curves(0.2 * anticoagulants - 0.4, rng)
    urinary = 0.13 * (damage("mean dose", bladder) - 27) + 0.03 * (age - 68) + 0.6 * diabetes
    severity = urinary + rng.logistic(size=_PATIENTS)
    bleeding = expit(0.17 * (damage("hot spot", rectum) - 56) + 0.8 * anticoagulants - 1.9)
    clinical = pd.DataFrame(
        {
            "GU grade": np.digitize(severity, [0.0, 1.5, 3.5]).astype(float),
            "Rectal bleeding": np.where(rng.random(_PATIENTS) < bleeding, "yes", "no"),
            "Age": age,
            "Diabetes": np.where(diabetes, "yes", "no"),
            "Anticoagulants": np.where(anticoagulants, "yes", "no"),
        }
    )
    return synthetic_cohort(DOSE_GY, {"Bladder": bladder, "Rectum": rectum}, clinical)
