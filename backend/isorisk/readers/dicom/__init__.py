"""DVHs from DICOM RT Dose files and their RT Structure Sets. docs/dicom.md gives the method."""

from isorisk.readers.dicom.elements import is_dicom
from isorisk.readers.dicom.reading import read_dicom
from isorisk.readers.dicom.report import DicomReport, Outcome

__all__ = ["DicomReport", "Outcome", "is_dicom", "read_dicom"]
