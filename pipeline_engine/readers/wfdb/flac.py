"""WFDB's compressed signal files, which are FLAC streams. An offset counts samples in them."""

import os
from collections.abc import Iterator
from typing import Any

from numpy.typing import NDArray

from pipeline_engine.readers.source import library_errors

_SHIFTS = {"PCM_S8": 24, "PCM_16": 16, "PCM_24": 8}
"""libsndfile moves each sample to the top of 32 bits."""


def flac_length(path: str) -> int:
    """The samples in each channel."""
    import soundfile

    with library_errors(f"FLAC from {os.path.basename(path)}"):
        return int(soundfile.info(os.fsencode(path)).frames)


def flac_pieces(
    path: str, channels: int, start: int, stop: int, step: int
) -> Iterator[NDArray[Any]]:
    """The stored integers as `[channels, time]`, `step` samples at a time."""
    import soundfile

    kind = f"FLAC from {os.path.basename(path)}"
    with library_errors(kind), soundfile.SoundFile(os.fsencode(path)) as sound:
        if sound.format != "FLAC" or sound.channels != channels:
            raise ValueError(f"it is {sound.format} with {sound.channels} channels, not {channels}")
        sound.seek(start)
        for at in range(start, stop, step):
            piece = sound.read(min(step, stop - at), "int32", always_2d=True)
            if len(piece) < min(step, stop - at):
                raise ValueError(f"it ends after {at + len(piece)} of {stop} samples")
            yield piece.T >> _SHIFTS[sound.subtype]
