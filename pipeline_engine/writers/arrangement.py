"""How the samples and targets of items lie in an array."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from pipeline_engine.core.batch import Batch
from pipeline_engine.core.flow import Flow
from pipeline_engine.core.parameters import Parameters


class Arrangement(Parameters):
    """The options of every output that holds arrays."""

    layout: Literal["channels_first", "time_first"] = Field(
        "channels_first", description="Whether an item is `[channels, time]` or `[time, channels]`."
    )
    dtype: Literal["float32", "float16"] = Field(
        "float32", description="The samples' type. A value that does not fit is an error."
    )

    def signals(self, batch: Batch) -> NDArray[Any]:
        """Of items of one length. A spectrogram's rows are unfolded into channels and bands."""
        signal: NDArray[Any] = batch.signal
        if batch.bands:
            signal = signal.reshape(len(batch), -1, len(batch.bands), signal.shape[-1])
        if self.dtype == "float16":
            with np.errstate(over="ignore"):
                signal = signal.astype(np.float16)
            if np.isinf(signal).any():
                raise ValueError(
                    f"a sample is {np.nanmax(abs(batch.samples)):.6g} in size, but float16 ends at "
                    "65,504. Add `normalize` or `convert_units`, or remove `dtype`."
                )
        return self._in_layout(signal)

    def targets(self, batch: Batch, flow: Flow) -> Mapping[str, NDArray[Any]]:
        return {
            id: self._in_layout(batch.targets[id])
            if target.per_sample
            else np.ascontiguousarray(batch.targets[id])
            for id, target in flow.targets.items()
        }

    def _in_layout(self, items: NDArray[Any]) -> NDArray[Any]:
        return np.ascontiguousarray(
            np.moveaxis(items, -1, 1) if self.layout == "time_first" else items
        )
