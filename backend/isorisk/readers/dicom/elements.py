"""The boundary with pydicom: bytes to data elements, with bounded work and nothing logged.

Values are converted here from their raw bytes, and only those asked for. A fault in any other element then
does no harm, and long lists of numbers do not become one Python object each.
"""

import contextlib
import io
import logging
import re
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from pydicom import Dataset, uid
from pydicom.charset import decode_bytes
from pydicom.datadict import dictionary_description, dictionary_VR
from pydicom.filereader import read_dataset, read_sequence
from pydicom.tag import Tag
from pydicom.valuerep import TEXT_VR_DELIMS

from isorisk.arrays import Floats
from isorisk.notices import InputError
from isorisk.readers.faults import damaged, over_limit

MAX_INFLATED_BYTES = 1 << 29
_INFLATED_AT_ONCE = 1 << 22
MAX_PARSE_STEPS = 2_500_000
"""About 80,000 contours. A step is one read; a sequence item costs more, for the memory it takes."""

_BINARY = {"US": "u2", "FL": "f4"}
_ITEM_STEPS = 8
# pydicom also takes a run of zeros, as left by an interrupted copy, for endless empty items.
_ITEM_TAGS = (b"\xfe\xff\x00\xe0", b"\xff\xfe\xe0\x00", bytes(4))
_HEADER_BYTES = 8
_PREAMBLE_BYTES = 132
_LONGEST_TEXT = 64
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f]")
_DAMAGED = "The DICOM file is damaged. Export it again."
_CUT_SHORT = "The DICOM file is cut short or damaged. Copy or export it again."


def is_dicom(head: bytes) -> bool:
    """Whether a file that starts with these bytes is DICOM, with or without its preamble."""
    if head[128:_PREAMBLE_BYTES] == b"DICM":
        return True
    # Without a preamble a file opens with an early element of group 0002 or 0008, and names its SOP class.
    return head[:2] in (b"\x02\x00", b"\x08\x00") and head[3:4] == b"\x00" and b"1.2.840.10008." in head


@contextlib.contextmanager
def quiet_pydicom() -> Iterator[None]:
    """Call pydicom with its log and warnings off, and drop its exceptions: all three quote file content.

    They stay off afterwards, because they are shared by every thread and another may still be reading.
    """
    log = logging.getLogger("pydicom")
    log.disabled, log.propagate = True, False
    warnings.filterwarnings("ignore", module=r"pydicom|isorisk\.readers\.dicom")
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        # pydicom wraps what the stream raises between two items of a sequence.
        wrapped = error.__context__
        raise InputError(wrapped.notice) if isinstance(wrapped, InputError) else damaged(_DAMAGED) from None


@dataclass
class _Allowance:
    steps: int


class _Stream(io.BytesIO):
    """A file's bytes for pydicom to read, with guards.

    It stops at a value that runs past the end, which pydicom would accept, and after too many steps.
    """

    def __init__(self, data: bytes, allowance: _Allowance) -> None:
        super().__init__(data)
        self._allowance = allowance

    def read(self, size: int | None = -1, /) -> bytes:
        chunk = super().read(size)
        self._allowance.steps -= _ITEM_STEPS if chunk[:4] in _ITEM_TAGS else 1
        if self._allowance.steps < 0:
            raise damaged(
                "The DICOM file is damaged or holds more than about 80,000 contours. "
                "Export it again, with fewer structures if it has very many."
            )
        if size is not None and size > _HEADER_BYTES and len(chunk) < size:
            raise damaged(_CUT_SHORT)
        return chunk


class _Inflating(_Stream):
    """A deflated data set, which is unpacked only as far as it is read."""

    def __init__(self, deflated: bytes, allowance: _Allowance) -> None:
        super().__init__(b"", allowance)
        self._inflater, self._packed, self._unpacked = zlib.decompressobj(-zlib.MAX_WBITS), deflated, 0

    def read(self, size: int | None = -1, /) -> bytes:
        start = self.tell()
        end = MAX_INFLATED_BYTES + 1 if size is None or size < 0 else start + size
        while self._unpacked < end and not self._inflater.eof:
            more = self._inflater.decompress(self._packed, _INFLATED_AT_ONCE)
            if not (more or self._inflater.eof):
                raise damaged(_CUT_SHORT)
            self._packed = self._inflater.unconsumed_tail
            self.seek(self._unpacked)
            self._unpacked += self.write(more)
            if self._unpacked > MAX_INFLATED_BYTES:
                raise over_limit(
                    f"The DICOM file unpacks to more than {MAX_INFLATED_BYTES >> 20} MB. Export a coarser dose grid."
                )
        self.seek(start)
        return super().read(size)


