"""A scorecard of three synthetic plans of two phases each, with 20 structures on a grid of 2.5 mm.

python -m tests.benchmarks.courses
"""

import resource
import tempfile
import time
from pathlib import Path

import numpy as np

import isorisk
from tests.readers.dicom.synthetic import circle, decimals, structure_set
from tests.scorecards.courses import FRACTIONS, PRESCRIBED_GY, rt_dose, rt_plan, saved

AXES_MM = (np.arange(-150, 150, 2.5), np.arange(-200, 200, 2.5), np.arange(-200, 200, 2.5))
NAMED = [
    "SpinalCord",
    "Brainstem",
    "Parotid_L",
    "Parotid_R",
    "Larynx",
    "Oral cavity",
    "Mandible",
    "Esophagus",
]


def sphere(radius_mm, centre=(0, 0, 0)):
    heights = [z for z in range(-140, 141, 2) if abs(z - centre[2]) < radius_mm]
    return [circle(np.sqrt(radius_mm**2 - (z - centre[2]) ** 2), z, centre[:2]) for z in heights]


def grid(plan, top_gy, radius_mm):
    z, y, x = np.meshgrid(*AXES_MM, indexing="ij", sparse=True)
    gy = top_gy * np.exp(-np.maximum(np.sqrt(x**2 + y**2 + z**2) - radius_mm, 0) / 30)
    return rt_dose(
        lambda *at: 0.0,
        plan,
        ImagePositionPatient=decimals([axis[0] for axis in AXES_MM[::-1]]),
        PixelSpacing=[2.5, 2.5],
        GridFrameOffsetVector=decimals(AXES_MM[0] - AXES_MM[0][0]),
        PixelData=np.round(gy / 1e-6).astype("<i4").tobytes(),
        **dict(zip(("NumberOfFrames", "Rows", "Columns"), gy.shape, strict=True)),
    )


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    drawn = {"Body": sphere(139), "PTV70": sphere(35), "PTV50": sphere(60)}
    for name in [*NAMED, *(f"Organ {k}" for k in range(9))]:
        drawn[name] = sphere(rng.uniform(10, 40), rng.uniform(-70, 70, 3))
    goals = "\n".join(f"{name}: Dmean EQD2 <= 30Gy, alpha/beta 3; Dmax <= 60Gy" for name in NAMED)
    with tempfile.TemporaryDirectory() as folder:
        files = saved(Path(folder), [structure_set(drawn)])
        for plan in range(3):
            for k, radius_mm in enumerate((62 + plan, 37 + plan)):
                own = rt_plan(2 * plan + k, f"Plan {plan}.{k}", [FRACTIONS[k]], PRESCRIBED_GY[k])
                files += saved(Path(folder), [grid(2 * plan + k, PRESCRIBED_GY[k], radius_mm), own])
        for _ in range(3):
            started = time.perf_counter()
            card = isorisk.scorecard(files, protocol=goals, course={"phases": [[0, 1], [2, 3], [4, 5]]})
            peak_mib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            print(f"{len(card.plans)} plans: {time.perf_counter() - started:.1f} s, {peak_mib:.0f} MiB")
