"""Sound files, by libsndfile. Integer samples are scaled to -1..1."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
import soundfile

from pipeline_engine.core.notes import warn
from pipeline_engine.core.recording import Signal
from pipeline_engine.formats.reading import Contents
from pipeline_engine.readers.audio.containers import Opener, check_container
from pipeline_engine.readers.damage import library_errors
from pipeline_engine.readers.limits import check_size

_PIECE = 1 << 18
_UNKNOWN_LENGTH = 1 << 62
"""libsndfile states more where a file states none."""


class _Stream(soundfile.SoundFile):  # type: ignore[misc]
    def seekable(self) -> bool:
        """Or soundfile seeks after each read, which fails in a FLAC file without a length."""
        return False


def read_sound(path: str) -> Contents:
    """The channels of a sound file, which have neither names nor units."""
    return open_sound(path)[0]


def open_sound(path: str) -> tuple[Contents, int]:
    """The same, and the samples in each channel."""
    size = os.path.getsize(path)
    with open(path, "rb") as file:
        opener = check_container(file, size)
    with _opened(path, opener, "sound") as sound:
        count, fs, frames = sound.channels, float(sound.samplerate), sound.frames
        is_mp3 = sound.format == "MP3"
    if is_mp3 or frames > _UNKNOWN_LENGTH:  # An MP3 file's length may be an estimate.
        frames = _counted(path, opener, size, frames)

    def load(rows: list[int]) -> Signal:
        check_size(len(rows) * frames, size)
        signal = np.empty((len(rows), frames), np.float32)
        done = 0
        with _opened(path, opener, f"sound of {frames} samples in {size} bytes") as sound:
            for piece in _pieces(sound):
                signal[:, done : done + len(piece)] = piece.T[rows]
                done += len(piece)
        if done < frames:
            raise ValueError(
                f"it is truncated: the header promises {frames} samples, but the file has {done}. "
                "Copy or download it again."
            )
        return signal

    return Contents([""] * count, [""] * count, [fs] * count, load), frames


def library_path(path: str) -> str | bytes:
    """soundfile opens a path of Windows only from text, and one that is no UTF-8 only as bytes."""
    return os.fsencode(path) if any("\udc80" <= letter <= "\udcff" for letter in path) else path


@contextmanager
def _opened(path: str, opener: Opener | None, kind: str) -> Iterator[_Stream]:
    with ExitStack() as stack:
        source = stack.enter_context(opener(path)) if opener else library_path(path)
        with library_errors(kind), _Stream(source) as sound:
            yield sound


def _pieces(sound: _Stream) -> Iterator[Signal]:
    while len(piece := sound.read(max(_PIECE // sound.channels, 1), "float32", always_2d=True)):
        yield piece


def _counted(path: str, opener: Opener | None, size: int, stated: int) -> int:
    frames = 0
    with _opened(path, opener, "sound") as sound:
        for piece in _pieces(sound):
            frames += len(piece)
            if frames > 100 * size + 10**8:  # Far past what `check_size` allows.
                return frames
    if not opener and frames < stated < _UNKNOWN_LENGTH:
        warn(f"it holds {frames:,} of the {stated:,} samples that it states, so it is truncated.")
    return frames
