"""The two synthetic clinics in the public data's `anatomy` folder, whose plans another optimiser made and re-made."""

import numpy as np

from isorisk.anatomy.distances import Anatomy, Distances
from isorisk.anatomy.targets import Target
from isorisk.simulation.studies.replanning import Pool
from isorisk.simulation.synthetic_cohort import ORGAN

PRESCRIPTION_GY = 60.0
DISTANCES_MM = np.arange(-10, 50.1, 2.5)


def anatomy_of(within):
    """From the share of the organ within each distance. The files give no volumes, so all are alike."""
    shares = (np.arange(400) + 0.5) / 400
    surface_mm = np.interp(shares, within + 1e-9 * np.arange(len(within)), DISTANCES_MM)[:, None]
    organ = Distances.of(100.0, surface_mm, np.full(surface_mm.shape, -10.0))
    target = Target(name="PTV", dose_gy=PRESCRIPTION_GY, source="chosen")
    return Anatomy((target,), {"PTV": organ, ORGAN: organ})


def pool_of(folder, spared):
    with np.load(folder / ("replanned.npz" if spared else "replanned_unspared.npz")) as file:
        data = {name: file[name].astype(float) for name in file.files}
    replanned, passing = {}, {}
    for (dose_gy, volume), curves in zip(data["limits"], data["replanned"], strict=True):
        text = f"V{dose_gy:g}Gy <= {100 * volume:g}%"
        replanned[text], passing[text] = curves, np.mean(curves[:, int(dose_gy)] <= volume + 1e-6)
    return Pool(
        f"other optimiser, {'spared' if spared else 'unspared'}",
        spared,
        PRESCRIPTION_GY,
        np.arange(71.0),
        data["curves"],
        replanned,
        passing,
        data["x"],
        data["overlap"][:, 4],
        list(map(anatomy_of, data["overlap"])),
    )
