"""DVHs from DICOM RT Dose files and their RT Structure Sets. docs/dicom.md gives the method."""

from isorisk.readers.dicom.elements import is_dicom
from isorisk.readers.dicom.reading import DicomReport, read_dicom

__all__ = ["DicomReport", "is_dicom", "read_dicom"]
