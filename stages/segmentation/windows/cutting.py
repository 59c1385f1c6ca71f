"""What the window stages share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline_engine import Context, Events, ItemEvents, Windows, WindowStage
from stages.common.criteria import EVENT_CHANNEL, channels_of
from stages.common.items import Integers, as_recording, check_size

MOST_WINDOWS = 3_000_000
"""Of one recording: more than a week's beats."""


def check_windows(count: int, samples: int, mend: str) -> None:
    """Refuse too many windows, or too many samples in all, before any is cut."""
    if count > MOST_WINDOWS:
        raise ValueError(
            f"there would be {count:,} windows, and the limit is {MOST_WINDOWS:,}. {mend}"
        )
    check_size(samples, mend)


def cut_array(stage: WindowStage, signal: ArrayLike, fs: float, events: Events | None) -> Windows:
    """Apply a stage to a plain array. The windows carry the table under the name `events`."""
    recording = as_recording(signal, fs, events={} if events is None else {"events": events})
    windows = stage.apply(recording, Context())
    return Windows(
        window.replace(signal=window.signal.copy(), window=number)
        for number, window in enumerate(windows)
    )


def event_columns(table: ItemEvents, rows: Integers) -> dict[str, NDArray[Any]]:
    """The columns of the windows that are cut at these events.

    Where an item's table has several channels they name the event's, so that alignment can keep
    to it.
    """
    columns: dict[str, NDArray[Any]] = {n: c[rows] for n, c in table.events.columns.items()}
    if len(channels_of(table.events.channel)) > 1:
        named = table.where(table.events.channel != "")
        changes = (np.diff(named.item) == 0) & (
            named.events.channel[1:] != named.events.channel[:-1]
        )
        channel = table.events.channel[rows]
        shown = np.isin(table.item[rows], named.item[1:][changes]) & (channel != "")
        if shown.any():
            columns[EVENT_CHANNEL] = np.where(shown, channel, None)  # type: ignore[call-overload]
    return columns
