"""Sizes of waves against the PQ level, and their axes in the frontal plane."""

import math
from collections.abc import Mapping

import numpy as np

from pipeline_engine import Signal
from stages.features.beats import Doubles
from stages.features.shapes import sampled
from stages.features.waves.marks import P_OFF, P_ON, QRS_OFF, QRS_ON, T_OFF, T_ON, middle
from stages.standardization.leads import LIMB_LEADS

AMPLITUDES = ("p", "q", "r", "s", "st", "t")
WAVES = {"p": (P_ON, P_OFF), "qrs": (QRS_ON, QRS_OFF), "t": (QRS_OFF, T_OFF)}

_PQ_S = (-0.025, -0.005)
"""From the QRS onset."""
_ST_S = 0.06
"""From the QRS offset."""
_LEAST_R = 0.03
"""Of the complex's size: a smaller rise is noise in a QS complex."""
_MOST_BEATS = 500


def amplitudes(lead: Signal, fs: float, bounds: Doubles, onsets: Doubles) -> dict[str, float]:
    """The medians over beats, signed. `bounds` is `[7, beats]`, and `onsets` are all leads'.

    A Q or an S that is not there is 0. A QS complex counts as Q.
    """
    bounds, level = _some(bounds), _level(lead, fs, _some(onsets))
    qrs = _wave(lead, bounds[QRS_ON], bounds[QRS_OFF]) - level
    r, top = qrs.max(axis=1), qrs.argmax(axis=1)[:, None]
    has_r = r > _LEAST_R * np.ptp(qrs, axis=1)
    before = (np.arange(qrs.shape[1]) <= top) | ~has_r[:, None]
    st = bounds[QRS_OFF] + _ST_S * fs
    t_onsets = np.where(np.isnan(bounds[T_ON]), st, bounds[T_ON])
    values = (
        _extreme(_wave(lead, bounds[P_ON], bounds[P_OFF]) - level),
        (qrs * before).min(axis=1).clip(max=0),
        r * has_r,
        (qrs * ~before).min(axis=1).clip(max=0),
        (_wave(lead, st, st) - level)[:, 0],
        _extreme(_wave(lead, t_onsets, bounds[T_OFF]) - level),
    )
    return {name: middle(own) + 0.0 for name, own in zip(AMPLITUDES, values, strict=True)}


def axes(leads: Mapping[str, Signal], fs: float, bounds: Doubles) -> dict[str, float]:
    """In degrees, from the net areas in two or more limb leads, which are given by their keys."""
    bounds = _some(bounds)
    found = {}
    for name, (on, off) in WAVES.items():
        waves = {
            key: _wave(lead, bounds[on], bounds[off]) - _level(lead, fs, bounds[QRS_ON])
            for key, lead in leads.items()
        }
        means = {key: middle(wave.mean(axis=1)) for key, wave in waves.items()}
        known = {key: mean for key, mean in means.items() if not math.isnan(mean)}
        found[f"{name}_axis"] = np.nan
        if len(known) > 1:
            one, two = np.linalg.lstsq([LIMB_LEADS[key] for key in known], [*known.values()])[0]
            # Lead I points to 0 degrees, and lead II to 60.
            found[f"{name}_axis"] = math.degrees(math.atan2((2 * two - one) / 3**0.5, one))
    return found


def _some(bounds: Doubles) -> Doubles:
    """Enough beats for a median, evenly spread."""
    return bounds[..., :: max(1, bounds.shape[-1] // _MOST_BEATS)]


def _wave(lead: Signal, starts: Doubles, stops: Doubles) -> Doubles:
    """`[beats, points]`: the samples from start to stop, some twice. NaN without both bounds."""
    known = ~np.isnan(starts + stops) & (stops < len(lead))
    points = int(np.max(stops - starts, initial=0, where=known)) + 2
    places = np.linspace(np.where(known, starts, 0), np.where(known, stops, 0), points, axis=1)
    return np.where(known[:, None], lead.take(np.rint(places).astype(int), mode="clip"), np.nan)


def _level(lead: Signal, fs: float, onsets: Doubles) -> Doubles:
    levels = sampled(lead[None], np.nan_to_num(onsets), np.linspace(*_PQ_S, 11) * fs).mean(axis=2)
    return np.where(np.isnan(onsets)[:, None], np.nan, levels)


def _extreme(waves: Doubles) -> Doubles:
    return np.take_along_axis(waves, abs(waves).argmax(axis=1)[:, None], axis=1)[:, 0]
