"""CPU time of one chain beside monoreg's, and the time that 1,000 resamples take, on the illustration's bladder.

    ISORISK_PUBLIC_DATA=FOLDER python -m tests.benchmarks.sampler_speed [chains | bootstrap]

monoreg is run where Rscript can load it, for about eight minutes. Elsewhere its recorded times stand in.
Exits with status 1 when a figure misses its target.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from isorisk.model import to_record
from isorisk.numerics.parallel import one_blas_thread
from isorisk.progress import ignore_progress
from isorisk.surface.families.family import FitData
from isorisk.surface.sampler.sampler_family import Sampler
from tests.surface.sampler.illustration import QUESTIONS, fit_illustration, read_illustration

SEEDS = 10
BOOTSTRAP_TARGET_SECONDS = 600
# The paper's settings. Prints the CPU seconds and the mean number of points.
MONOREG = """
arguments <- commandArgs(TRUE)
rows <- as.matrix(read.csv(arguments[1], header = FALSE))
component <- if (arguments[2] == "additive") 1:2 else c(1, 1, 1)
every <- rep(1, nrow(rows))
time <- system.time(fit <- monoreg::monosurv(
  niter = 2000, burnin = 1000, adapt = 1000, refresh = 1000, thin = 5, birthdeath = 10, seed = 1,
  rhoa = 0.1, rhob = 0.1, deltai = 0.5, drange = 10, predict = every, include = every,
  casestatus = rows[, 1], axes = rows[, 2:3], covariates = cbind(1, rows[, -(1:3)]),
  settozero = monoreg::getcmat(2)[seq_along(component), ], package = component))
cat("\\n", time[["user.self"]] + time[["sys.self"]], mean(fit$steptotal), "\\n")
"""


@dataclass(frozen=True)
class Case:
    """`recorded` is monoreg 2.1's CPU seconds and mean points, on an AMD EPYC virtual machine."""

    family: str
    continuous: bool
    target: int
    recorded: tuple[float, float]


CASES = (
    Case("bivariable", False, 100, (120.1, 35)),
    Case("additive", False, 100, (234.8, 74)),
    Case("bivariable", True, 30, (125.0, 37)),
)


def bladder_data(sample, continuous):
    """Adjusted for Age65 and, if `continuous`, for a synthetic normal covariate too."""
    extra = np.random.default_rng(0).standard_normal((sample.size, int(continuous)))
    covariates = np.hstack([sample.design, extra - extra.mean(axis=0)])
    return FitData(sample.dose_gy, sample.volume, sample.endpoint.outcome, covariates, np.ones(sample.size))


def has_monoreg():
    command = ["Rscript", "-e", "library(monoreg)"]
    return bool(shutil.which("Rscript")) and subprocess.run(command, capture_output=True).returncode == 0


def time_monoreg(data, family):
    patient, dose = np.indices(data.volume.shape).reshape(2, -1)
    scaled = data.dose_gy[dose] / data.dose_gy[-1]
    rows = np.column_stack([data.outcome[patient], scaled, data.volume.ravel(), data.covariates[patient]])
    with tempfile.TemporaryDirectory() as folder:
        script, table = Path(folder, "fit.R"), Path(folder, "rows.csv")
        script.write_text(MONOREG)
        np.savetxt(table, rows, delimiter=",")
        output = subprocess.run(
            ["Rscript", script, table, family], capture_output=True, text=True, check=True
        )
    return tuple(map(float, output.stdout.split()[-2:]))


def time_ours(data, family):
    """A whole fit of one chain: sorting the rows, sampling, the stored surface and the statistics."""
    sampler, started = Sampler(family == "additive", chains=1), time.process_time()
    with one_blas_thread():
        fits = [sampler(data, np.random.SeedSequence(seed), ignore_progress) for seed in range(SEEDS)]
    points = np.mean([sum(fit.details["mean_points"].values()) for fit in fits])
    return (time.process_time() - started) / SEEDS, points


def chains(cohort, sample):
    live, met = has_monoreg(), []
    print(
        "monoreg is run here."
        if live
        else "monoreg is not installed, so its times are the recorded baseline."
    )
    print("family      continuous  monoreg s  points  isorisk s  points   ratio  target")
    for case in CASES:
        data = bladder_data(sample, case.continuous)
        theirs, their_points = time_monoreg(data, case.family) if live else case.recorded
        ours, our_points = time_ours(data, case.family)
        met.append(theirs / ours >= case.target)
        print(
            f"{case.family:12}{case.continuous!s:10}{theirs:11.1f}{their_points:8.0f}{ours:11.3f}{our_points:8.0f}"
            f"{theirs / ours:8.0f}{case.target:8}  {'' if met[-1] else 'MISSED'}",
            flush=True,
        )
    return all(met)


def bootstrap(cohort, sample):
    wall, cpu = time.perf_counter(), time.process_time()
    model = fit_illustration(cohort, "Bladder", "bivariable", bootstrap=1000)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    megabytes = sum(array.nbytes for array in to_record(model)[1].values()) / 1e6
    met = wall <= BOOTSTRAP_TARGET_SECONDS
    print(
        f"1,000 bivariable resamples: {wall:.0f} s on {os.cpu_count()} cores (target {BOOTSTRAP_TARGET_SECONDS}), "
        f"{cpu:.0f} CPU s, {megabytes:.0f} MB of arrays  {'' if met else 'MISSED'}"
    )
    print("Model-based risk ratio:", model.effect(QUESTIONS["Bladder"][1]).model_based)
    return met


def main():
    parts = {"chains": chains, "bootstrap": bootstrap}
    cohort = read_illustration(
        Path(os.environ.get("ISORISK_PUBLIC_DATA") or sys.exit("Set ISORISK_PUBLIC_DATA."))
    )
    # Compiling is paid once per installation, so it is no part of the figures.
    sample = fit_illustration(cohort, "Bladder", "bivariable", bootstrap=0).fitted.sample
    met = [parts[name](cohort, sample) for name in sys.argv[1:] or parts]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
