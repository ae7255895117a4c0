"""CPU time of the five-covariate mandible fit and of compiling its kernels, beside the last release.

    ISORISK_PUBLIC_DATA=FOLDER python -m tests.benchmarks.first_fit

Each round starts each version in a new process with no compiled kernels, as after an installation. It makes the same
default fit twice. The second is the fit's time, and what the first took beyond that is the compile time. The versions
take turns, so that whatever else the machine does slows both alike.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.effects import MANDIBLE_COVARIATES
from tests.benchmarks.releases import CURRENT, RELEASED, environments

ROUNDS = 5
TWO_FITS = """
import json, sys, time
from isorisk import fit, read_cohort

file, seed, *covariates = sys.argv[1:]
cohort, seconds = read_cohort(file, organ="Mandible"), []
for _ in range(2):
    started = time.process_time()
    model = fit(cohort, "Mandible", "ORN_binary", covariates, seed=int(seed))
    seconds.append(time.process_time() - started)
effect, grid = model.effect("V50Gy <= 40%"), model.surface()
print(json.dumps({
    "seconds": {"fit": seconds[1], "compiling": seconds[0] - seconds[1]},
    "limits": {
        "the contours' band": [grid.lower, grid.upper],
        "model_based": [effect.model_based.lower, effect.model_based.upper],
        "risk_ratio": [effect.risk_ratio.lower, effect.risk_ratio.upper],
    },
}))
"""


def two_fits(environment, file, seed):
    with tempfile.TemporaryDirectory() as empty:
        done = subprocess.run(
            [sys.executable, "-c", TWO_FITS, file, str(seed), *MANDIBLE_COVARIATES],
            env=environment | {"NUMBA_CACHE_DIR": empty},
            stdout=subprocess.PIPE,
            check=True,
        )
    return json.loads(done.stdout)


def main():
    folder = os.environ.get("ISORISK_PUBLIC_DATA") or sys.exit("Set ISORISK_PUBLIC_DATA.")
    file, versions = str(Path(folder) / "cohorts/mandible/mandible.csv"), environments()
    rounds = [{name: two_fits(each, file, seed) for name, each in versions.items()} for seed in range(ROUNDS)]

    def by_round(version, group, what):
        return np.array([each[version][group][what] for each in rounds], dtype=float)

    print(f"{'median CPU seconds':20}{RELEASED:>10}{CURRENT:>10}{'ratio':>8}  range of the rounds' ratios")
    for what in rounds[0][CURRENT]["seconds"]:
        released, current = (by_round(version, "seconds", what) for version in (RELEASED, CURRENT))
        ratios = current / released
        figures = f"{np.median(released):10.1f}{np.median(current):10.1f}{np.median(ratios):8.2f}"
        print(f"  {what:18}{figures}  {ratios.min():.2f} to {ratios.max():.2f}")
    print(f"{'95% limits':22}largest change between versions  largest deviation between seeds")
    for what in rounds[0][CURRENT]["limits"]:
        released, current = (by_round(version, "limits", what) for version in (RELEASED, CURRENT))
        change, deviation = np.nanmax(np.abs(current - released)), np.nanmax(released.std(axis=0, ddof=1))
        print(f"  {what:20}{change:31.1e}{deviation:33.1e}")


if __name__ == "__main__":
    main()
