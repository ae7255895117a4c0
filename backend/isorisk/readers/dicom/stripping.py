"""A DICOM file cut down to what a DVH is made from, so that it can be held without the patient's name.

Numbers, codes, UIDs and the dose grid are copied byte for byte. Of all other text only the elements listed here stay.
"""

import struct

from pydicom.datadict import dictionary_VR, keyword_for_tag

from isorisk.readers.dicom.elements import Elements, parse
from isorisk.readers.dicom.pairing import unless_identifying

KEPT_WHOLE = frozenset({"PatientID", "ROIName", "DoseReferenceDescription", "PixelData"})
LABELS = frozenset({"RTPlanLabel", "StructureSetLabel", "SeriesDescription", "DoseComment"})
"""Kept unless they hold the patient's name."""
NUMBERS_AND_CODES = frozenset({"CS", "DS", "FD", "FL", "IS", "SL", "SS", "UI", "UL", "US", "US or SS"})

# Most of a plan's size. The dose grid already holds what they deliver.
_MACHINE_SETTINGS = frozenset({"ControlPointSequence", "IonControlPointSequence"})
_PATIENT_GROUP, _ITEM = 0x0010, 0xFFFEE000
_PREAMBLE = bytes(128) + b"DICM"


def stripped(data: bytes) -> bytes:
    """A little-endian file without names, dates and private elements, in implicit VR.

    Raises InputError for one that is damaged or cut short.
    """
    file = parse(data, through="DataSetTrailingPadding")
    return _PREAMBLE + _encoded(file, file)


def _encoded(item: Elements, file: Elements) -> bytes:
    values = ((tag, _kept_value(item, tag, file)) for tag in sorted(item.dataset.keys()))
    return b"".join(_element(tag, value) for tag, value in values if value)


def _kept_value(item: Elements, tag: int, file: Elements) -> bytes:
    """The value of an element as it is kept. Empty for one that is dropped."""
    keyword = keyword_for_tag(tag)
    if keyword in KEPT_WHOLE:
        return item.raw(keyword)
    if not keyword or keyword in _MACHINE_SETTINGS or tag >> 16 == _PATIENT_GROUP:
        return b""
    if keyword in LABELS:
        text = item.text(keyword)
        kept = unless_identifying(text, file)
        return item.raw(keyword) if kept == text else kept.encode("ascii")
    kind = dictionary_VR(tag)
    if kind == "SQ":
        return b"".join(_element(_ITEM, _encoded(each, file)) for each in item.items(keyword))
    return item.raw(keyword) if kind in NUMBERS_AND_CODES else b""


def _element(tag: int, value: bytes) -> bytes:
    """In implicit VR little endian (DICOM PS3.5, 7.1.3)."""
    value += b" " * (len(value) % 2)
    return struct.pack("<HHI", tag >> 16, tag & 0xFFFF, len(value)) + value
