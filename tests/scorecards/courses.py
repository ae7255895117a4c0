"""A synthetic head and neck course of two phases, written in the ways that planning systems write one."""

import numpy as np
from pydicom import uid
from scipy.interpolate import RegularGridInterpolator

from tests.readers.dicom.synthetic import SET_UID, box, dose, encode, instance, item, reference, structure_set

SLICES = range(-19, 20, 2)
BOXES = {
    "PTV": ((-8, 8), (-8, 8)),
    "SpinalCord": ((-4, 4), (24, 32)),
    "Parotid_L": ((14, 34), (-12, 12)),
    "Parotid_R": ((-34, -18), (-12, 12)),
}
FRACTIONS, PRESCRIBED_GY = (25, 5), (50, 20)


def elective(x, y, z):
    return 50 * np.clip(1.35 - np.abs(x) / 45 - np.abs(y) / 90, 0.05, 1)


def boost(x, y, z):
    return 20 * np.clip(1.9 - np.abs(x) / 40 - np.abs(y) / 18, 0.02, 1)


FIELDS = (elective, boost)


def eqd2(fields, fractions, alpha_beta, weights=(1, 1)):
    def field(*at):
        doses = [each(*at) for each in fields]
        return sum(
            w * d * (d / n + alpha_beta) / (2 + alpha_beta)
            for w, d, n in zip(weights, doses, fractions, strict=True)
        )

    return field


def total(*at):
    return elective(*at) + boost(*at)


def structures():
    return structure_set({name: box(x, y, SLICES) for name, (x, y) in BOXES.items()})


def rt_plan(number, label, counts, prescribed_gy, beams=(1,), ion=False):
    groups = [
        item(
            FractionGroupNumber=k,
            NumberOfFractionsPlanned=count,
            ReferencedBeamSequence=[item(ReferencedBeamNumber=10 * k + beam) for beam in beams],
        )
        for k, count in enumerate(counts, start=1)
    ]
    return instance(
        uid.RTIonPlanStorage if ion else uid.RTPlanStorage,
        "RTPLAN",
        SOPInstanceUID=f"2.25.{100 + number}",
        RTPlanLabel=label,
        FractionGroupSequence=groups,
        DoseReferenceSequence=[item(DoseReferenceType="TARGET", TargetPrescriptionDose=prescribed_gy)],
        ReferencedStructureSetSequence=reference(SET_UID),
    )


def rt_dose(field, *plans, group=None, beam=None, **elements):
    beams = beam and [item(ReferencedBeamNumber=beam)]
    groups = group and [item(ReferencedFractionGroupNumber=group, ReferencedBeamSequence=beams)]
    referred = [
        item(ReferencedSOPInstanceUID=f"2.25.{100 + n}", ReferencedFractionGroupSequence=groups)
        for n in plans
    ]
    return dose(field, ReferencedRTPlanSequence=referred, **elements)


def phase_plans(labels=("Elective", "Second"), **options):
    return [rt_plan(k, labels[k], [FRACTIONS[k]], PRESCRIBED_GY[k], **options) for k in range(2)]


def by_phase(labels=("Elective", "Second"), fields=FIELDS, **elements):
    return [
        structures(),
        *(rt_dose(field, k, **elements) for k, field in enumerate(fields)),
        *phase_plans(labels),
    ]


def saved(folder, files):
    """Data sets and texts as files of their own, in this order."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = [
        folder / f"{len(list(folder.iterdir()))}-{k}.{'txt' if isinstance(f, str) else 'dcm'}"
        for k, f in enumerate(files)
    ]
    for path, file in zip(paths, files, strict=True):
        path.write_bytes(file.encode() if isinstance(file, str) else encode(file))
    return paths


def voxels(name, count=200_000):
    """Random points of a box, and a function that interpolates a field as its grid holds it, by SciPy."""
    (x, y), axes = BOXES[name], (np.arange(-40, 42, 4), np.arange(-42, 45, 6), np.arange(-40, 41, 5))
    points = np.random.default_rng(0).uniform([x[0], y[0], -20], [x[1], y[1], 20], (count, 3))
    return lambda field: RegularGridInterpolator(axes, field(*np.meshgrid(*axes, indexing="ij")))(points)


def as_text(field, label):
    dose_gy = np.arange(0, 80, 0.1)
    curves = {}
    for name, (x, y) in BOXES.items():
        doses = np.sort(voxels(name, 20_000)(field))
        curves[name] = 1 - np.searchsorted(doses, dose_gy) / len(doses), np.ptp(x) * np.ptp(y) * 0.04
    lines = [f"#PatientId:S001\n#Dosename:{label}"]
    for name, (volume, size_cc) in curves.items():
        rows = "\n".join(f"{100 * d:.0f}\t{100 * v:.4f}" for d, v in zip(dose_gy, volume, strict=True))
        lines.append(f"#RoiName:{name}\n#Roi volume (cc): {size_cc}\n#Unit: cGy\n{rows}")
    return "\n".join(lines) + "\n"


def table(tops_gy, heading="{} (%)"):
    """Each structure's curve falls in a straight line to its top dose."""
    rows = [[d, *(max(100 - 100 * d / top, 0) for top in tops_gy.values())] for d in range(81)]
    headings = ["Dose (Gy)", *map(heading.format, tops_gy)]
    return "\n".join(",".join(map(str, row)) for row in (headings, *rows)) + "\n"


def part(field, share):
    return lambda *at: share * field(*at)
