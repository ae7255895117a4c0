"""How often the screen of a fit's columns is right: `python -m tests.benchmarks.guard [cohorts per design]`.

Each synthetic cohort has ten columns of noise, one that raises only the risk and one that raises only the dose.
"""

import sys
from collections import Counter
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import expit

from isorisk.assessment.guard.screening import screen
from isorisk.fitting import prepare
from isorisk.numerics.parallel import one_blas_thread
from isorisk.sample.spec import FitSpec
from isorisk.simulation.organs import DOSE_GY, MECHANISMS, damage, draw_curves
from isorisk.simulation.synthetic_cohort import ORGAN, OUTCOME, synthetic_cohort


def draw(patients, mechanism, intercept, rng):
    confounder, risk_only, dose_only = rng.normal(size=(3, patients))
    volume = draw_curves(0.5 * confounder + 0.4 * dose_only, rng)
    harm = damage(mechanism, volume)
    log_odds = intercept + (harm - harm.mean()) / (harm.std() or 1) + 0.7 * (confounder + risk_only)
    columns = {f"noise {k}": rng.normal(size=patients) for k in range(4)}
    columns |= {f"noise flag {share}": 1.0 * (rng.random(patients) < share) for share in (0.05, 0.2, 0.5)}
    columns |= {f"noise class {k}": rng.choice(list("abcdefgh"[:k]), patients) for k in (3, 5, 8)}
    columns |= {"confounder": confounder, "risk only": risk_only, "dose only": dose_only}
    columns[OUTCOME] = 1.0 * (rng.random(patients) < expit(log_odds))
    return synthetic_cohort(DOSE_GY, {ORGAN: volume}, pd.DataFrame(columns))


def findings(cohort, covariates):
    plan = prepare(cohort, FitSpec(organ=ORGAN, outcome=OUTCOME, covariates=covariates))
    return screen(cohort, plan.spec, plan.sample)


def main(cohorts=50):
    for patients in (130, 400, 1200):
        rng, seen = np.random.default_rng(patients), Counter()
        designs = list(product(MECHANISMS, (-1.0, -2.5), range(cohorts)))
        for mechanism, intercept, _ in designs:
            cohort = draw(patients, mechanism, intercept, rng)
            restating, omitted = findings(cohort, ())
            seen["false restatement"] += bool(restating)
            seen["confounder found"] += any(each.column == "confounder" for each in omitted.confounders)
            wrong = findings(cohort, ("confounder",))[1].confounders
            seen["false alarm"] += bool(wrong)
            seen["of which red"] += any(each.serious for each in wrong)
            seen["of which noise"] += any(each.column.startswith("noise") for each in wrong)
        shares = ", ".join(f"{name} {count / len(designs):.1%}" for name, count in seen.items())
        print(f"{patients} patients, {len(designs)} cohorts: {shares}")


if __name__ == "__main__":
    with one_blas_thread():
        main(*map(int, sys.argv[1:]))
