"""A few synthetic patients as DICOM: a structure set of spheres, and two plans with their doses. No patient is real."""

import io
import zipfile
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from pydicom import Dataset, uid
from pydicom.dataset import FileMetaDataset

from isorisk.arrays import Floats
from isorisk.importing.identifiers import DEMO_ID_PREFIX
from isorisk.simulation.demo_plans import Shape
from isorisk.simulation.spheres import HOT_SHARE_IN_TARGET, PRESCRIPTION_GY, TARGET, Sphere, pelvis

_FRACTIONS = 25
_VOXEL_MM, _HALF_GRID_MM, _GY_PER_COUNT = 3.0, 132.0, 0.001
_SLICE_MM, _CORNERS = 2.0, 48
_BOWEL_OVERLAP, _FALLOFF_MM = 0.02, 55.0
_FEMORAL_HEADS = {
    "Femur_Head_L": Sphere(np.array([95.0, 0.0, -25.0]), 22.0),
    "Femur_Head_R": Sphere(np.array([-95.0, 0.0, -25.0]), 22.0),
}


class DemoPatient(NamedTuple):
    """One synthetic patient: the shares of the bladder and the rectum that lie in the target, and its relative size."""

    bladder: float
    rectum: float
    target_scale: float = 1.0


PATIENTS = (DemoPatient(0.16, 0.12), DemoPatient(0.42, 0.1), DemoPatient(0.2, 0.15, 1.45))
"""A usual anatomy; a bladder that lies deep in the target; and a target far larger than any in the demo cohort."""

# By plan and organ: how far the high dose spills beyond the overlap, and the width of the low-dose bath in Gy.
_PLANS = {
    "First try": {"Bladder": (1.35, 31.0), "Rectum": (1.0, 20.0), "Bowel_Small": (1.0, 16.0)},
    "Re-planned": {"Bladder": (0.85, 17.0), "Rectum": (1.05, 22.0), "Bowel_Small": (1.0, 16.0)},
}


@cache
def demo_patient_files(number: int) -> dict[str, bytes]:
    """By file name, the DICOM files of the patient with this number, from 1."""
    patient = PATIENTS[number - 1]
    overlaps = {"Bladder": patient.bladder, "Rectum": patient.rectum, "Bowel_Small": _BOWEL_OVERLAP}
    spheres = pelvis(overlaps, patient.target_scale) | _FEMORAL_HEADS
    structure_set = structure_set_of(number, spheres)
    files = {"RS.dcm": structure_set}
    for place, (label, organs) in enumerate(_PLANS.items(), start=1):
        shapes = {
            organ: Shape(0, spill * overlaps[organ] / HOT_SHARE_IN_TARGET, PRESCRIPTION_GY - 1, 2.2, bath_gy)
            for organ, (spill, bath_gy) in organs.items()
        }
        plan = _plan(number, label, structure_set)
        files |= {f"RP{place}.dcm": plan, f"RD{place}.dcm": _dose(number, plan, _dose_gy(spheres, shapes))}
    return {name: as_bytes(file) for name, file in files.items()}


def demo_patient_zip(number: int) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, file in demo_patient_files(number).items():
            archive.writestr(name, file)
    return content.getvalue()


def structure_set_of(number: int, spheres: Mapping[str, Sphere]) -> Dataset:
    file = _file(number, uid.RTStructureSetStorage, "RTSTRUCT", "structures", StructureSetLabel="Synthetic")
    file.StructureSetROISequence = [
        _item(ROINumber=k, ROIName=name, ReferencedFrameOfReferenceUID=file.FrameOfReferenceUID)
        for k, name in enumerate(spheres, start=1)
    ]
    file.ROIContourSequence = [
        _item(ReferencedROINumber=k, ContourSequence=_contours(sphere))
        for k, sphere in enumerate(spheres.values(), start=1)
    ]
    return file


def as_bytes(file: Dataset) -> bytes:
    content = io.BytesIO()
    file.save_as(content, enforce_file_format=True)
    return content.getvalue()


