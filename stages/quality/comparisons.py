"""Which found events are held against which labels, for beats, waves and heart sounds.

Times are in samples, so that equal distances are exactly equal.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Events, warn
from stages.common.criteria import BEAT_TYPES, among, channels_of, marked_on_several_channels
from stages.quality.matching import Times
from stages.standardization.leads import lead_key

WAVE_TYPES = {"P": ("p",), "QRS": BEAT_TYPES, "T": ("t",)}
"""The types of each wave's peak, in the order of the brackets' numbers."""
BOUNDARIES = tuple(f"{wave}_{side}" for wave in WAVE_TYPES for side in ("on", "off"))
SOUNDS = ("S1", "S2")


class Comparison(NamedTuple):
    point: str
    """One of `BOUNDARIES`; empty for beats and sounds."""
    truth: Times
    found: Times


def beats(found: Events, labels: Events, tolerance: float) -> Iterator[Comparison]:
    """Everything counts but ventricular flutter, from `[` to `]`, which has no beat labels."""
    times = _times(found, BEAT_TYPES)
    opens, closes = _times(labels, ["["]), _times(labels, ["]"])
    if len(closes) and not (len(opens) and opens[0] <= closes[0]):  # It began before the signal.
        opens = np.append(-np.inf, opens)
    ends = np.append(closes, np.inf)[closes.searchsorted(opens)] + 1
    yield Comparison("", _times(labels, BEAT_TYPES), times[~_covered(times, opens, ends)])


def waves(found: Events, labels: Events, tolerance: float) -> Iterator[Comparison]:
    """From a lead's first label to its last, and beyond that only what is near a label.

    A labelled bracket belongs to the peak beside it, whatever its number.
    """
    types = np.concatenate([[""], labels.type, [""]])
    points, peaks = {}, []
    for wave, peak_types in WAVE_TYPES.items():
        rows = np.flatnonzero(among(labels.type, peak_types))
        peaks.append(labels.sample[rows])
        points[f"{wave}_on"] = labels.sample[rows[types[rows] == "("] - 1]
        points[f"{wave}_off"] = labels.sample[rows[types[rows + 2] == ")"] + 1]
    labelled = np.concatenate([*points.values(), *peaks])
    if not len(labelled):
        return
    for position, point in enumerate(BOUNDARIES):
        number, side = divmod(position, 2)
        times, truth = _times(found[found.number == number], ["()"[side]]), 1.0 * points[point]
        inside = (times >= labelled.min()) & (times <= labelled.max())
        yield Comparison(point, truth, times[inside | _near(times, truth, tolerance)])


def sounds(found: Events, labels: Events, tolerance: float) -> Iterator[Comparison]:
    """The centres of S1 and S2, wherever the labels give a state."""
    starts, ends = labels.sample.astype(np.float64), labels.end.astype(np.float64)
    if len(labels) and not among(labels.type, ["SYS", "DIA"]).any():
        # Labels of the sounds alone do not show where they leave off, except at either end.
        starts, ends = starts[:1] - tolerance, ends.max(keepdims=True) + tolerance
    for sound in SOUNDS:
        times = _times(found, [sound], centres=True)
        truth = _times(labels, [sound], centres=True)
        yield Comparison("", truth, times[_covered(times, starts, ends)])


def lead_by_lead(
    found: Events, labels: Events, channels: Sequence[str], fs: float, own_lead_only: bool
) -> Iterator[tuple[Events, Events]]:
    """The found events and the labels of each lead that a reference table speaks of.

    Labels of no single lead are held against the first that has found events. Found beats and
    sounds serve for any lead, unless each lead has its own.
    """
    finders = {lead_key(name): name for name in channels_of(found.channel)}
    first = next((key for key in map(lead_key, channels) if key in finders), None)
    apart = bool(finders) and (own_lead_only or _has_a_set_for_each_lead(found, fs))
    if _has_a_set_for_each_lead(labels, fs):
        parts = [(name, _of_lead(labels, name)) for name in channels_of(labels.channel)]
    else:
        owners = set(labels.channel.tolist())
        parts = [(owners.pop() if len(owners) == 1 else "", labels)]
    for lead, part in parts:
        key = lead_key(lead) if lead else first or next(iter(finders), "")
        if apart and key not in finders:
            warn(f"lead {lead} has labels but no found events, so all its labels are missed.")
        yield _of_lead(found, finders.get(key, "")) if apart else found, part


def _has_a_set_for_each_lead(table: Events, fs: float) -> bool:
    return marked_on_several_channels(table[among(table.type, (*BEAT_TYPES, "S1"))], fs)


def _of_lead(table: Events, lead: str) -> Events:
    return table[among(table.channel, ["", lead])]


def _times(table: Events, types: Sequence[str], centres: bool = False) -> Times:
    chosen = table[among(table.type, types)]
    return (chosen.sample + (chosen.end if centres else chosen.sample)) / 2


def _covered(times: Times, starts: Times, ends: Times) -> NDArray[np.bool_]:
    """Which times lie in one of the stretches, which come in order and may overlap."""
    reach = np.maximum.accumulate(np.append(-np.inf, ends))
    return times < reach[starts.searchsorted(times, "right")]


def _near(times: Times, truth: Times, tolerance: float) -> NDArray[np.bool_]:
    return truth.searchsorted(times + tolerance, "right") > truth.searchsorted(times - tolerance)
