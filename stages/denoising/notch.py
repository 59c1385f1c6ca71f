"""Remove the hum of the mains."""

import math
from functools import lru_cache, reduce
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from pipeline_engine import Floats, RowStage, Signal, across_gaps, warn
from stages.common.arguments import as_rate, as_signal, channel_by_channel, checked
from stages.common.waveforms import ForWaveforms
from stages.denoising.sections import Sections, frozen, zero_phase

# In time constants of the notch: how much signal shows the hum, and how far it is continued.
_FITTED, _CONTINUED = 4, 8
_MOST_FITTED = 1 << 15
_FEWEST_CYCLES = 4


class Notch(ForWaveforms, RowStage):
    """Powerline notch filter: remove the 50 or 60 Hz hum of the mains, without moving any wave.

    The mains run at 50 Hz in most of the world, and at 60 Hz in the Americas and parts of Asia:
    the wrong one removes nothing. Heart sounds have much of their own power there, and lose a
    little of it. Beside a spike, such as a pacemaker's, the filter rings.
    """

    use: Literal["notch"]
    hz: float = Field(50.0, ge=1, description="The frequency of the mains in Hz.")
    harmonics: int = Field(
        1, ge=1, le=50, description="How many multiples of `hz` are removed; 1 is `hz` alone."
    )
    quality: float = Field(
        30.0,
        ge=1,
        le=1000,
        description="Each notch's frequency over its width. Higher is narrower, and rings longer.",
    )
    edges: Literal["continue", "odd"] = Field(
        "continue",
        description="`continue` carries the hum on beyond the ends, so that none is left there. "
        "`odd` is SciPy's plain `filtfilt`, for one multiple after the other.",
    )

    def transform_rows(self, rows: Signal, fs: float) -> Floats:
        return notch(rows, fs, self.hz, self.harmonics, self.quality, edges=self.edges)

    def methods(self) -> str:
        top = f" and its multiples up to {self.hz * self.harmonics:g} Hz" * (self.harmonics > 1)
        return (
            f"Mains interference was removed with a zero-phase notch filter at {self.hz:g} Hz{top} "
            f"(quality factor {self.quality:g})."
        )


def notch(
    signal: ArrayLike,
    fs: float,
    hz: float = 50.0,
    harmonics: int = 1,
    quality: float = 30.0,
    *,
    edges: Literal["continue", "odd"] = "continue",
) -> Floats:
    """SciPy's `iirnotch` at each multiple of `hz`, run forwards and backwards.

    Args:
        signal: `[time]` or `[channels, time]`. NaN is a gap, and stays one.
        fs, hz: The sampling rate and the frequency of the mains, in Hz.
        harmonics: How many multiples of `hz` are removed.
        quality: Each notch's frequency over its width.
        edges: `continue` carries the hum on beyond both ends, so that it is removed up to the
            first and last sample. `odd` is plain `filtfilt`.

    Returns:
        An array of the same shape; float32 stays float32.

    Example:
        >>> cleaned = notch(ecg, 500, 60, harmonics=2)
    """
    given = checked(Notch, hz=hz, harmonics=harmonics, quality=quality, edges=edges)
    fs, array = as_rate(fs), as_signal(signal)
    angles = tuple(2 * math.pi * line / fs for line in _lines(given, fs))
    sections = _sections(angles, given.quality)
    if given.edges == "odd":
        return across_gaps(lambda whole: reduce(zero_phase, sections[:, None], whole), array)
    time_constant = 2 * given.quality / angles[0]
    fitted = min(math.ceil(_FITTED * time_constant), array.shape[-1], _MOST_FITTED)
    if fitted * angles[0] < _FEWEST_CYCLES * 2 * math.pi:  # Too short to tell hum from signal.
        return zero_phase(array, sections)
    continued = min(math.ceil(_CONTINUED * time_constant), 2 * _MOST_FITTED)

    def run(row: Floats, _missing: object) -> Floats:
        before = _lead_in(row[:fitted], angles, continued)
        after = _lead_in(row[::-1][:fitted], angles, continued)[::-1]
        longer = np.concatenate([before, row, after], dtype=row.dtype)
        return zero_phase(longer, sections)[continued:-continued]

    return channel_by_channel(run, array)


def _lines(given: Notch, fs: float) -> list[float]:
    lines = [k * given.hz for k in range(1, given.harmonics + 1) if k * given.hz < fs / 2]
    limit = f"this recording's {fs:g} Hz carries only what is below {fs / 2:g}"
    if not lines:
        raise ValueError(f"hz is {given.hz:g}, but {limit}. Remove the stage, or lower `hz`.")
    if len(lines) < given.harmonics:
        warn(f"only {len(lines)} of {given.harmonics} harmonics are removed: {limit}.")
    return lines


@lru_cache(maxsize=64)
def _sections(angles: tuple[float, ...], quality: float) -> Sections:
    rows = []
    for angle in angles:
        width, middle = math.tan(angle / quality / 2), -2 * math.cos(angle)
        rows.append([1, middle, 1, 1 + width, middle, 1 - width])
    return frozen(rows)


def _lead_in(start: Floats, angles: tuple[float, ...], length: int) -> Floats:
    """`length` samples to go before `start`: its hum, on the level of the rest."""
    waves, fit = _hum_model(angles, len(start), length)
    hum = waves @ (fit @ (start - np.float64(start[0])))
    return hum[:length] + (start[0] - hum[length])


@lru_cache(maxsize=4)
def _hum_model(angles: tuple[float, ...], fitted: int, continued: int) -> tuple[Floats, Floats]:
    """Sines and cosines up to sample 0, and the matrix that takes samples to their amounts."""
    phases = np.outer(np.arange(-continued, fitted), angles)
    waves = np.hstack([np.cos(phases), np.sin(phases)])
    # The taper and the straight line keep the heart's own waves and drift out of the fit.
    taper = np.sin(np.linspace(0, np.pi, fitted + 2)[1:-1])
    terms = np.column_stack([waves[continued:], np.ones(fitted), np.linspace(-1, 1, fitted)])
    fit = np.linalg.pinv(terms * taper[:, None], rcond=1e-2) * taper
    return waves[: continued + 1], fit[:-2]
