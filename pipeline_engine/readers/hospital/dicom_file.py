"""DICOM files by pydicom, whose warnings, logs and errors quote values, and so stay here."""

import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pipeline_engine.readers.extras import missing_extra, silenced
from pipeline_engine.readers.hospital.faults import damaged
from pipeline_engine.readers.limits import ALWAYS_ALLOWED_VALUES

_WAVEFORM_CLASSES = b"1.2.840.10008.5.1.4.1.1.9."
_STORAGE_CLASS = re.compile(rb"(?:\x02\0\x02\0|\x08\0\x16\0)....([\d.]{9,})[^\d.]", re.DOTALL)
"""Its tag in the file's header or in the data set, a type and length, and its UID."""
_DEFLATED = b"1.2.840.10008.1.2.1.99"
_HEAD_BYTES = 2048
_UNDEFINED_LENGTH = 0xFFFFFFFF


def holds_waveform(path: str) -> bool | None:
    """By its storage class. Images, reports and a DICOMDIR are no recordings."""
    with open(path, "rb") as file:
        head = file.read(_HEAD_BYTES)
    marked = head[128:132] == b"DICM"
    if (marked or head[:2] in (b"\2\0", b"\x08\0")) and (found := _STORAGE_CLASS.search(head)):
        return found[1].startswith(_WAVEFORM_CLASSES)
    return None if marked or path.lower().endswith(".dcm") else False


@contextmanager
def opened(path: str) -> Iterator[Any]:
    """The data set. Its values are parsed when they are asked for, so ask only in here."""
    try:
        import pydicom
    except ImportError:
        raise missing_extra("DICOM", "dicom") from None
    content = Path(path).read_bytes()  # From memory, no stated length is ever allocated.
    with silenced("pydicom"):
        try:
            _check_inflated_size(content)
            dataset = pydicom.dcmread(io.BytesIO(content), force=True)
            for element in dataset.values():
                stated = getattr(element, "length", _UNDEFINED_LENGTH)
                if stated != _UNDEFINED_LENGTH and len(element.value or b"") < stated:
                    raise EOFError
            yield dataset
        except MemoryError:
            raise
        except Exception:
            raise damaged("it cannot be read as DICOM") from None


def _check_inflated_size(content: bytes) -> None:
    start = 144 + int.from_bytes(content[140:144], "little")
    if _DEFLATED in content[:_HEAD_BYTES]:
        stream = zlib.decompressobj(-zlib.MAX_WBITS)
        stream.decompress(content[start:], max(ALWAYS_ALLOWED_VALUES, 10 * len(content)))
        if not stream.eof:
            raise EOFError
