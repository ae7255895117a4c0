"""How well DVHs are predicted for OpenKBP's unseen patients, and the cost of measuring one synthetic anatomy.

ISORISK_PUBLIC_DATA=FOLDER python -m tests.benchmarks.anatomy
"""

import os
import resource
import statistics
import time
from pathlib import Path

import numpy as np

import isorisk
from isorisk.simulation.demo_dicom import as_bytes, structure_set_of
from isorisk.simulation.spheres import Sphere
from tests import openkbp
from tests.anatomy.spheres import named


def measure_one_patient():
    """Three targets, a body and 16 organs, with contours every 2 mm."""
    rng = np.random.default_rng(0)
    radii_mm = {"PTV70": 35, "PTV63": 50, "PTV56": 70, "Body": 170}
    spheres = {name: Sphere(np.zeros(3), radius_mm) for name, radius_mm in radii_mm.items()}
    spheres |= {f"Organ {k}": Sphere(rng.uniform(-80, 80, 3), rng.uniform(10, 50)) for k in range(16)}
    file, seconds = named("RS.dcm", as_bytes(structure_set_of(1, spheres))), []
    for _ in range(6):
        started = time.perf_counter()
        anatomy = isorisk.read_anatomy([file])
        seconds.append(time.perf_counter() - started)
    peak_mib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"{anatomy}: first {seconds[0]:.2f} s, then {statistics.median(seconds[1:]):.2f} s; {peak_mib:.0f} MiB in all"
    )


if __name__ == "__main__":
    measure_one_patient()
    folder = Path(os.environ["ISORISK_PUBLIC_DATA"], "anatomy")
    scores = openkbp.scores(*(openkbp.read_folder(folder / part) for part in ("train", "validation")))
    by_organ = scores.groupby(level=0, sort=False).mean()
    by_organ.loc[f"All {len(scores)}"] = scores.mean()
    print(by_organ.round(3))
