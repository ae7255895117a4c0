"""What imputing adds to a fit, and the time to monitor 5,000 new patients. All patients are synthetic.

python -m tests.benchmarks.real_cohorts
"""

import time

import numpy as np

import isorisk
from isorisk.simulation.organs import HORIZON, TIME, OrganDesign
from isorisk.simulation.studies.real_cohorts import with_blanks
from isorisk.simulation.synthetic_cohort import ORGAN, OUTCOME


def seconds(work, *arguments, **options):
    """The least of three runs."""
    spent = []
    for _ in range(3):
        start = time.perf_counter()
        work(*arguments, **options)
        spent.append(time.perf_counter() - start)
    return min(spent)


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    for timing in ({}, {"time": TIME, "horizon": HORIZON}):
        design = OrganDesign("parallel", 0.3, censored=bool(timing), confounder="site")
        whole, spec = design.draw(400, rng), (ORGAN, OUTCOME, design.covariates)
        plain = seconds(isorisk.fit, whole, *spec, **timing)
        imputed = seconds(
            isorisk.fit, with_blanks(whole, design.covariates, rng), *spec, missing="impute", **timing
        )
        watching = seconds(isorisk.fit(whole, *spec, **timing).monitor, design.draw(5000, rng))
        print(
            f"{'censored' if timing else 'complete'}: fit {plain:.2f} s, imputed {imputed:.2f} s "
            f"({imputed / plain:.2f} times), monitor {watching:.2f} s"
        )
