"""A WAV file as a record's signal file. It is sound: the header adds only the channels' names."""

import os
from typing import NamedTuple

from pipeline_engine.core.recording import Signal
from pipeline_engine.formats.reading import Contents
from pipeline_engine.readers.wfdb.header import Channel, Header


class SoundFile(NamedTuple):
    """Stands in for a `SignalFile`."""

    path: str
    size: int
    rows: list[int]
    frames: int
    per_frame: int
    sound: Contents

    def frames_held(self) -> int:
        return self.frames

    def check_holds(self, frames: int) -> None:
        if self.frames < frames:
            raise ValueError(
                f"the header promises {frames} samples, but {os.path.basename(self.path)} has "
                f"{self.frames}. Check that they belong together."
            )

    def read_into(self, signal: Signal, places: list[int | None]) -> None:
        wanted = {at: place for at, place in enumerate(places) if place is not None}
        if wanted:
            for place, values in zip(wanted.values(), self.sound.load(list(wanted)), strict=True):
                signal[place] = values[: signal.shape[1]]


def is_sound(channel: Channel) -> bool:
    """Whether the channel lies in a WAV file."""
    return channel.file[-4:].lower() == ".wav"


def sound_file(header: Header, path: str, rows: list[int]) -> SoundFile:
    """The WAV file that holds these channels of a record."""
    from pipeline_engine.readers.audio.sound import open_sound

    name, size = os.path.basename(path), os.path.getsize(path)
    try:
        sound, length = open_sound(path)
    except ValueError as error:
        raise ValueError(f"as to its {name}, {error}") from error
    per_frame = header.channels[rows[0]].per_frame
    rate = header.frame_rate * per_frame if header.frame_rate else sound.rates[0]
    if (len(rows), rate) != (len(sound.rates), sound.rates[0]):
        raise ValueError(
            f"the header gives {name} {len(rows)} channels at {rate:g} Hz, but it has "
            f"{len(sound.rates)} at {sound.rates[0]:g} Hz. Correct the header, or remove it."
        )
    return SoundFile(path, size, rows, length // per_frame, per_frame, sound)
