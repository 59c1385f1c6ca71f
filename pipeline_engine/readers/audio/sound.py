"""WAV and FLAC files. Integer samples are scaled to -1..1."""

import os
from typing import BinaryIO, Literal

import numpy as np
import soundfile

from pipeline_engine.core.notes import warn
from pipeline_engine.core.recording import Signal
from pipeline_engine.formats.reading import Contents
from pipeline_engine.readers.damage import library_errors
from pipeline_engine.readers.limits import check_complete, check_size

_PIECE = 1 << 18
_STREAMED = (0x7FFFFFFF, 0x7FFFF000, 0xFFFFFFFF)
"""Sizes that programs write when they cannot go back to fill in the true one."""


def read_sound(path: str) -> Contents:
    """The channels of a sound file, which have neither names nor units."""
    return open_sound(path)[0]


def open_sound(path: str) -> tuple[Contents, int]:
    """The same, and the samples in each channel."""
    size = os.path.getsize(path)
    with open(path, "rb") as file:
        _check_wav_size(file, size)
    with library_errors("sound"), soundfile.SoundFile(os.fsencode(path)) as sound:
        count, fs, frames = sound.channels, float(sound.samplerate), sound.frames

    def load(rows: list[int]) -> Signal:
        check_size(len(rows) * frames, size)
        signal = np.empty((len(rows), frames), np.float32)
        done = 0
        kind = f"sound of {frames} samples in {size} bytes"
        with library_errors(kind), soundfile.SoundFile(os.fsencode(path)) as sound:
            while len(piece := sound.read(max(_PIECE // count, 1), "float32", always_2d=True)):
                signal[:, done : done + len(piece)] = piece.T[rows]
                done += len(piece)
        if done < frames:
            raise ValueError(
                f"it is truncated: the header promises {frames} samples, but the file has {done}. "
                "Copy or download it again."
            )
        return signal

    return Contents([""] * count, [""] * count, [fs] * count, load), frames


def _check_wav_size(file: BinaryIO, size: int) -> None:
    """Refuse a truncated WAV file, of which libsndfile would silently read what is left."""
    magic = file.read(12)[:4]
    if magic not in (b"RIFF", b"RIFX", b"RF64"):
        return
    order: Literal["big", "little"] = "big" if magic == b"RIFX" else "little"
    long_size = None
    for _ in range(10_000):
        head = file.read(8)
        if len(head) < 8:
            return
        name, length, start = head[:4], int.from_bytes(head[4:], order), file.tell()
        if name == b"ds64":
            long_size = int.from_bytes(file.read(16)[8:], order)
        elif name == b"data":
            if long_size is None and length in _STREAMED:
                warn("the WAV header states no length, so the file is read to its end.")
            else:
                check_complete(start + (long_size or length), size)
            return
        file.seek(start + length + length % 2)
