"""Change the sampling rate."""

from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from pipeline_engine import (
    Batch,
    BatchStage,
    Context,
    Floats,
    Signal,
    bridged,
    has_gaps,
    runs,
)
from stages.common.arguments import checked
from stages.common.items import as_recording, check_size, shaped_like

_BLOCK = 1 << 17
_ROWS_AT_ONCE = 32
_MOST_UP, _MOST_DOWN = 1_000, 100_000


class Resample(BatchStage):
    """Bring the signal to another sampling rate, by any ratio and without delay.

    What the lower rate cannot carry is filtered out first: the band up to 45% of that rate is
    kept. Events and gaps keep their times, to the nearest sample. None is lost, so two events
    may come to share a sample.
    """

    use: Literal["resample"]
    fs: float = Field(gt=0, le=1_000_000, description="The new sampling rate, in Hz.")

    def apply_batch(self, batch: Batch, context: Context) -> Iterator[Batch]:
        if (batch.fs == self.fs).all():
            yield batch
            return
        for fs in (batch.fs.min(), batch.fs.max()):
            if not 1 / _MOST_DOWN <= self.fs / fs <= _MOST_UP:
                raise ValueError(
                    f"{self.fs:g} Hz is too far from this recording's {fs:g} Hz: the rate can "
                    f"rise {_MOST_UP:,} times and fall {_MOST_DOWN:,} times. Check `fs`."
                )
        lengths = self._lengths(batch.lengths, batch.fs)
        check_size(int(lengths.sum()) * len(batch.channels), "Lower `fs`.")
        yield from map(self._resampled, batch.pieces(lengths))

    def _lengths(self, lengths: Any, fs: Any) -> Any:
        return np.maximum(1, (lengths * (self.fs / fs) + 0.5).astype(np.int64))

    def _resampled(self, batch: Batch) -> Batch:
        ratios = self.fs / batch.fs
        groups = ((at, self._signals(signal, batch.fs[at[0]])) for at, signal in batch.groups())
        return batch.retimed(groups, lambda samples, items: samples * ratios[items], fs=self.fs)

    def _signals(self, signal: Signal, fs: np.float64) -> Signal:
        if fs == self.fs:
            return signal
        result = np.empty((*signal.shape[:2], self._lengths(signal.shape[2], fs)), np.float32)
        rows, new_rows = (each.reshape(-1, each.shape[2]) for each in (signal, result))
        step = max(signal.shape[1], _ROWS_AT_ONCE)  # soxr keeps buffers for each row.
        for part in (slice(first, first + step) for first in range(0, len(rows), step)):
            _convert(bridged(rows[part]), new_rows[part], float(fs), self.fs)
        for row, new_row in zip(rows, new_rows, strict=True) if has_gaps(rows) else ():
            _restore_gaps(row, new_row, float(self.fs / fs))
        return result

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
