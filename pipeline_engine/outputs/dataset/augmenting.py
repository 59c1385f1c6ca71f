"""Call a user's `augment`, so that it gets what it expects and a mask stays true to its signal."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.outputs.dataset.stores import Store
from pipeline_engine.util.errors import PipelineError


class Augmenter:
    """A function says what it does by two attributes.

    `keeps_time`: every sample still shows the moment that it showed. `channels_first`: it takes
    and gives `[channels, time]`, whatever the output's layout.
    """

    def __init__(self, function: Callable[..., Any], masks: int, several_signals: bool) -> None:
        self.function = function
        while isinstance(function, partial) and not hasattr(function, "keeps_time"):
            function = function.func
        self._channels_first = getattr(function, "channels_first", False)
        self.takes_mask = masks == 1 and not several_signals and _has_mask(self.function)
        if masks and not self.takes_mask and not getattr(function, "keeps_time", False):
            raise PipelineError(
                "`augment` may move or overwrite samples, and the mask would not follow. Put such "
                "transforms into the pipeline's `augment` stage, where it does. For a function of "
                "your own, take `(signal, mask)` and give both back (with one signal and one "
                "mask), or set `function.keeps_time = True`."
            )

    def __call__(self, signal: NDArray[Any], store: Store) -> Any:
        if not (self._channels_first and (store.time_first or store.bands)):
            return self.function(signal)
        unfolded = np.moveaxis(signal, 0, -1) if store.time_first else signal

        def back(rows: NDArray[Any]) -> NDArray[Any]:
            rows = rows.reshape(unfolded.shape)
            return np.ascontiguousarray(np.moveaxis(rows, -1, 0)) if store.time_first else rows

        made = self.function(unfolded.reshape(-1, unfolded.shape[-1]))
        return tuple(map(back, made)) if isinstance(made, tuple) else back(made)

    def with_mask(self, signal: NDArray[Any], mask: NDArray[Any]) -> tuple[Any, Any]:
        made = self.function(signal, mask=mask)
        if not isinstance(made, tuple | list) or len(made) != 2:
            raise PipelineError("`augment` takes a `mask`, so it must give `(signal, mask)`.")
        return made[0], made[1]


def _has_mask(function: Callable[..., Any]) -> bool:
    try:
        return "mask" in inspect.signature(function).parameters
    except (TypeError, ValueError):  # Built-in functions have no signature.
        return False
