"""Times a design of up to three limits on the five-covariate mandible, by each answer.

ISORISK_PUBLIC_DATA=FOLDER python -m tests.benchmarks.finder
"""

import copy
import os
import time
from pathlib import Path

import isorisk
from tests.benchmarks.effects import MANDIBLE_COVARIATES


def main():
    table = Path(os.environ["ISORISK_PUBLIC_DATA"]) / "cohorts/mandible/mandible.csv"
    cohort = isorisk.read_cohort([table], organ="Mandible")
    fitted = isorisk.fit(
        cohort, "Mandible", "ORN_binary", MANDIBLE_COVARIATES, prescription_gy=70, spared=True
    )
    for by in ("past_plans", "replanning"):
        for _ in range(3):
            # A copy holds the fit alone. The workspace has asked one effect before the finder opens.
            model = copy.copy(fitted)
            model.effect("V50Gy <= 40%")
            seconds = []
            for target in (0.1, 0.11):
                start = time.perf_counter()
                found = model.find(target, most_limits=3, by=by)
                seconds.append(time.perf_counter() - start)
            print(
                f"{by}: {seconds[0]:.1f} s over {found.constraints_searched:,}; another target {seconds[1]:.2f} s"
            )


if __name__ == "__main__":
    main()
