"""Change the sampling rate."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from pipeline_engine import Context, Floats, Recording, Signal, Stage, bridged, has_gaps, runs
from stages.common.arguments import checked
from stages.common.items import as_recording, check_size, shaped_like

_BLOCK = 1 << 17
_MOST_UP, _MOST_DOWN = 1_000, 100_000


class Resample(Stage):
    """Bring the signal to another sampling rate, by any ratio and without delay.

    What the lower rate cannot carry is filtered out first: the band up to 45% of that rate is
    kept. Events and gaps keep their times, to the nearest sample. None is lost, so two events
    may come to share a sample.
    """

    use: Literal["resample"]
    fs: float = Field(gt=0, le=1_000_000, description="The new sampling rate, in Hz.")

    def apply(self, recording: Recording, context: Context) -> Recording:
        if recording.fs == self.fs:
            return recording
        ratio = self.fs / recording.fs
        if not 1 / _MOST_DOWN <= ratio <= _MOST_UP:
            raise ValueError(
                f"{self.fs:g} Hz is too far from this recording's {recording.fs:g} Hz: the rate "
                f"can rise {_MOST_UP:,} times and fall {_MOST_DOWN:,} times. Check `fs`."
            )
        length = max(1, int(recording.length * ratio + 0.5))
        check_size(length * len(recording.signal), "Lower `fs`.", context)
        result = np.empty((len(recording.signal), length), np.float32)
        _convert(bridged(recording.signal), result, recording.fs, self.fs)
        if has_gaps(recording.signal):
            for row, new_row in zip(recording.signal, result, strict=True):
                _restore_gaps(row, new_row, ratio)
        return recording.retimed(result, self.fs, lambda samples: samples * ratio)

    def methods(self) -> str:
        return f"Signals were resampled to {self.fs:g} Hz with an anti-aliasing filter (soxr)."


def resample(signal: ArrayLike, source_fs: float, fs: float) -> Signal:
    """`signal`, which was sampled at `source_fs`, at the rate `fs`. See `Resample`."""
    stage = checked(Resample, fs=fs)
    return shaped_like(signal, stage.apply(as_recording(signal, source_fs), Context()))


def _convert(signal: Floats, result: Signal, source_fs: float, fs: float) -> None:
    """Fill `result`, block by block so that float64 costs no memory.

    soxr takes the signal to be 0 beyond its ends, and would ring at that step. So the straight
    line from the first sample to the last goes around the filter.
    """
    import soxr

    channels, length = signal.shape
    first = signal[:, :1].astype(np.float64)
    slope = (signal[:, -1:] - first) / max(1, length - 1)
    stream = soxr.ResampleStream(source_fs, fs, channels, dtype="float64", quality="HQ")
    block = max(1, int(_BLOCK / channels * min(1, source_fs / fs)))
    done = 0
    for start in range(0, length, block):
        piece = signal[:, start : start + block]
        count, last = piece.shape[1], start + block >= length
        # With these few zeros at the end soxr gives enough, however it rounds its length.
        level = np.zeros((count + last * (int(source_fs / fs) + 1), channels))
        level[:count] = (piece - (first + slope * np.arange(start, start + count))).T
        made = stream.resample_chunk(level, last)[: result.shape[1] - done]
        line = first + slope * (source_fs / fs) * np.arange(done, done + len(made))
        result[:, done : done + len(made)] = made.T + line
        done += len(made)


def _restore_gaps(row: Signal, result: Signal, ratio: float) -> None:
    """Each gap keeps its time, and at least one sample."""
    starts, ends = np.rint(np.multiply(runs(np.isnan(row)), ratio)).astype(np.int64)
    starts = np.minimum(starts, len(result) - 1)
    if np.isnan(row[-1]):
        ends[-1] = len(result)
    for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
        result[start : max(end, start + 1)] = np.nan
