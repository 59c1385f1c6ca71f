"""Turn signal files into physical values, a stretch at a time."""

import os
from array import array
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.core.recording import Signal
from pipeline_engine.readers.damage import library_errors
from pipeline_engine.readers.limits import check_complete
from pipeline_engine.readers.wfdb.files import NO_FILE, beside
from pipeline_engine.readers.wfdb.header import Channel, Header
from pipeline_engine.readers.wfdb.packing import DIFFERENCES, FLAC_BITS, PACKINGS, UNPACKERS
from pipeline_engine.readers.wfdb.sound import SoundFile, is_sound, sound_file

_FORMATS = PACKINGS.keys() | FLAC_BITS.keys()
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
        if self.format in FLAC_BITS:
            return max(_flac_length(self.path) - first.offset, 0) // first.per_frame
        return PACKINGS[self.format].samples_in(max(self.size - first.offset, 0)) // self.width

    def check_holds(self, frames: int) -> None:
        """Refuse a truncated file."""
        name = self.channels[0].file
        if self.format not in FLAC_BITS:
            needed = self.channels[0].offset + PACKINGS[self.format].bytes_for(frames * self.width)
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
        bits = FLAC_BITS.get(self.format) or PACKINGS[self.format].bits
        missing = None if self.format == DIFFERENCES else -(1 << bits - 1)
        whole, placed = signal, rows
        if skew := max(channel.skew for channel in channels):  # The file may go on for so long.
            frames = min(frames + skew, self.frames_held())
            signal = np.empty((len(rows), frames * per_frame), np.float32)
            rows = list(range(len(rows)))
        in_order = rows == list(range(rows[0], rows[0] + len(rows)))
        start = 0
        pieces = self._unpacked if self.format in UNPACKERS else self._from_library
        step = max(_PIECE // self.width // 6, 1) * 6  # Samples are packed in twos or threes.
        for digital in pieces([at for at, _ in wanted], frames, step):
            stretch = slice(start, start + digital.shape[1])
            if in_order:
                _to_physical(digital, channels, missing, signal[rows[0] : rows[-1] + 1, stretch])
            else:
                values = np.empty(digital.shape, np.float32)
                _to_physical(digital, channels, missing, values)
                signal[rows, stretch] = values
            start = stretch.stop
        # wfdb-python would end a skewed channel of several samples a frame partly in zeros.
        for row, values, channel in zip(placed, signal, channels, strict=True) if skew else ():
            shifted = values[channel.skew * per_frame :][: whole.shape[1]]
            whole[row, : len(shifted)], whole[row, len(shifted) :] = shifted, np.nan

    def _unpacked(self, wanted: list[int], frames: int, step: int) -> Iterator[NDArray[Any]]:
        """The stored integers of these channels, as `[channels, time]`, `step` frames at a time."""
        width = self.width
        with open(self.path, "rb") as file:
            file.seek(self.channels[0].offset)
            for start in range(0, frames, step):
                count = min(step, frames - start) * width
                content = file.read(size := PACKINGS[self.format].bytes_for(count))
                check_complete(size, len(content), self.channels[0].file)
                samples = UNPACKERS[self.format](content)[:count]
                yield self._deinterleaved(samples.reshape(-1, width), wanted)

    def _from_library(self, wanted: list[int], frames: int, step: int) -> Iterator[NDArray[Any]]:
        """As `_unpacked`, for every other format."""
        # The decoder behind `rdrecord`, which itself fails on the integers of format 61, and on
        # part of a record that states no length.
        from wfdb.io._signal import _rd_dat_signals

        folder, name = os.path.split(os.path.abspath(self.path))
        if "::" in folder:  # It would take that for a chain of URLs.
            raise ValueError("wfdb-python cannot open a folder with `::` in its path. Rename it.")
        levels = [channel.first_value for channel in self.channels]
        for start in range(0, frames, step):
            with library_errors(f"format {self.format} from {name}"):
                rows = _rd_dat_signals(
                    file_name=name,
                    dir_name=folder,
                    pn_dir=None,
                    fmt=str(self.format),
                    n_sig=len(self.channels),
                    sig_len=frames,
                    byte_offset=self.channels[0].offset,
                    samps_per_frame=[channel.per_frame for channel in self.channels],
                    skew=[0] * len(self.channels),
                    init_value=levels,
                    sampfrom=start,
                    sampto=min(start + step, frames),
                )
            levels = [row[-1] for row in rows]  # Differences go on from there.
            yield np.stack([rows[at] for at in wanted])

    def _deinterleaved(self, frames: NDArray[Any], wanted: list[int]) -> NDArray[Any]:
        if len(wanted) == frames.shape[1]:
            return frames.T
        ends = np.cumsum([channel.per_frame for channel in self.channels])
        per_frame = self.channels[wanted[0]].per_frame
        return np.stack([frames[:, ends[at] - per_frame : ends[at]].ravel() for at in wanted])


def signal_files(header: Header) -> list[SignalFile | SoundFile]:
    """The files of a record without segments."""
    rows_of: dict[str, list[int]] = {}
    for row, channel in enumerate(header.channels):
        if channel.file != NO_FILE and channel.format != 0:
            rows_of.setdefault(channel.file, []).append(row)
    files: list[SignalFile | SoundFile] = []
    for name, rows in rows_of.items():
        channels = [header.channels[row] for row in rows]
        if is_sound(channels[0]):
            files.append(sound_file(header, beside(header.path, name), rows))
            continue
        formats = {channel.format for channel in channels}
        if len(formats) > 1 or not formats <= _FORMATS:
            raise ValueError(
                f"the header gives {name} the format {' and '.join(map(str, sorted(formats)))}, "
                f"but a file has one of {', '.join(map(str, [*PACKINGS, *FLAC_BITS]))}. Correct it."
            )
        if formats <= FLAC_BITS.keys() and len({channel.per_frame for channel in channels}) > 1:
            raise ValueError(f"the header gives the FLAC file {name} several rates. Correct it.")
        path = beside(header.path, name)
        files.append(SignalFile(path, os.path.getsize(path), channels, rows))
    return files


def _flac_length(path: str) -> int:
    """The samples in each channel. An offset, too, counts samples in a FLAC file."""
    import soundfile

    from pipeline_engine.readers.audio.sound import library_path

    with library_errors(f"FLAC from {os.path.basename(path)}"):
        return int(soundfile.info(library_path(path)).frames)


def _to_physical(
    digital: NDArray[Any], channels: list[Channel], missing: int | None, out: Signal
) -> None:
    """`(digital - baseline) / gain`, rounded to float32 once."""
    baselines = [channel.baseline for channel in channels]
    gains = [channel.gain for channel in channels]
    # With operands that float32 holds exactly, its division rounds just as float64's would.
    short = digital.itemsize <= 2 and array("f", gains).tolist() == gains
    short = short and all(level % 1 == 0 and abs(level) < 1 << 23 for level in set(baselines))
    values: NDArray[Any] = out if short else np.empty(out.shape)
    values[...] = digital
    if any(baselines):
        values -= np.array(baselines, values.dtype)[:, None]
    np.divide(values, np.array(gains, values.dtype)[:, None], out=out, casting="same_kind")
    if missing is not None and digital.min() == missing:
        out[digital == missing] = np.nan
