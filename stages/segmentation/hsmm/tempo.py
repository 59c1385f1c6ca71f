"""Fit the durations of the states to the heart at hand.

The envelope's autocorrelation has a peak at the length of the cycle, but often a higher one at
half or double that, or at systole. So several are tried, and the states themselves decide.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stages.segmentation.hsmm.model import HsmmModel
from stages.segmentation.hsmm.viterbi import Table, viterbi

_CYCLES_TRIED = 4
_LONGEST_SYSTOLE_S = 0.5
_SOUNDS_SHARE = 0.42
"""S1 and S2 together fill at most this much of a cycle: a fast heart shortens them too."""
_SHORTEST_PAUSE_S = 0.03


class Tempo(NamedTuple):
    """In seconds, from the start of S1."""

    cycle: float
    systole: float


def likeliest_tempo(model: HsmmModel, envelope: Table, evidence: Table) -> Tempo:
    """The candidate under which the best path through `evidence` scores highest."""
    candidates = list(_candidates(model, envelope))
    if len(candidates) == 1:
        return candidates[0]
    return max(candidates, key=lambda tempo: viterbi(evidence, durations_at(model, [tempo]))[1])


def durations_at(model: HsmmModel, tempos: list[Tempo]) -> Table:
    """Gaussian log odds `[tempo, state, d]` of lasting `d + 1` frames.

    The usual length scores 0. Chances that sum to 1 would charge for every beat, and so favour
    half the heart rate.
    """
    cycle, systole = np.array(tempos).T
    sounds = np.array([[model.s1_ms], [model.s2_ms]]) / 1000
    s1, s2 = sounds * np.minimum(1, _SOUNDS_SHARE * cycle / sounds.sum())
    pauses = np.maximum([systole - s1, cycle - systole - s2], _SHORTEST_PAUSE_S)
    mean = np.stack([s1, pauses[0], s2, pauses[1]], axis=1)
    sd = np.tile(np.array(model.sd_ms) / 1000, (len(tempos), 1))
    sd[:, 3] += model.diastole_sd_share * mean[:, 3]
    # Twice the usual length leaves room for the pause after an early beat.
    longest = math.ceil((2 * mean + 5 * sd).max() * model.frame_rate)
    seconds = np.arange(1, longest + 1) / model.frame_rate
    return -0.5 * np.square((seconds - mean[..., None]) / sd[..., None])


def _candidates(model: HsmmModel, envelope: Table) -> Iterator[Tempo]:
    rate = model.frame_rate
    longest, shortest = (60 / beats for beats in model.heart_rate)
    lags = _repeats(envelope, math.ceil(longest * rate) + 1) / rate
    cycles = lags[(lags > shortest - 1 / rate) & (lags < longest + 1 / rate)][:_CYCLES_TRIED]
    # A strip of a beat or two may not repeat itself at all.
    for cycle in cycles if len(cycles) else np.geomspace(shortest, longest, 2 * _CYCLES_TRIED):
        # S1 to S2 and S2 to S1 both make a peak. Systole is taken to be the shorter.
        latest = min(cycle / 2 + 1 / rate, _LONGEST_SYSTOLE_S)
        systoles = lags[(lags > model.s1_ms / 1000) & (lags <= latest)][:1].tolist()
        if model.systole_at_60_ms:
            systoles.append(model.systole_at_60_ms / 1000 * math.sqrt(cycle))
        for systole in systoles or [latest]:
            yield Tempo(cycle, systole)


def _repeats(envelope: Table, longest: int) -> Table:
    """The lags of the autocorrelation's peaks, highest first, to a fraction of a frame."""
    size = 1 << (len(envelope) + longest + 2).bit_length()
    power = np.square(np.abs(np.fft.rfft(envelope - envelope.mean(), size)))
    alike = np.fft.irfft(power)[: min(longest + 2, len(envelope))]
    lags = 1 + np.flatnonzero((alike[1:-1] > alike[:-2]) & (alike[1:-1] >= alike[2:]))
    lags = lags[np.argsort(-alike[lags], kind="stable")]
    before, top, after = alike[lags - 1], alike[lags], alike[lags + 1]
    return lags + 0.5 * (before - after) / ((before - top) + (after - top))
