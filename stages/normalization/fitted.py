"""The statistics of a whole split, for `normalize` with `fit`."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from pipeline_engine import Batch, Floats, Summary, voltage_unit, warn
from stages.common.arguments import as_signal
from stages.normalization.moments import Moments, extremes
from stages.standardization.leads import lead_key

FORMAT = "cardiopipe-normalize"


def summarize_channels(batches: Iterable[Batch]) -> Summary:
    """The moments and extremes of each channel, over all items of one recording."""
    parts, first = [], None
    for batch in batches:
        first = first or batch.replace(samples=batch.samples[:0].copy())
        part = np.empty((5, len(batch), len(batch.channels)))
        for positions, signal in batch.groups(by_rate=False):
            part[:, positions] = (*Moments.of(as_signal(signal, 3)), *extremes(signal))
        parts.append(part)
    if first is None:
        return {}
    *sums, lowest, highest = np.concatenate(parts, axis=1)
    moments = Moments(*sums).pooled()
    return {
        "channels": np.array(first.channels, str),
        "units": np.array(first.units, str),
        "moments": np.array(moments),
        "min": np.fmin.reduce(lowest),
        "max": np.fmax.reduce(highest),
    }


def learn_statistics(summaries: Sequence[Summary], per_channel: bool) -> dict[str, Any]:
    """The pooled statistics: lists with a value for each channel, or with one for all.

    Recordings that do not go with the split's commonest channels and units do not count. They fail
    by name when the statistics are applied, so that one odd recording does not stop the rest.
    """
    summaries = [summary for summary in summaries if summary]
    if not summaries:
        raise ValueError("the split to `fit` on holds no signal. Name another split.")
    layouts = [(tuple(s["channels"].tolist()), tuple(s["units"].tolist())) for s in summaries]
    channels, units = Counter(layouts).most_common(1)[0][0]
    usual = {"channels": list(channels), "units": list(units), "per_channel": per_channel}
    alike = [s for s, layout in zip(summaries, layouts, strict=True) if not _misfit(*layout, usual)]

    def joined(name: str) -> Floats:
        values = np.concatenate([summary[name] for summary in alike], axis=-1)
        return values.reshape(*values.shape[:-1], -1, len(channels) if per_channel else 1)

    moments = Moments(*joined("moments")).pooled()
    if not moments.samples.all():
        empty = channels[moments.samples.argmin()]
        raise ValueError(
            f"channel {empty} is missing throughout the split to `fit` on. Leave it out with "
            "`select_channels`, or name another split."
        )
    return {
        "format": FORMAT,
        "version": 1,
        **usual,
        "recordings": len(alike),
        "samples": moments.samples.astype(int).tolist(),
        "mean": moments.mean.tolist(),
        "std": moments.std.tolist(),
        "min": np.fmin.reduce(joined("min")).tolist(),
        "max": np.fmax.reduce(joined("max")).tolist(),
    }


def require_alike(batch: Batch, learned: Mapping[str, Any]) -> None:
    """Refuse a recording that the statistics do not describe."""
    if misfit := _misfit(batch.channels, batch.units, learned):
        raise ValueError(misfit)
    if learned["per_channel"] and _folded(batch.channels) != _folded(learned["channels"]):
        warn(
            f"its channels {list(batch.channels)} are scaled, by position, with the "
            f"statistics of {learned['channels']}.",
            len(batch),
        )


def _misfit(channels: Sequence[str], units: Sequence[str], learned: Mapping[str, Any]) -> str:
    """Why statistics do not apply. Other names will do, as lead names often vary in a data set."""
    names, fitted = _folded(channels), _folded(learned["channels"])
    reordered = names != fitted and sorted(names) == sorted(fitted)
    if learned["per_channel"] and (len(names) != len(fitted) or reordered):
        return (
            f"its channels are {list(channels)}, but the statistics were fitted on "
            f"{learned['channels']}. Add `select_channels` before this stage."
        )
    compared = list if learned["per_channel"] else set
    if compared(map(_spelled, units)) != compared(map(_spelled, learned["units"])):
        return (
            f"its units are {list(units)}, but the statistics were fitted on "
            f"{learned['units']}. Add `convert_units` before this stage."
        )
    return ""


def _folded(names: Sequence[str]) -> list[str]:
    return list(map(lead_key, names))


def _spelled(unit: str) -> str:
    return voltage_unit(unit) or unit
