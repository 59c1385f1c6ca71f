"""The statistics of a whole split, for `normalize` with `fit`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pipeline_engine.recording import Recording
from pipeline_engine.stage import Summary
from stages.denoising.arguments import as_signal
from stages.normalization.moments import Moments, extremes

FORMAT = "cardiopipe-normalize"


def summarize_channels(items: Sequence[Recording]) -> Summary:
    """The moments and extremes of each channel, over all items of one recording."""
    if not items:
        return {}
    signals = [as_signal(item.signal) for item in items]
    moments = Moments(*np.stack([Moments.of(signal) for signal in signals], axis=1)).pooled()
    lowest, highest = np.stack([extremes(signal) for signal in signals], axis=1)
    return {
        "channels": np.array(items[0].channels, str),
        "units": np.array(items[0].units, str),
        "moments": np.array(moments),
        "min": np.fmin.reduce(lowest),
        "max": np.fmax.reduce(highest),
    }


def learn_statistics(summaries: Sequence[Summary], per_channel: bool) -> dict[str, Any]:
    """The pooled statistics: lists with a value for each channel, or with one for all.

    Only recordings with the split's commonest channels and units count. The others fail by name
    when the statistics are applied, so that one odd recording does not stop the rest.
    """
    summaries = [summary for summary in summaries if summary]
    if not summaries:
        raise ValueError("the split to `fit` on holds no signal. Name another split.")
    layouts = [_layout(summary["channels"], summary["units"]) for summary in summaries]
    usual = Counter(layouts).most_common(1)[0][0]
    alike = [s for s, layout in zip(summaries, layouts, strict=True) if layout == usual]
    channels = alike[0]["channels"].tolist()
    shape = (-1, len(channels) if per_channel else 1)
    parts = np.stack([summary["moments"] for summary in alike], axis=1)
    moments = Moments(*parts.reshape(3, *shape)).pooled()
    if not moments.samples.all():
        empty = channels[moments.samples.argmin()]
        raise ValueError(
            f"channel {empty} is missing throughout the split to `fit` on. Leave it out with "
            "`select_channels`, or name another split."
        )
    return {
        "format": FORMAT,
        "version": 1,
        "channels": channels,
        "units": alike[0]["units"].tolist(),
        "per_channel": per_channel,
        "recordings": len(alike),
        "samples": moments.samples.astype(int).tolist(),
        "mean": moments.mean.tolist(),
        "std": moments.std.tolist(),
        "min": np.fmin.reduce(np.reshape([s["min"] for s in alike], shape)).tolist(),
        "max": np.fmax.reduce(np.reshape([s["max"] for s in alike], shape)).tolist(),
    }


def require_alike(recording: Recording, learned: Mapping[str, Any]) -> None:
    """Refuse a recording that the statistics do not describe."""
    channels, units = _layout(recording.channels, recording.units)
    fitted_channels, fitted_units = _layout(learned["channels"], learned["units"])
    if channels != fitted_channels:
        raise ValueError(
            f"its channels are {list(recording.channels)}, but the statistics were fitted on "
            f"{learned['channels']}. Add `select_channels` before this stage."
        )
    if units != fitted_units:
        raise ValueError(
            f"its units are {list(units)}, but the statistics were fitted on "
            f"{learned['units']}. Add `convert_units` before this stage."
        )


def _layout(channels: Any, units: Any) -> tuple[tuple[str, ...], tuple[str, ...]]:
    return tuple(name.casefold() for name in channels), tuple(map(str, units))
