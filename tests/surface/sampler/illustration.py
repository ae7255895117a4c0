"""The paper's illustration cohort, and monoreg 2.1's fits of it with two seeds."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import isorisk

DOSES = 71
QUESTIONS = {"Bladder": ("GU Toxicity", "V42Gy <= 50%"), "Skin": ("GI Toxicity", "V20Gy <= 20%")}
MONOREG_RATIOS = {
    ("Bladder", "additive"): (0.499, 0.504),
    ("Bladder", "bivariable"): (0.226, 0.251),
    ("Skin", "additive"): (0.452, 0.446),
    ("Skin", "bivariable"): (0.271, 0.350),
}


@dataclass(frozen=True)
class Agreement:
    """By seed of ours. A distance is the root mean square difference in fitted risk over the patient-dose rows."""

    ratios: list
    monoreg_ratio: float
    distances: list
    monoreg_distance: float
    models: list


def read_illustration(public_data):
    return isorisk.read_cohort([public_data / "cohorts/illustration/dvh_long.csv"])


def fit_illustration(cohort, organ, family, **options):
    return isorisk.fit(cohort, organ, QUESTIONS[organ][0], ["Age65"], family, **options)


def fitted_risks(model):
    """Patients x doses, from the stored surface."""
    sample = model.fitted.sample
    rows = zip(sample.dose_gy, sample.volume.T, strict=True)
    return np.array([model.fitted.patient_risks(dose, volume)[0] for dose, volume in rows]).T


def compare(public_data, organ, family, seeds):
    recorded = pd.read_csv(public_data / "cohorts/illustration/monoreg_fitted.csv").sort_values(
        ["ID", "Dose"]
    )
    theirs = [recorded[f"{organ}_{family}_seed{seed}"].to_numpy().reshape(-1, DOSES) for seed in (1, 2)]
    cohort = read_illustration(public_data)
    models = [fit_illustration(cohort, organ, family, bootstrap=0, seed=seed) for seed in range(seeds)]
    return Agreement(
        ratios=[model.effect(QUESTIONS[organ][1]).risk_ratio.estimate for model in models],
        monoreg_ratio=np.mean(MONOREG_RATIOS[organ, family]),
        distances=[np.mean([_distance(fitted_risks(model), each) for each in theirs]) for model in models],
        monoreg_distance=_distance(*theirs),
        models=models,
    )


def _distance(first, second):
    return np.sqrt(np.mean((first - second) ** 2))
