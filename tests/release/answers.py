"""Seeded questions on synthetic cohorts, whose answers a release must repeat.

`python -m tests.release.answers > tests/release/answers.json` records them again, after a corrected result.
They are those of 0.1.0, but for `continuous`, `censored` and the finder, whose changes docs/it/upgrading.md lists.
"""

import json
from dataclasses import replace

import numpy as np

import isorisk
from isorisk.simulation.organs import OrganDesign

SET = "V50Gy <= 20%\nDmean <= 27Gy\nDmax <= 66Gy"
BLADDER = {"organ": "Bladder", "outcome": "GU grade >= 2"}
FITS = {
    "stratified": {"organ": "Rectum", "outcome": "Rectal bleeding", "covariates": ["Anticoagulants"]},
    "continuous": BLADDER | {"covariates": ["Age", "Diabetes"]},
    "polynomial": BLADDER | {"covariates": ["Diabetes"], "family": "polynomial"},
    "sampler": BLADDER | {"covariates": ["Diabetes"], "family": "additive", "bootstrap": 0},
    "modifier": BLADDER | {"modifier": "Diabetes"},
    "marginal": BLADDER | {"covariates": ["Diabetes"], "marginal": True, "truncate": 0.99},
    "censored": {
        "organ": "Organ",
        "outcome": "toxicity",
        "covariates": ["frail"],
        "time": "years",
        "horizon": 3,
    },
}


def demo_as_released():
    """Without its anatomy, which is part of a model's data and so of its id."""
    cohort = isorisk.demo_cohort()
    plain = {name: replace(each, anatomy=None, prescription_gy=None) for name, each in cohort.organs.items()}
    return replace(cohort, organs=plain)


def answers(name):
    censored = OrganDesign("mean dose", 0.3, censored=True)
    cohort = censored.draw(300, np.random.default_rng(0)) if name == "censored" else demo_as_released()
    model = isorisk.fit(cohort, **{"bootstrap": 40, "seed": 1, "estimator": "surface"} | FITS[name])
    found = {"summary": model.summary(), "effect": model.effect("V40Gy <= 30%"), "tilt": model.tilt(40, 0.05)}
    if name in ("stratified", "continuous", "censored"):
        whole, curves = isorisk.whole_plan(model), cohort.organs[model.spec.organ]
        plans = [isorisk.Dvh("", model.spec.organ, curves.dose_gy, row) for row in curves.volume[:2]]
        patient = {covariate: cohort.clinical[covariate].iloc[0] for covariate in model.spec.covariates}
        found |= {
            "found": model.find(count=1),
            "patient": model.among(patient=patient).effect("V40Gy <= 30%"),
            "set": whole.protocol(SET).effect,
            "plans": whole.compare(plans, patient).differences[0],
            "lkb": whole.lkb(),
            "validation": whole.validate().methods[0].model_copy(update={"calibration": []}),
        }
    numbers = dict(_flat("", {key: value.model_dump(mode="json") for key, value in found.items()}))
    return numbers | {"ntcp": float(model.ntcp(40, 0.3)[0, 0])}


def _flat(path, value):
    if isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            if key not in ("version", "details", "warnings", "notices"):
                yield from _flat(f"{path}.{key}".lstrip("."), inner)
    else:
        yield path, float(f"{value:.7g}") if isinstance(value, float) else value


if __name__ == "__main__":
    print(json.dumps({name: answers(name) for name in FITS}, indent=0))
