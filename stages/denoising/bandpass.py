"""Keep one band of frequencies."""

from typing import Literal, Self

from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from pipeline_engine import Floats, RowStage, Signal
from stages.common.arguments import DefaultInt, as_rate, checked
from stages.common.waveforms import ForWaveforms
from stages.denoising.fir import windowed_sinc, zero_phase_fir
from stages.denoising.sections import Edges, butterworth, elliptic, zero_phase

Design = Literal["butter", "fir", "ellip"]

_ORDER = DefaultInt(4)
_HIGHEST_RECURSIVE_ORDER = 20


class Bandpass(ForWaveforms, RowStage):
    """Band-pass, high-pass or low-pass filter: keep `low_hz` to `high_hz`, with zero phase.

    A Butterworth filter runs forwards and backwards, so half the amplitude remains at each edge.
    It needs about `1 / low_hz` seconds to settle at either end: filter before cutting windows.
    The defaults suit ECG; heart sounds lie between about 25 and 400 Hz.
    """

    use: Literal["bandpass"]
    low_hz: float | None = Field(
        0.5, gt=0, description="The lower edge in Hz; null keeps all below `high_hz`."
    )
    high_hz: float | None = Field(
        45.0, gt=0, description="The upper edge in Hz; null keeps all above `low_hz`."
    )
    order: int = Field(
        4,
        ge=1,
        le=10_000,
        description="Of each edge, in one pass, up to 20. Higher is steeper, and rings more. "
        "`fir` needs it stated, and has one tap more.",
    )
    design: Design = Field(
        "butter", description="Butterworth, SciPy's `firwin` (Hamming window), or elliptic."
    )
    ripple_db: float = Field(
        0.5, ge=0.001, le=20, description="For `ellip`: the ripple in the band, in dB a pass."
    )
    stop_db: float = Field(
        40.0, gt=0, le=200, description="For `ellip`: the least damping outside it, in dB a pass."
    )
    edges: Edges = Field(
        "odd", description="How the signal is continued beyond its ends: SciPy's `padtype`."
    )

    @model_validator(mode="after")
    def _has_a_band(self) -> Self:
        if self.low_hz is None and self.high_hz is None:
            raise ValueError("`low_hz` and `high_hz` are both null. Give at least one edge.")
        if self.low_hz and self.high_hz and self.low_hz >= self.high_hz:
            raise ValueError(
                f"`low_hz` is {self.low_hz:g}, but must be below `high_hz`, which is "
                f"{self.high_hz:g}. For a high-pass, set `high_hz` to null."
            )
        return self

    @model_validator(mode="after")
    def _can_be_designed(self) -> Self:
        if self.design != "fir" and self.order > _HIGHEST_RECURSIVE_ORDER:
            raise ValueError(
                f"`order` is {self.order}, but must be at most {_HIGHEST_RECURSIVE_ORDER}. "
                "Lower it, or set `design: fir`."
            )
        if self.design == "fir" and "order" not in self.model_fields_set:
            raise ValueError("`design: fir` needs an `order`: the number of taps, less one.")
        if self.design == "fir" and self.high_hz is None and self.order % 2:
            raise ValueError(f"a `fir` high-pass needs an even `order`, such as {self.order + 1}.")
        if self.design == "ellip" and self.stop_db <= self.ripple_db:
            raise ValueError("`stop_db` must be above `ripple_db`.")
        return self

    def transform_rows(self, rows: Signal, fs: float) -> Floats:
        return _filtered(rows, fs, self)

    def methods(self) -> str:
        low, high = self.low_hz, self.high_hz
        if low and high:
            band = f"band-pass filtered from {low:g} to {high:g} Hz"
        else:
            band = f"{'high' if low else 'low'}-pass filtered at {low or high:g} Hz"
        design = {
            "butter": "a Butterworth filter",
            "fir": "a Hamming-windowed FIR filter",
            "ellip": f"an elliptic filter ({self.ripple_db:g} dB ripple, {self.stop_db:g} dB "
            "attenuation)",
        }[self.design]
        padding = f", with {self.edges} padding" * (self.edges != "odd")
        return (
            f"Signals were {band} with {design} of order {self.order}, "
            f"applied forwards and backwards for zero phase{padding}."
        )


def bandpass(
    signal: ArrayLike,
    fs: float,
    low_hz: float | None = 0.5,
    high_hz: float | None = 45.0,
    order: int = _ORDER,
    *,
    design: Design = "butter",
    ripple_db: float = 0.5,
    stop_db: float = 40.0,
    edges: Edges = "odd",
) -> Floats:
    """A zero-phase filter: SciPy's `sosfiltfilt`, or `filtfilt` for `design="fir"`.

    Args:
        signal: `[time]` or `[channels, time]`. NaN is a gap, and stays one.
        fs: The sampling rate, in Hz.
        low_hz, high_hz: The edges of the band, in Hz. Either may be None.
        order: Of each edge, in one pass. `fir` needs it stated, and has `order + 1` taps.
        design: SciPy's `butter`, `firwin` or `ellip`.
        ripple_db, stop_db: `ellip`'s `rp` and `rs`.
        edges: SciPy's `padtype`.

    Returns:
        An array of the same shape; float32 stays float32.

    Example:
        >>> cleaned = bandpass(ecg, 500, 0.8, None, 3, design="ellip", edges="constant")
    """
    given = checked(
        Bandpass,
        low_hz=low_hz,
        high_hz=high_hz,
        order=order,
        design=design,
        ripple_db=ripple_db,
        stop_db=stop_db,
        edges=edges,
    )
    return _filtered(signal, as_rate(fs), given)


def _filtered(signal: ArrayLike, fs: float, given: Bandpass) -> Floats:
    band = fs, given.low_hz, given.high_hz, given.order
    if given.design == "fir":
        return zero_phase_fir(signal, windowed_sinc(*band), given.edges)
    if given.design == "ellip":
        return zero_phase(signal, elliptic(*band, given.ripple_db, given.stop_db), given.edges)
    return zero_phase(signal, butterworth(*band), given.edges)
