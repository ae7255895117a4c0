"""Times a default fit and a drag for each kind of endpoint, beside the yes/no fit, on 400 synthetic patients.

Run as `python -m tests.benchmarks.endpoints`.
"""

import time
from typing import get_args

import numpy as np

from isorisk.numerics.parallel import one_blas_thread
from isorisk.simulation.studies.endpoints import EndpointDesign, EndpointKind

FITS, EFFECTS = 2, 100


def measure(kind):
    """The median seconds of a fit, and of an effect."""
    design, rng = EndpointDesign(kind, "threshold"), np.random.default_rng(0)
    # Compiling is paid once per installation, so it is no part of the figures.
    design.fit(rng, 10, "smooth").effect("V40Gy <= 30%")
    fits, effects = [], []
    for _ in range(FITS):
        started = time.perf_counter()
        model = design.fit(rng, 1000, "smooth")
        fits.append(time.perf_counter() - started)
    for dose, percent in rng.uniform((30, 15), (50, 50), (EFFECTS, 2)):
        started = time.perf_counter()
        model.effect(f"V{dose:.1f}Gy <= {percent:.1f}%")
        effects.append(time.perf_counter() - started)
    return np.array([np.median(fits), np.median(effects)])


def main():
    times = {kind: measure(kind) for kind in get_args(EndpointKind)}
    print(f"{'endpoint':12}{'fit, s':>8}{'ratio':>7}{'effect, ms':>12}{'ratio':>7}")
    for kind, (fit, effect) in times.items():
        fit_ratio, effect_ratio = times[kind] / times["binary"]
        print(f"{kind:12}{fit:8.1f}{fit_ratio:7.1f}{1000 * effect:12.1f}{effect_ratio:7.1f}")


if __name__ == "__main__":
    with one_blas_thread():
        main()
