"""BIOPAC AcqKnowledge files, by bioread. It believes every size, so they are checked first."""

import io
import math
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from pipeline_engine.core.events import Events
from pipeline_engine.core.notes import warn
from pipeline_engine.formats.reading import Contents, Rows
from pipeline_engine.readers.extras import missing_extra, silenced
from pipeline_engine.readers.limits import (
    MAX_VALUES_PER_RECORDED,
    TruncatedError,
    check_complete,
    check_size,
)

_UNITS = {"volts": "V", "volt": "V", "millivolts": "mV", "microvolts": "uV"}
_LONGEST_PATTERN = 1 << 22
"""Of interleaved samples, which bioread lays out in memory."""
_MOST_REPEATS = 8192
"""Reads of what was read before. bioread seeks a header that it misses a byte at a time."""


class _Bounded(io.FileIO):
    """No read is larger than the file, and damaged lengths cannot lead round in a circle."""

    def __init__(self, path: str) -> None:
        super().__init__(path)
        self._size, self._furthest, self._repeats = os.path.getsize(path), -1, 0

    def read(self, size: int | None = -1) -> bytes:
        self._repeats += self.tell() < self._furthest
        if self._repeats > _MOST_REPEATS:
            raise EOFError
        data = super().read(min(self._size, -1 if size is None else size))
        self._furthest = max(self._furthest, self.tell())
        return data


@contextmanager
def _opened(path: str) -> Iterator[io.FileIO]:
    with _Bounded(path) as file, silenced("bioread"):
        try:
            yield file
        except (MemoryError, TruncatedError):
            raise
        except Exception:
            raise ValueError(
                "it cannot be read as a BIOPAC file. It is damaged, cut short or of another "
                "format: copy it again, or export it from AcqKnowledge as text."
            ) from None


def read_biopac(path: str) -> Contents:
    """Its markers are the table `acq`. The journal is left out."""
    try:
        from bioread.reader import Reader
    except ImportError:
        raise missing_extra("BIOPAC files", "biopac") from None
    with _opened(path) as file:
        reader = Reader.read_headers(file)
        channels = reader.datafile.channels
        _check_sizes(reader, os.path.getsize(path))
        base_rate = float(reader.samples_per_second)
        markers = [
            (marker.sample_index / base_rate, marker.text, getattr(marker.channel, "name", ""))
            for marker in reader.event_markers or ()
        ]
        kinds = [(marker.type_code, marker.sample_index) for marker in reader.event_markers or ()]
        contents = Contents(
            [channel.name.strip() for channel in channels],
            [_UNITS.get(channel.units.lower(), channel.units.strip()) for channel in channels],
            [base_rate / channel.frequency_divider for channel in channels],
            partial(_load, path, reader),
            {"acq": partial(_events, markers)},
        )
    if reader.event_markers is None:
        warn("its markers cannot be read: the file is damaged or cut short after its samples.")
    if joins := sum(code == "apnd" and sample > 0 for code, sample in kinds):
        warn(f"it has {joins + 1} segments, which follow each other without a gap.")
    return contents


def _check_sizes(reader: Any, size: int) -> None:
    channels = reader.datafile.channels
    dividers = [channel.frequency_divider for channel in channels]
    if min(dividers) < 1 or min(channel.point_count for channel in channels) < 0:
        raise ValueError("a channel has an impossible rate or length")
    if math.lcm(*dividers) * len(channels) > _LONGEST_PATTERN and not reader.is_compressed:
        raise ValueError("the channels' rates do not fit each other")
    longest = max(channel.point_count * channel.frequency_divider for channel in channels)
    fastest = min(c.frequency_divider for c in channels if c.point_count)
    if longest // fastest > MAX_VALUES_PER_RECORDED * sum(c.point_count for c in channels):
        raise ValueError("a slow channel lasts far longer than the others")
    check_complete(reader.data_start_offset + reader.data_length, size)
    for header in reader.channel_compression_headers:
        check_complete(header.compressed_data_offset + header.compressed_data_len, size)


def _load(path: str, reader: Any, rows: list[int]) -> Rows:
    from bioread.data_reader import DataReader

    channels = reader.datafile.channels
    lengths = [channel.point_count for channel in channels]
    longest = max(lengths[row] for row in rows)
    check_size(len(rows) * longest, os.path.getsize(path))
    with _opened(path) as file:
        for row in rows if reader.is_compressed else ():
            header = reader.channel_compression_headers[row]
            file.seek(header.compressed_data_offset)
            stream = zlib.decompressobj()
            stream.decompress(file.read(header.compressed_data_len), 8 * lengths[row] + 8)
            if not stream.eof:
                raise EOFError
        DataReader(file, reader.datafile, reader.data_start_offset).read_data(rows)
        signal = np.full((len(rows), longest), np.nan, np.float32)
        for out, row in zip(signal, rows, strict=True):
            out[: lengths[row]] = channels[row].data[: lengths[row]]
            channels[row].free_data()
    if any(lengths[row] < longest for row in rows):
        warn("its channels differ in length. The ends of the shorter ones are read as missing.")
    return signal


def _events(markers: list[tuple[float, str, str]], fs: float) -> Events:
    if not markers:
        return Events.of()
    seconds, texts, channels = zip(*markers, strict=True)
    names = [channel.strip() for channel in channels]
    return Events.of(np.rint(np.array(seconds) * fs), texts, channel=names)
