"""The whole-plan models on the public cohorts: Lyman's known answer, and cross-validated scores.

Run as `python -m tests.benchmarks.whole_plan`, with ISORISK_PUBLIC_DATA set.
"""

import os
from pathlib import Path

import numpy as np

import isorisk
from isorisk.assessment.cross_validation import held_out_risks
from isorisk.assessment.performance import performances
from isorisk.numerics.parallel import one_blas_thread
from isorisk.numerics.resampling import Z_95
from isorisk.whole_plans import whole_plan
from tests.benchmarks.effects import MANDIBLE_COVARIATES

COHORTS = {
    "Mandible": ("mandible/mandible.csv", {"outcome": "ORN_binary"}, MANDIBLE_COVARIATES),
    "Thyroid": (
        "thyroid/thyroid.csv",
        {"outcome": "g1_event", "time": "g1_time", "horizon": 3},
        ["Age", "Sex", "Thyroid_volume"],
    ),
}


def shown(interval, digits):
    if interval.estimate is None:
        return "-"
    limits = " to ".join("open" if x is None else f"{x:.{digits}f}" for x in (interval.lower, interval.upper))
    return f"{interval.estimate:.{digits}f} ({limits})"


def report(sample):
    """A row per model, ending in the ensemble's Brier score less its own, paired by patient."""
    risks, endpoint = held_out_risks(sample, 0, ensemble=True), sample.endpoint
    errors = {
        name: endpoint.weight * ((risk - endpoint.outcome) ** 2).mean(axis=0) for name, risk in risks.items()
    }
    for each in performances(sample, risks, 0):
        gap = (errors["ensemble"] - errors[each.method]) / endpoint.weight.mean()
        scores = " | ".join(map(shown, (each.auc, each.brier, each.calibration_slope), (3, 4, 2)))
        margin = Z_95 * gap.std() / np.sqrt(len(gap))
        print(f"| {each.method} | {scores} | {gap.mean():+.4f} ± {margin:.4f} |", flush=True)


def main():
    for organ, (file, endpoint, covariates) in COHORTS.items():
        path = Path(os.environ["ISORISK_PUBLIC_DATA"]) / "cohorts" / file
        cohort = isorisk.read_cohort([path], organ=organ if organ == "Mandible" else None)
        for adjusted in ([], covariates):
            print(f"{organ}, with {', '.join(adjusted) or 'no covariates'}")
            model = isorisk.fit(cohort, organ, covariates=adjusted, family="linear", bootstrap=0, **endpoint)
            report(model.fitted.sample)
        for fit in (whole_plan(model).lkb(n=1), whole_plan(model).lkb()):
            numbers = f"TD50 {shown(fit.td50_gy, 2)}, m {shown(fit.m, 3)}, n {shown(fit.n, 2)}"
            print(f"{numbers}, log-likelihood {fit.log_likelihood:.2f}")


if __name__ == "__main__":
    with one_blas_thread():
        main()
