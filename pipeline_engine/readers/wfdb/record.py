"""Put a record together from its segments. An ordinary record is its own single segment.

wfdb-python fails on a record that has an absent segment and no layout header.
"""

import os
from typing import NamedTuple

import numpy as np

from pipeline_engine.core.notes import warn
from pipeline_engine.core.recording import Signal
from pipeline_engine.formats.reading import Contents, ReadOptions
from pipeline_engine.readers.limits import check_size
from pipeline_engine.readers.wfdb.files import NO_FILE, beside
from pipeline_engine.readers.wfdb.header import Channel, Header, read_header
from pipeline_engine.readers.wfdb.signals import SignalFile, signal_files
from pipeline_engine.readers.wfdb.sound import SoundFile

_DEFAULT_RATE = 250.0
_DEFAULT_UNIT = "mV"


class _Segment(NamedTuple):
    start: int
    frames: int
    channels: list[Channel]
    rows: list[int]
    """Where each of its channels is among the record's."""
    files: list[SignalFile | SoundFile]


def read_record(path: str, options: ReadOptions) -> Contents:
    """A record with all its segments. The format's defaults yield to `fs` and `units`."""
    header = read_header(path)
    if header.segments:
        channels, segments = _segments(header)
        frames = header.frames or sum(length for _, length in header.segments)
        units = _common_units(channels, segments)
    else:
        channels = header.channels
        files = signal_files(header)
        header = _with_sound(header, files)
        frames = header.frames or min((file.frames_held() for file in files), default=0)
        segments = [_Segment(0, frames, channels, list(range(len(channels))), files)]
        units = [channel.unit for channel in channels]
    for segment in segments:
        for file in segment.files:
            file.check_holds(segment.frames)
    stored_bytes = sum(file.size for segment in segments for file in segment.files)

    def load(rows: list[int]) -> Signal:
        per_frame = channels[rows[0]].per_frame
        check_size(len(rows) * frames * per_frame, stored_bytes)
        signal = np.empty((len(rows), frames * per_frame), np.float32)
        if header.segments or sum(len(file.rows) for file in files) < len(channels):
            signal.fill(np.nan)
        place = {row: position for position, row in enumerate(rows)}
        for segment in segments:
            stretch = signal[:, segment.start * per_frame :][:, : segment.frames * per_frame]
            for file in segment.files:
                wanted = [place.get(segment.rows[row]) for row in file.rows]
                file.read_into(stretch, wanted)
        return signal

    rate = (options.fs or _DEFAULT_RATE) if header.frame_rate is None else header.frame_rate
    if not all(units) and not options.units:
        units = [unit or _DEFAULT_UNIT for unit in units]
    for segment in segments:
        for file in segment.files:
            for row in file.rows if isinstance(file, SoundFile) else ():
                if segment.rows[row] >= 0:
                    units[segment.rows[row]] = ""
    return Contents(
        [channel.name for channel in channels],
        units,
        [rate * channel.per_frame for channel in channels],
        load,
        frame_rate=rate,
    )


def _with_sound(header: Header, files: list[SignalFile | SoundFile]) -> Header:
    """A WAV file knows its rate. Where it is the only signal file, its length holds too."""
    sound = next((file for file in files if isinstance(file, SoundFile)), None)
    if sound is None:
        return header
    if len(files) == 1 and header.frames not in (None, sound.frames):
        warn(
            f"the header states {header.frames} samples, but {os.path.basename(sound.path)} has "
            f"{sound.frames}, which are read."
        )
        header = header._replace(frames=None)
    return header._replace(frame_rate=(sound.sound.rates[0] or 0) / sound.per_frame)


def _segments(record: Header) -> tuple[list[Channel], list[_Segment]]:
    """The record's channels and stretches. A first segment of length 0 only lists channels."""
    total = sum(length for _, length in record.segments)
    if record.frames and record.frames > total:
        raise ValueError(
            f"the header promises {record.frames} samples, but its segments hold {total}. "
            "Copy it again, or correct its first line."
        )
    by_name = record.segments[0][1] == 0
    layout: list[Channel] = []
    segments = []
    start = 0
    for name, frames in record.segments:
        if name != NO_FILE:
            path = beside(record.path, name + ".hea")
            try:
                header = read_header(path)
                layout = layout or header.channels
                if frames:
                    _check_segment(header, record, frames)
                    rows = _rows(header.channels, layout, by_name)
                    files = signal_files(header)
                    segments.append(_Segment(start, frames, header.channels, rows, files))
            except ValueError as error:
                raise ValueError(f"in its segment {os.path.basename(path)}, {error}") from error
        start += frames
    return layout, segments


def _check_segment(segment: Header, record: Header, frames: int) -> None:
    if segment.segments:
        fault = "there are segments again"
    elif segment.frame_rate and record.frame_rate not in (None, segment.frame_rate):
        fault = f"the rate is {segment.frame_rate:g} Hz, not the record's {record.frame_rate:g}"
    elif (segment.frames or frames) < frames:
        fault = f"there are {segment.frames} samples, not the {frames} that the record lists"
    else:
        return
    raise ValueError(f"{fault}. Check that it belongs to this record.")


def _rows(channels: list[Channel], layout: list[Channel], by_name: bool) -> list[int]:
    """Where a segment's channels belong in the record; -1 for one that the layout omits."""
    if by_name:
        free: list[str | None] = [channel.name for channel in layout]
        rows = []
        for channel in channels:
            rows.append(free.index(channel.name) if channel.name in free else -1)
            if rows[-1] >= 0:
                free[rows[-1]] = None
    else:
        rows = list(range(len(layout)))
    if len(rows) != len(channels) or any(
        row >= 0 and layout[row].per_frame != channel.per_frame
        for row, channel in zip(rows, channels, strict=True)
    ):
        raise ValueError(
            "the channels differ in number or rate from the first segment's. "
            "Check that it belongs to this record."
        )
    return rows


def _common_units(layout: list[Channel], segments: list[_Segment]) -> list[str]:
    seen: dict[int, dict[str, str]] = {}
    for segment in segments:
        for row, channel in zip(segment.rows, segment.channels, strict=True):
            seen.setdefault(row, {})[channel.unit or _DEFAULT_UNIT] = channel.unit
    units = []
    for row, channel in enumerate(layout):
        stated = seen.get(row, {"": channel.unit})
        if len(stated) > 1:
            warn(
                f"the segments give {channel.name} in different units ({', '.join(stated)}). "
                "Its values are left as they are, and its unit is `mixed`."
            )
        units.append("mixed" if len(stated) > 1 else next(iter(stated.values())))
    return units
