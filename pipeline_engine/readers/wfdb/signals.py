"""Turn signal files into physical values. Formats 16 and 212 are decoded here, for speed."""

import os
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.readers.limits import check_complete
from pipeline_engine.readers.wfdb.files import NO_FILE, beside
from pipeline_engine.readers.wfdb.header import Channel, Header
from pipeline_engine.readers.wfdb.library import flac_frames, read_with_library
from pipeline_engine.recording import Signal

_BITS = {8: 8, 16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 310: 10, 311: 10}
_FLAC_BITS = {508: 8, 516: 16, 524: 24}
_PIECE = 1 << 17
"""Samples decoded at a time: few enough to stay in the processor's cache."""


class SignalFile(NamedTuple):
    """A file whose frames interleave these channels, which are at `rows` in the header."""

    path: str
    size: int
    channels: list[Channel]
    rows: list[int]

    @property
    def format(self) -> int:
        return self.channels[0].format

    @property
    def width(self) -> int:
        """Samples in a frame."""
        return sum(channel.per_frame for channel in self.channels)

    def frames_held(self) -> int:
        """The length, for a header that states none."""
        first = self.channels[0]
        if self.format in _FLAC_BITS:
            return max(flac_frames(self.path) - first.offset, 0) // first.per_frame
        size = max(self.size - first.offset, 0)
        samples = size * 3 // 4 if self.format in (310, 311) else size * 8 // _BITS[self.format]
        return samples // self.width

    def check_holds(self, frames: int) -> None:
        """Refuse a truncated file."""
        name = os.path.basename(self.path)
        if self.format not in _FLAC_BITS:
            needed = self.channels[0].offset + _bytes_for(frames * self.width, self.format)
            check_complete(needed, self.size, name)
        elif self.frames_held() < frames:
            raise ValueError(
                f"{name} is truncated: the header promises {frames} samples, but the file has "
                f"{self.frames_held()}. Copy or download it again."
            )

    def read_into(self, signal: Signal, places: list[int | None]) -> None:
        """Fill the rows of `signal` that `places` gives for the channels; None skips one."""
        wanted = [(at, place) for at, place in enumerate(places) if place is not None]
        if not wanted or not signal.size:
            return
        channels = [self.channels[at] for at, _ in wanted]
        rows = [place for _, place in wanted]
        per_frame = channels[0].per_frame
        frames = signal.shape[1] // per_frame
        bits = _BITS.get(self.format) or _FLAC_BITS[self.format]
        missing = None if self.format == 8 else -(1 << bits - 1)
        in_order = rows == list(range(rows[0], rows[0] + len(rows)))
        start = 0
        for digital in self._pieces([at for at, _ in wanted], frames):
            stretch = slice(start, start + digital.shape[1])
            if in_order:
                _to_physical(digital, channels, missing, signal[rows[0] : rows[-1] + 1, stretch])
            else:
                values = np.empty(digital.shape, np.float32)
                _to_physical(digital, channels, missing, values)
                signal[rows, stretch] = values
            start = stretch.stop
        for row, channel in zip(rows, channels, strict=True):
            if late := min(channel.skew, frames) * per_frame:
                signal[row, :-late] = signal[row, late:]
                signal[row, -late:] = np.nan

    def _pieces(self, wanted: list[int], frames: int) -> Iterator[NDArray[Any]]:
        """The stored integers of these channels, as `[channels, time]`, a stretch at a time."""
        if self.format not in (16, 212):
            whole = read_with_library(self.path, self.channels, wanted, frames)
            for start in range(0, len(whole[0]), _PIECE):
                yield np.stack([row[start : start + _PIECE] for row in whole])
            return
        width = self.width
        step = max(_PIECE // width // 2 * 2, 2)  # Even, since format 212 packs pairs.
        with open(self.path, "rb") as file:
            file.seek(self.channels[0].offset)
            for start in range(0, frames, step):
                count = min(step, frames - start) * width
                size = _bytes_for(count, self.format)
                content = file.read(size)
                check_complete(size, len(content), os.path.basename(self.path))
                flat = np.frombuffer(content, "<i2") if self.format == 16 else _unpack_212(content)
                yield self._deinterleaved(flat[:count].reshape(-1, width), wanted)

    def _deinterleaved(self, frames: NDArray[Any], wanted: list[int]) -> NDArray[Any]:
        if len(wanted) == frames.shape[1]:
            return frames.T
        ends = np.cumsum([channel.per_frame for channel in self.channels])
        per_frame = self.channels[wanted[0]].per_frame
        return np.stack([frames[:, ends[at] - per_frame : ends[at]].ravel() for at in wanted])


def signal_files(header: Header) -> list[SignalFile]:
    """The files of a record without segments."""
    rows_of: dict[str, list[int]] = {}
    for row, channel in enumerate(header.channels):
        if channel.file != NO_FILE and channel.format != 0:
            rows_of.setdefault(channel.file, []).append(row)
    files = []
    for name, rows in rows_of.items():
        channels = [header.channels[row] for row in rows]
        formats = {channel.format for channel in channels}
        if len(formats) > 1 or not formats <= _BITS.keys() | _FLAC_BITS.keys():
            raise ValueError(
                f"the header gives {name} the format {' and '.join(map(str, sorted(formats)))}, "
                f"but a file has one of {', '.join(map(str, _BITS | _FLAC_BITS))}. Correct it."
            )
        path = beside(header.path, name)
        files.append(SignalFile(path, os.path.getsize(path), channels, rows))
    return files


def _bytes_for(samples: int, format: int) -> int:
    if format in (310, 311):  # Three samples in four bytes.
        return samples // 3 * 4 + (0, 2, 4 if format == 310 else 3)[samples % 3]
    return (samples * _BITS[format] + 7) // 8


def _unpack_212(content: bytes) -> NDArray[np.int16]:
    """Two 12-bit samples in three bytes; the middle one holds the high four bits of both."""
    content += bytes(-len(content) % 3)
    pairs = len(content) // 3
    samples = np.empty((pairs, 2), np.int16)
    samples[:, 0] = np.ndarray(pairs, "<i2", content, 0, (3,)) << 4 >> 4
    second = np.ndarray(pairs, ">i2", content, 1, (3,)).astype(np.int16)
    samples[:, 1] = second >> 4 & ~0xFF | second & 0xFF
    return samples.reshape(-1)


def _to_physical(
    digital: NDArray[Any], channels: list[Channel], missing: int | None, out: Signal
) -> None:
    """`(digital - baseline) / gain`, rounded to float32 once."""
    baselines = np.array([channel.baseline for channel in channels], np.float64)[:, None]
    gains = np.array([channel.gain for channel in channels])[:, None]
    short_gains = gains.astype(np.float32)
    # With operands that float32 holds exactly, its division rounds just as float64's would.
    if digital.itemsize <= 2 and (short_gains == gains).all() and abs(baselines).max() < 1 << 23:
        out[...] = digital
        if baselines.any():
            out -= baselines.astype(np.float32)
        out /= short_gains
    else:
        values = digital.astype(np.float64, order="C")
        values -= baselines
        np.divide(values, gains, out=out, casting="same_kind")
    if missing is not None and digital.min() == missing:
        out[digital == missing] = np.nan
