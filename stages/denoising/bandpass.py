"""Keep one band of frequencies."""

from typing import Literal, Self

from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from pipeline_engine import Floats, RowStage, Signal
from stages.common.arguments import as_rate, checked
from stages.denoising.sections import butterworth, zero_phase


class Bandpass(RowStage):
    """Remove drift below `low_hz` and noise above `high_hz`, without moving any wave.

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
        4, ge=1, le=20, description="Of each edge, in one pass. Higher is steeper, and rings more."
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

    def transform_rows(self, rows: Signal, fs: float) -> Floats:
        return bandpass(rows, fs, self.low_hz, self.high_hz, self.order)

    def methods(self) -> str:
        low, high = self.low_hz, self.high_hz
        if low and high:
            band = f"band-pass filtered from {low:g} to {high:g} Hz"
        else:
            band = f"{'high' if low else 'low'}-pass filtered at {low or high:g} Hz"
        return (
            f"Signals were {band} with a Butterworth filter of order {self.order}, "
            "applied forwards and backwards for zero phase."
        )


def bandpass(
    signal: ArrayLike,
    fs: float,
    low_hz: float | None = 0.5,
    high_hz: float | None = 45.0,
    order: int = 4,
) -> Floats:
    """A zero-phase Butterworth filter, as SciPy's `sosfiltfilt`. Either edge may be None."""
    band = checked(Bandpass, low_hz=low_hz, high_hz=high_hz, order=order)
    return zero_phase(signal, butterworth(as_rate(fs), band.low_hz, band.high_hz, band.order))
