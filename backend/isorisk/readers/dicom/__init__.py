"""DVHs from DICOM RT Dose files and their RT Structure Sets. docs/reference/formats.md gives the method."""

from isorisk.readers.dicom.dicom_reports import DicomReport, read_dicom
from isorisk.readers.dicom.elements import is_dicom

__all__ = ["DicomReport", "is_dicom", "read_dicom"]
