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
    Signal,
    bridged,
    has_gaps,
    runs,
)
from stages.common.arguments import checked
from stages.common.items import as_recording, check_size, shaped_like
from stages.common.waveforms import ForWaveforms
from stages.standardization.rates import by_fft, by_lines, by_polyphase, by_soxr, factors

Method = Literal["soxr", "poly", "fft", "linear"]

_WAYS = {"soxr": by_soxr, "poly": by_polyphase, "fft": by_fft, "linear": by_lines}
_SAMPLES_AT_ONCE = 1 << 21
_ROWS_AT_ONCE = 32
_MOST_UP, _MOST_DOWN = 1_000, 100_000


class Resample(ForWaveforms, BatchStage):
    """Resampling: downsample or upsample to another rate, by any ratio and without delay.

    What the lower rate cannot carry is filtered out first: the band up to 45% of that rate is
    kept. Events and gaps keep their times, to the nearest sample. None is lost, so two events
    may come to share a sample.
    """

    use: Literal["resample"]
    fs: float = Field(gt=0, le=1_000_000, description="The new sampling rate, in Hz.")
    method: Method = Field(
        "soxr",
        description="For a published recipe: `poly` is SciPy's `resample_poly`, `fft` its "
        "`resample`, and `linear` draws straight lines from the first sample to the last, "
        "with no filter.",
    )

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
        if self.method != "poly":
            return np.maximum(1, (lengths * (self.fs / fs) + 0.5).astype(np.int64))
        rates, which = np.unique(fs, return_inverse=True)
        up, down = np.array([factors(rate, self.fs) for rate in rates.tolist()])[which].T
        return -(-lengths * up // down)

    def _ratios(self, lengths: Any, fs: Any) -> Any:
        """New samples for each old one. Two methods fit the signal to its rounded length."""
        if self.method == "fft":
            return self._lengths(lengths, fs) / lengths
        if self.method == "linear":
            return (self._lengths(lengths, fs) - 1) / np.maximum(lengths - 1, 1)
        return self.fs / fs

    def _resampled(self, batch: Batch) -> Batch:
        old, new = batch.lengths, self._lengths(batch.lengths, batch.fs)
        ratios = self._ratios(old, batch.fs)

        def move(samples: Any, items: Any) -> Any:
            places = samples * ratios[items]
            if self.method == "soxr":
                return places
            return np.where(samples < old[items], places, new[items])  # The end stays the end.

        groups = ((at, self._signals(signal, batch.fs[at[0]])) for at, signal in batch.groups())
        result = batch.retimed(groups, move, fs=self.fs)
        drifts = np.abs(ratios - self.fs / batch.fs) * (old - 1) > 1 + 1e-6
        if not drifts.any():
            return result
        # Over a sample off the clock, masks and borrowed events would miss their waves.
        times = [batch.time_map(item) for item in range(len(batch))]
        for item in np.flatnonzero(drifts).tolist():
            ends = [0, old.item(item) - 1], [0, new.item(item) - 1]
            times[item] = times[item].after_moving(*ends, fs=self.fs)
        return result.with_warps([time.warp for time in times])

    def _signals(self, signal: Signal, fs: np.float64) -> Signal:
        if fs == self.fs:
            return signal
        length = signal.shape[2]
        result = np.empty((*signal.shape[:2], self._lengths(length, fs)), np.float32)
        rows, new_rows = (each.reshape(-1, each.shape[2]) for each in (signal, result))
        if self.method == "soxr":
            step = max(signal.shape[1], _ROWS_AT_ONCE)  # It keeps buffers for each row.
        else:
            step = max(1, _SAMPLES_AT_ONCE // length)
        for part in (slice(first, first + step) for first in range(0, len(rows), step)):
            _WAYS[self.method](bridged(rows[part]), new_rows[part], float(fs), self.fs)
        for row, new_row in zip(rows, new_rows, strict=True) if has_gaps(rows) else ():
            _restore_gaps(row, new_row, float(self._ratios(length, fs)))
        return result

    def methods(self) -> str:
        how = {
            "soxr": "with an anti-aliasing filter (soxr)",
            "poly": "with a polyphase filter (SciPy's `resample_poly`)",
            "fft": "by the Fourier method (SciPy's `resample`)",
            "linear": "by linear interpolation",
        }[self.method]
        return f"Signals were resampled to {self.fs:g} Hz {how}."


def resample(signal: ArrayLike, source_fs: float, fs: float, *, method: Method = "soxr") -> Signal:
    """The signal at another sampling rate. See `Resample`.

    Args:
        signal: `[time]` or `[channels, time]`. NaN is a gap, and keeps its time.
        source_fs, fs: Its present rate and the new one, in Hz.
        method: `soxr`; SciPy's `resample_poly` (`poly`) or `resample` (`fft`); or `linear`.

    Returns:
        float32, of the nearest whole length. `poly` rounds it up, as SciPy does.

    Example:
        >>> slower = resample(ecg, 500, 400, method="poly")
    """
    stage = checked(Resample, fs=fs, method=method)
    return shaped_like(signal, stage.apply(as_recording(signal, source_fs), Context()))


def _restore_gaps(row: Signal, result: Signal, ratio: float) -> None:
    """Each gap keeps its time, and at least one sample."""
    starts, ends = np.rint(np.multiply(runs(np.isnan(row)), ratio)).astype(np.int64)
    starts = np.minimum(starts, len(result) - 1)
    if np.isnan(row[-1]):
        ends[-1] = len(result)
    for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
        result[start : max(end, start + 1)] = np.nan
