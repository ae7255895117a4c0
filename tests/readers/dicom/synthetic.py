"""Writes synthetic RT Dose and RT Structure Set files whose DVHs have closed forms."""

import io

import numpy as np
from pydicom import Dataset, FileMetaDataset, dcmwrite, uid
from pydicom.dataelem import DataElement

from isorisk.readers.dicom import read_dicom

FRAME, SET_UID, PLAN_UID = "2.25.1", "2.25.2", "2.25.3"
NAME, BIRTH_DATE = "SYNTHETIC^001", "19010203"
SUPINE = (1, 0, 0, 0, 1, 0)


def slope(x, y, z):
    """Linear, so interpolation is exact and a structure's mean is the dose at its centroid."""
    return 40 + 0.3 * x + 0.2 * y + 0.1 * z


def item(**elements):
    dataset = Dataset()
    for keyword, value in elements.items():
        if value is not None:
            setattr(dataset, keyword, value)
    return dataset


def decimals(values):
    return [f"{value:.8g}" for value in np.ravel(values)]


def instance(sop_class, modality, /, **elements):
    common = {"SOPClassUID": sop_class, "SOPInstanceUID": "2.25.9", "Modality": modality}
    patient = {"PatientName": NAME, "PatientID": "S001", "PatientBirthDate": BIRTH_DATE}
    return item(**(common | patient | elements))


def reference(instance_uid):
    return [item(ReferencedSOPInstanceUID=instance_uid)]


def dose(field=slope, orientation=SUPINE, heights=None, absolute=False, bits=32, coarse=1, **elements):
    """A grid whose voxels fill ±42 mm along a row and ±45 mm down a column, with frames at `heights`."""
    along, down = np.reshape(orientation, (2, 3)).astype(float)
    normal = np.cross(along, down)
    heights = np.arange(-40.0, 41, 5) if heights is None else np.asarray(heights, dtype=float)
    columns, rows = np.arange(-42 + 2 * coarse, 42, 4 * coarse), np.arange(-45 + 3 * coarse, 45, 6 * coarse)
    h, r, c = (each[..., None] for each in np.meshgrid(heights, rows, columns, indexing="ij"))
    points = c * along + r * down + h * normal
    gy = np.broadcast_to(field(*np.moveaxis(points, -1, 0)), points.shape[:3])
    scaling = 2e-3 if bits == 16 else 1e-6
    grid = {
        "FrameOfReferenceUID": FRAME,
        "ImagePositionPatient": decimals(points[0, 0, 0]),
        "ImageOrientationPatient": decimals(orientation),
        "SamplesPerPixel": 1,
        "PhotometricInterpretation": "MONOCHROME2",
        "NumberOfFrames": len(heights),
        "Rows": len(rows),
        "Columns": len(columns),
        "PixelSpacing": [6 * coarse, 4 * coarse],
        "BitsAllocated": bits,
        "BitsStored": bits,
        "HighBit": bits - 1,
        "PixelRepresentation": 0,
        "DoseUnits": "GY",
        "DoseType": "PHYSICAL",
        "DoseSummationType": "PLAN",
        "GridFrameOffsetVector": decimals(points[:, 0, 0, 2] if absolute else heights - heights[0]),
        "DoseGridScaling": scaling,
        "PixelData": np.round(gy / scaling).astype(f"<i{bits // 8}").tobytes(),
    }
    return instance(uid.RTDoseStorage, "RTDOSE", **(grid | elements))


def stored(widths, volumes, roi=1, **elements):
    defaults = {
        "DVHReferencedROISequence": [item(ReferencedROINumber=roi, DVHROIContributionType="INCLUDED")],
        "DVHType": "CUMULATIVE",
        "DoseUnits": "GY",
        "DVHDoseScaling": 1,
        "DVHVolumeUnits": "CM3",
        "DVHNumberOfBins": len(volumes),
        "DVHData": decimals(np.column_stack(np.broadcast_arrays(widths, volumes))),
    }
    return item(**(defaults | elements))


def box(x=(0, 20), y=(5, 25), z=range(1, 20, 2)):
    """By default 8 cm³ about (10, 15, 10), where `slope` is 47 Gy."""
    return [np.array([(x[0], y[0], h), (x[1], y[0], h), (x[1], y[1], h), (x[0], y[1], h)], float) for h in z]


def circle(radius, z, centre=(0, 0), corners=120):
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    x, y = centre[0] + radius * np.cos(angles), centre[1] + radius * np.sin(angles)
    return np.column_stack([x, y, np.full(corners, z)])


def structure_set(structures=None, frame=FRAME, first_number=1, **elements):
    numbered = list(enumerate(({"Box": box()} if structures is None else structures).items(), first_number))
    contents = {
        "SOPInstanceUID": SET_UID,
        "StructureSetROISequence": [
            item(ROINumber=number, ROIName=name, ReferencedFrameOfReferenceUID=frame)
            for number, (name, _) in numbered
        ],
        "ROIContourSequence": [
            item(ReferencedROINumber=number, ContourSequence=[_contour(points) for points in contours])
            for number, (_, contours) in numbered
        ],
    }
    return instance(uid.RTStructureSetStorage, "RTSTRUCT", **(contents | elements))


def _contour(points):
    kind = {1: "POINT", 2: "OPEN_NONPLANAR"}.get(len(points), "CLOSED_PLANAR")
    contour = item(ContourGeometricType=kind, NumberOfContourPoints=len(points))
    # As bytes, which is far quicker than pydicom's object for each number. Explicit VR then says UN.
    text = "\\".join(decimals(points)).encode()
    element = DataElement("ContourData", "OB", text + b" " * (len(text) % 2))
    element.VR = "UN"
    contour.add(element)
    return contour


def plan(structure_set_uid=SET_UID, label="Course"):
    return instance(
        uid.RTPlanStorage,
        "RTPLAN",
        SOPInstanceUID=PLAN_UID,
        RTPlanLabel=label,
        ReferencedStructureSetSequence=reference(structure_set_uid),
    )


def encode(dataset, syntax=uid.ImplicitVRLittleEndian, preamble=True, undefined_lengths=False):
    if undefined_lengths:
        for element in dataset.iterall():
            if element.VR == "SQ":
                element.is_undefined_length = True
                for each in element.value:
                    each.is_undefined_length_sequence_item = True
    file = io.BytesIO()
    if preamble:
        dataset.file_meta = FileMetaDataset()
        dataset.file_meta.TransferSyntaxUID = syntax
    dcmwrite(
        file,
        dataset,
        implicit_vr=syntax.is_implicit_VR,
        little_endian=syntax.is_little_endian,
        enforce_file_format=preamble,
    )
    return file.getvalue()


def read(*files, max_voxels=10**6):
    """The reports of data sets or bytes, in the order given."""
    encoded = [each if isinstance(each, bytes) else encode(each) for each in files]
    named = [(f"{k}.dcm", lambda data=data: data) for k, data in enumerate(encoded)]
    reports = list(read_dicom(named, max_voxels=max_voxels))
    assert sorted(report.name for report in reports) == sorted(name for name, _ in named)
    return sorted(reports, key=lambda report: int(report.name.removesuffix(".dcm")))


def curve(dose_file=None, contours=None):
    """The curve of one structure, by default `box` in `slope`."""
    structures = structure_set({"Box": box() if contours is None else contours})
    report = read(dose() if dose_file is None else dose_file, structures)[0]
    assert report.error is None, report
    (only,) = report.curves
    return only
