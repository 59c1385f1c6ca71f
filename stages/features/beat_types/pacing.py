"""Beats that follow a pacemaker's spike."""

import numpy as np

from pipeline_engine import Signal
from stages.common.items import Integers
from stages.features.beats import Doubles, Flags
from stages.features.shapes import TINY, sampled

_RATE = 500
_LOWEST_RATE = 200
"""Below it a spike looks like an R wave."""


def _spike_measures(signal: Signal, fs: float, samples: Integers) -> tuple[Doubles, ...]:
    """Of the sharpest bend near each beat: how narrow it is, how much sharper than all around
    it, and how large the wave after it is beside it."""
    beats = np.nan_to_num(sampled(signal, samples, np.arange(-140, 110) * (fs / _RATE)))
    each = np.arange(len(beats))[:, None]

    def bends(reach: int) -> Doubles:
        bend = np.roll(beats, reach, 2) + np.roll(beats, -reach, 2) - 2 * beats
        return np.asarray(np.linalg.norm(bend, axis=1))

    sharp = bends(2)
    at = sharp[:, 50:160].argmax(axis=1)[:, None] + 50
    peak = sharp[each, at][:, 0]
    around = sharp[each, at + np.r_[-40:-14, 16:70]].max(axis=1)
    broad = bends(7)[each, at + np.arange(-3, 4)].max(axis=1) + TINY
    # A paced QRS complex peaks when a natural one would have given way to a smooth ST segment.
    wave = bends(15)[each, at + np.arange(38, 70)].max(axis=1)
    return peak / broad, peak / (around + TINY), wave / broad


def after_spikes(signal: Signal, fs: float, samples: Integers, likeness: Signal) -> Flags:
    """A spike may hide between samples, or be noise, so beats of one shape decide together."""
    if fs < _LOWEST_RATE:
        return np.zeros(len(samples), bool)
    sharp, alone, captured = _spike_measures(signal, fs, samples)
    # A Holter recorder blunts a spike, which must then stand out the more.
    spiked = (sharp > 0.3) & (alone > 4) & (captured > 0.25)
    spiked |= (sharp > 0.7) & (alone > 1.4) & (captured > 0.5)
    if spiked.sum() < max(3, len(samples) / 20):  # A few ventricular beats start as sharply.
        return np.zeros(len(samples), bool)
    alike = likeness > 0.9
    votes = alike[:, spiked].sum(axis=1)
    return np.asarray((votes >= 3) & (votes > 0.4 * alike.sum(axis=1)))
