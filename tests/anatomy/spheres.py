"""Synthetic patients whose anatomy is made of spheres, as the files that a department would send."""

import numpy as np

from isorisk.importing.identifiers import DEMO_ID_PREFIX
from isorisk.readers.sources import Source
from isorisk.simulation.demo_dicom import as_bytes, structure_set_of
from isorisk.simulation.demo_plans import Shape, curves_export
from isorisk.simulation.spheres import pelvis


def named(name, content):
    return Source(name, lambda: content)


def patient_id(number):
    return f"{DEMO_ID_PREFIX}DICOM-{number}"


def department(patients=24, target="PTV_5500"):
    """For each patient a DVH export and a structure set. The bladder's hot part follows its overlap."""
    rng, dose_gy, files = np.random.default_rng(0), np.arange(0, 65, 0.5), {}
    for number in range(1, patients + 1):
        overlap = rng.uniform(0.05, 0.4)
        ptv, bladder = pelvis({"Bladder": overlap}).values()
        shape = Shape(bladder.volume_cc, 1.2 * overlap, 54, 2, rng.uniform(17, 23))
        curves = {"Bladder": (bladder.volume_cc, shape.volumes(dose_gy))}
        files[f"{number}.txt"] = curves_export(patient_id(number), "Pelvis", dose_gy, curves)
        files[f"{number}.dcm"] = as_bytes(structure_set_of(number, {target: ptv, "Bladder": bladder}))
    return files