def _dose_gy(spheres: Mapping[str, Sphere], shapes: Mapping[str, Shape]) -> Floats:
    """Frames x rows x columns. Toward each organ the dose falls with distance in the way that gives it its shape."""
    axis = np.arange(-_HALF_GRID_MM, _HALF_GRID_MM + 1, _VOXEL_MM)
    points = np.stack(np.meshgrid(axis, axis, axis, indexing="ij")[::-1], axis=-1)
    from_target = np.linalg.norm(points, axis=-1) - spheres[TARGET].radius_mm
    levels_gy, towards, gaps = np.linspace(0, 64, 257), [], []
    for organ, shape in shapes.items():
        gaps.append(np.linalg.norm(points - spheres[organ].centre_mm, axis=-1) - spheres[organ].radius_mm)
        nearest_first = np.sort(from_target[gaps[-1] <= 0])
        nearer = np.searchsorted(nearest_first, from_target) / len(nearest_first)
        towards.append(np.interp(np.maximum(nearer, 0.002), shape.volumes(levels_gy)[::-1], levels_gy[::-1]))
    elsewhere_gy = PRESCRIPTION_GY * np.exp(-from_target / _FALLOFF_MM)
    dose_gy = np.where(
        np.min(gaps, axis=0) < 2 * _VOXEL_MM, np.choose(np.argmin(gaps, axis=0), towards), elsewhere_gy
    )
    in_target = np.clip(dose_gy, PRESCRIPTION_GY, 1.05 * PRESCRIPTION_GY)
    return np.asarray(np.where(from_target <= _VOXEL_MM / 3, in_target, dose_gy))


def _contours(sphere: Sphere) -> list[Dataset]:
    (x, y, z), radius_mm = sphere
    turn, contours = np.linspace(0, 2 * np.pi, _CORNERS, endpoint=False), []
    for height in _SLICE_MM * np.arange(np.ceil((z - radius_mm) / _SLICE_MM), (z + radius_mm) / _SLICE_MM):
        if (across := np.sqrt(max(radius_mm**2 - (height - z) ** 2, 0))) > 1:
            corners = np.column_stack(
                [x + across * np.cos(turn), y + across * np.sin(turn), 0 * turn + height]
            )
            data = [f"{each:.2f}" for each in corners.ravel()]
            contours.append(
                _item(ContourGeometricType="CLOSED_PLANAR", NumberOfContourPoints=_CORNERS, ContourData=data)
            )
    return contours


def _plan(number: int, label: str, structure_set: Dataset) -> Dataset:
    prescription = _item(
        DoseReferenceNumber=1,
        DoseReferenceStructureType="VOLUME",
        DoseReferenceType="TARGET",
        ReferencedROINumber=1,
        TargetPrescriptionDose=PRESCRIPTION_GY,
    )
    return _file(
        number,
        uid.RTPlanStorage,
        "RTPLAN",
        label,
        RTPlanLabel=label,
        DoseReferenceSequence=[prescription],
        FractionGroupSequence=[_item(FractionGroupNumber=1, NumberOfFractionsPlanned=_FRACTIONS)],
        ReferencedStructureSetSequence=[_reference(structure_set)],
    )


def _dose(number: int, plan: Dataset, dose_gy: Floats) -> Dataset:
    file = _file(number, uid.RTDoseStorage, "RTDOSE", f"dose of {plan.RTPlanLabel}")
    file.set_pixel_data(
        np.rint(dose_gy / _GY_PER_COUNT).astype(np.uint16), "MONOCHROME2", 16, generate_instance_uid=False
    )
    file.update(
        _item(
            ImagePositionPatient=[-_HALF_GRID_MM] * 3,
            ImageOrientationPatient=[1, 0, 0, 0, 1, 0],
            PixelSpacing=[_VOXEL_MM] * 2,
            GridFrameOffsetVector=(_VOXEL_MM * np.arange(len(dose_gy))).tolist(),
            DoseGridScaling=_GY_PER_COUNT,
            DoseUnits="GY",
            DoseType="PHYSICAL",
            DoseSummationType="PLAN",
            ReferencedRTPlanSequence=[_reference(plan)],
        )
    )
    return file


def _file(number: int, sop_class: uid.UID, modality: str, what: str, **elements: Any) -> Dataset:
    def fixed_uid(of: str) -> uid.UID:
        return uid.generate_uid(entropy_srcs=[f"isorisk's synthetic patient {number}: {of}"])

    file = _item(
        SOPClassUID=sop_class,
        SOPInstanceUID=fixed_uid(what),
        Modality=modality,
        PatientName="Synthetic^Demo",
        PatientID=f"{DEMO_ID_PREFIX}DICOM-{number}",
        StudyInstanceUID=fixed_uid("study"),
        SeriesInstanceUID=fixed_uid(f"series of {what}"),
        FrameOfReferenceUID=fixed_uid("frame"),
        **elements,
    )
    file.file_meta = FileMetaDataset()
    file.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    return file


def _reference(file: Dataset) -> Dataset:
    return _item(ReferencedSOPClassUID=file.SOPClassUID, ReferencedSOPInstanceUID=file.SOPInstanceUID)


def _item(**elements: Any) -> Dataset:
    item = Dataset()
    for keyword, value in elements.items():
        setattr(item, keyword, value)
    return item
