"""The head and neck anatomies of the OpenKBP challenge (Babier et al., Med Phys 2021;48:5549), as cohorts."""

import numpy as np
import pandas as pd

import isorisk

TARGETS_GY = {"PTV70": 70, "PTV63": 63, "PTV56": 56}
ORGANS = ["LeftParotid", "RightParotid", "Mandible", "Larynx", "Esophagus", "SpinalCord", "Brainstem"]
DOSE_GY = np.arange(0, 91.0)
SCORES = ["error_gy", "holds_mean", "holds_volumes", "holds_doses", "flagged"]


def read_patient(path):
    """The patient's anatomy, and by organ the dose of each voxel."""
    with np.load(path) as file:
        masks = {
            name.removeprefix("mask_"): np.unpackbits(file[name]).reshape(128, 128, 128).view(bool)
            for name in file.files
            if name.startswith("mask_")
        }
        doses = {
            organ: file[f"cgy_{organ}"] / 100 for organ in ORGANS if organ in masks and masks[organ].any()
        }
        return isorisk.Anatomy.from_masks(masks, file["spacing_mm"], TARGETS_GY), doses


def read_folder(folder):
    return [read_patient(path) for path in sorted(folder.glob("*.npz"))]


def cohort_of(patients):
    def curve(dose_gy):
        return (
            np.full(len(DOSE_GY), np.nan) if dose_gy is None else (dose_gy >= DOSE_GY[:, None]).mean(axis=1)
        )

    volumes = {organ: [curve(doses.get(organ)) for _, doses in patients] for organ in ORGANS}
    clinical = pd.DataFrame(index=range(len(patients)))
    return isorisk.Cohort.from_arrays(DOSE_GY, volumes, clinical, anatomy=[each for each, _ in patients])


def scores(training, unseen):
    """By organ, a row for each unseen patient: the error in mean dose, what the 90% band holds, and any flag.

    The band may hold the mean dose, the volume at each whole Gy that it or the plan reaches, and D5% to D95%.
    """
    cohort, found = cohort_of(training), {}
    shares = np.linspace(0.05, 0.95, 19)
    for organ in ORGANS:
        model, rows = isorisk.fit_dvh_model(cohort, organ), []
        for anatomy, doses in (each for each in unseen if organ in each[1]):
            expected, dose_gy = model.predict(anatomy), doses[organ]
            low, median, high = (expected.curve(quantile) for quantile in (0.05, 0.5, 0.95))
            own = np.quantile(dose_gy, 1 - shares)
            inside = [low.dose_at(v) <= gy <= high.dose_at(v) for v, gy in zip(shares, own, strict=True)]
            holds_mean = low.mean_gy <= dose_gy.mean() <= high.mean_gy
            volume = (dose_gy >= DOSE_GY[:, None]).mean(axis=1)
            least, most = (np.nan_to_num(each.volumes_at(DOSE_GY)) for each in (low, high))
            reached = (DOSE_GY > 0) & (np.maximum(volume, most) > 0)
            holds_volumes = ((least <= volume + 1e-9) & (volume <= most + 1e-9))[reached].mean()
            error_gy = abs(median.mean_gy - dose_gy.mean())
            rows.append([error_gy, holds_mean, holds_volumes, np.mean(inside), bool(expected.warnings)])
        found[organ] = pd.DataFrame(rows, columns=SCORES, dtype=float)
    return pd.concat(found)
