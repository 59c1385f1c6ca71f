"""DICOM files by pydicom, whose warnings, logs and errors quote values, and so stay here."""

import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pipeline_engine.readers.extras import missing_extra, silenced
from pipeline_engine.readers.hospital.faults import damaged
from pipeline_engine.readers.limits import ALWAYS_ALLOWED_VALUES

_WAVEFORM_CLASSES = b"1.2.840.10008.5.1.4.1.1.9."
_DEFLATED = b"1.2.840.10008.1.2.1.99"
_HEAD_BYTES = 2048
_UNDEFINED_LENGTH = 0xFFFFFFFF


def holds_waveform(path: str) -> bool | None:
    """By its storage class. Images and reports are no recordings."""
    with open(path, "rb") as file:
        head = file.read(_HEAD_BYTES)
    marked = head[128:132] == b"DICM"
    if _WAVEFORM_CLASSES in head and (marked or head[:2] in (b"\2\0", b"\x08\0")):
        return True
    cut_short = len(head) < 256 and (marked or path.lower().endswith(".dcm"))
    return None if cut_short else False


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
