"""What the window stages share."""

from numpy.typing import ArrayLike

from pipeline_engine import Context, Events, Measures, Recording, Windows, WindowStage
from stages.common.criteria import EVENT_CHANNEL, channels_of
from stages.common.items import as_recording, check_size

MOST_WINDOWS = 3_000_000
"""Of one recording: more than a week's beats. Each takes about a kilobyte besides its samples."""


def check_windows(count: int, samples: int, mend: str, context: Context) -> None:
    """Refuse too many windows, or too many samples in all, before any is cut."""
    if count > MOST_WINDOWS:
        raise ValueError(
            f"there would be {count:,} windows, and the limit is {MOST_WINDOWS:,}. {mend}"
        )
    check_size(samples, mend, context)


def cut_array(stage: WindowStage, signal: ArrayLike, fs: float, events: Events | None) -> Windows:
    """Apply a stage to a plain array. The windows carry the table under the name `events`."""
    recording = as_recording(signal, fs, events={} if events is None else {"events": events})
    windows = stage.apply(recording, Context())
    return Windows(
        window.replace(signal=window.signal.copy(), window=number)
        for number, window in enumerate(windows)
    )


def measures_by_channel(recording: Recording, table: Events) -> dict[str, Measures]:
    """A window's measures, by the channel of the event that it is cut at.

    Where the table has several channels they name it, so that alignment can keep to it.
    """
    owners = channels_of(table.channel)
    if len(owners) < 2:
        return dict.fromkeys(["", *owners], recording.measures)
    named = {owner: {**recording.measures, EVENT_CHANNEL: owner} for owner in owners}
    return {"": recording.measures, **named}
