"""The whole-plan models on the public cohorts: Lyman's known answer, cross-validated scores and first-use CPU time.

Run as `python -m tests.benchmarks.whole_plan`, with ISORISK_PUBLIC_DATA set.
"""

import os
import time
from pathlib import Path

import isorisk
from isorisk.numerics.parallel import one_blas_thread
from isorisk.whole_plans import whole_plan

COHORTS = {
    "Mandible": ("mandible/mandible.csv", {"outcome": "ORN_binary"}, ["Dental_extraction"]),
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


def timed(name, work, *arguments):
    start = time.process_time()
    result = work(*arguments)
    print(f"  {name}: {time.process_time() - start:.1f} CPU s")
    return result


def report(whole):
    for fit in (whole.lkb(n=1), whole.lkb()):
        numbers = f"TD50 {shown(fit.td50_gy, 2)}, m {shown(fit.m, 3)}, n {shown(fit.n, 2)}"
        print(f"  {numbers}, log-likelihood {fit.log_likelihood:.2f}")
    for each in timed("validation", whole.validate).methods:
        scores = (
            each.auc,
            each.brier,
            each.calibration_slope,
            each.auc_less_functional,
            each.brier_less_functional,
        )
        print(f"| {each.method} | " + " | ".join(map(shown, scores, (3, 4, 2, 3, 4))) + " |")
    for each in timed("families", whole.validate_families).families:
        print(f"  {each.family}, deviance less no dose: {shown(each.less_no_dose, 3)}")


def main():
    for organ, (file, endpoint, covariates) in COHORTS.items():
        path = Path(os.environ["ISORISK_PUBLIC_DATA"]) / "cohorts" / file
        cohort = isorisk.read_cohort([path], organ=organ if organ == "Mandible" else None)
        print(f"{organ}, no covariates")
        model = isorisk.fit(cohort, organ, family="linear", **endpoint)
        whole, sample = whole_plan(model), model.fitted.sample
        plans = [isorisk.Dvh("", organ, sample.dose_gy, volume) for volume in sample.volume[:2]]
        timed("first comparison, which fits all three models 1,001 times", whole.compare, plans)
        timed("next comparison", whole.compare, plans)
        timed("three constraints", whole.protocol, ["V50Gy <= 30%", "Dmean <= 40Gy", "Dmax <= 72Gy"])
        report(whole)
        print(f"{organ}, with {', '.join(covariates)}")
        report(
            whole_plan(
                isorisk.fit(cohort, organ, covariates=covariates, family="linear", bootstrap=0, **endpoint)
            )
        )


if __name__ == "__main__":
    with one_blas_thread():
        main()