@dataclass(frozen=True)
class Elements:
    """A data set or one item of a sequence. An absent element reads as empty."""

    dataset: Dataset
    transfer_syntax: uid.UID
    allowance: _Allowance

    @property
    def little_endian(self) -> bool:
        return self.transfer_syntax != uid.ExplicitVRBigEndian

    def raw(self, keyword: str) -> bytes:
        element = self.dataset.get_item(keyword, keep_deferred=True)
        return element.value if element is not None and isinstance(element.value, bytes) else b""

    def text(self, keyword: str) -> str:
        """An element's text, cut at any control character so that a damaged length cannot pull in the next elements."""
        value = self.raw(keyword)[: 4 * _LONGEST_TEXT]
        if value.isascii() and b"\x1b" not in value:
            decoded = value.decode("ascii")
        else:
            with quiet_pydicom():
                decoded = decode_bytes(value, self._encodings, TEXT_VR_DELIMS)
        return _CONTROL_CHARACTER.split(decoded)[0][:_LONGEST_TEXT].strip()

    def code(self, keyword: str) -> str:
        return self.text(keyword).upper()

    def numbers(self, keyword: str) -> Floats:
        value = self.raw(keyword)
        if size := _BINARY.get(dictionary_VR(keyword)):
            kind = np.dtype(f"{'<' if self.little_endian else '>'}{size}")
            return np.frombuffer(value, kind, len(value) // kind.itemsize).astype(float)
        value = value.strip(b" \x00\\")
        if not value:
            return np.empty(0)
        with contextlib.suppress(ValueError):
            numbers = np.fromstring(value, sep="\\")
            if len(numbers) == value.count(b"\\") + 1 and (np.abs(numbers) < 1e30).all():
                return numbers
        raise damaged(f"{dictionary_description(keyword)} is damaged: it must hold numbers. Export again.")

    def number(self, keyword: str) -> float | None:
        numbers = self.numbers(keyword)
        return float(numbers[0]) if len(numbers) else None

    def items(self, keyword: str) -> list["Elements"]:
        element = self.dataset.get_item(keyword, keep_deferred=True)
        if element is None or not element.value:
            return []
        sequence = element.value
        if isinstance(sequence, bytes):
            # A sequence of unknown VR is always implicit little endian (DICOM PS3.5, 6.2.2).
            implicit = element.VR in (None, "UN")
            stream = _Stream(sequence, self.allowance)
            with quiet_pydicom():
                sequence = read_sequence(
                    stream, implicit, implicit or self.little_endian, len(sequence), self._encodings
                )
        elif element.VR != "SQ":
            raise damaged(_DAMAGED)
        return [Elements(item, self.transfer_syntax, self.allowance) for item in sequence]

    @property
    def _encodings(self) -> list[str]:
        encodings = self.dataset.original_character_set
        return [encodings] if isinstance(encodings, str) else list(encodings)


def parse(data: bytes, through: str) -> Elements:
    """A file's elements as far as the one named. What follows it is not looked at."""
    allowance = _Allowance(MAX_PARSE_STEPS)
    stream = _Stream(data, allowance)
    stream.seek(_PREAMBLE_BYTES if data[128:_PREAMBLE_BYTES] == b"DICM" else 0)
    last = int(Tag(through))
    with quiet_pydicom():
        meta = read_dataset(stream, False, True, stop_when=lambda tag, vr, length: tag.group != 2)
        stated = Elements(meta, uid.ExplicitVRLittleEndian, allowance).text("TransferSyntaxUID")
        syntax = uid.UID(stated or uid.ImplicitVRLittleEndian)
        if syntax == uid.DeflatedExplicitVRLittleEndian:
            stream = _Inflating(stream.read(), allowance)
        dataset = read_dataset(
            stream,
            syntax == uid.ImplicitVRLittleEndian,
            syntax != uid.ExplicitVRBigEndian,
            stop_when=lambda tag, vr, length: int(tag) > last,
        )
    return Elements(dataset, syntax, allowance)
