"""Convert between volts, millivolts and microvolts."""

from collections.abc import Sequence
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, field_validator

from pipeline_engine import Batch, BatchStage, Context, Signal, converted, voltage_unit
from stages.common.arguments import checked
from stages.common.items import as_recording, shaped_like
from stages.common.waveforms import ForWaveforms


class ConvertUnits(ForWaveforms, BatchStage):
    """Unit conversion: bring every channel to one unit of voltage, such as mV.

    Letter case does not count, so `MV` is read as millivolts. A channel in any other unit is an
    error: leave it out first with `select_channels`.
    """

    use: Literal["convert_units"]
    to: str = Field("mV", description="The new unit: `V`, `mV`, `uV` (or `µV`) or `nV`.")

    only_changes_samples: ClassVar[bool] = True

    @field_validator("to")
    @classmethod
    def _one_spelling(cls, unit: str) -> str:
        if known := voltage_unit(unit):
            return known
        raise ValueError(f"{unit!r} is no unit of voltage. Give V, mV, uV or nV")

    def apply_batch(self, batch: Batch, context: Context) -> Batch:
        if set(batch.units) == {self.to}:
            return batch

        def in_unit(old: Signal) -> Signal:
            new = np.empty_like(old)
            for row, (name, unit) in enumerate(zip(batch.channels, batch.units, strict=True)):
                if not (known := voltage_unit(unit)):
                    raise ValueError(_cannot_convert(name, unit))
                new[:, row] = converted(old[:, row], known, self.to)
            return new

        groups = ((at, in_unit(signal)) for at, signal in batch.groups(by_rate=False))
        return batch.with_signals(groups, units=(self.to,) * len(batch.units))

    def methods(self) -> str:
        return f"Amplitudes were converted to {self.to}."


def convert_units(signal: ArrayLike, units: str | Sequence[str], to: str = "mV") -> Signal:
    """A signal in another unit of voltage.

    Args:
        signal: `[time]` or `[channels, time]`. NaN is a gap, and stays one.
        units: Its present unit, or one for each channel.
        to: `V`, `mV`, `uV` or `nV`.

    Returns:
        A float32 copy.

    Example:
        >>> millivolts = convert_units(ecg, "uV", "mV")
    """
    recording = as_recording(signal)
    count = len(recording.signal)
    each = (units,) * count if isinstance(units, str) else tuple(units)
    if len(each) != count:
        raise ValueError(f"there are {len(each)} units for {count} channels. Give one for each.")
    stage = checked(ConvertUnits, to=to)
    return shaped_like(signal, stage.apply(recording.replace(units=each), Context()))


def _cannot_convert(channel: str, unit: str) -> str:
    if not unit:
        return f"channel {channel} states no unit. Give it as `units` under `input`."
    if unit == "1":
        return f"channel {channel} is normalized, and has no unit. Convert before `normalize`."
    return (
        f"channel {channel} is in {unit!r}, which is none of V, mV, uV and nV. "
        "Leave it out with `select_channels`."
    )
