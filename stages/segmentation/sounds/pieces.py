"""From samples to states, in overlapping pieces so that memory does not grow with the length."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Floats, Signal, runs
from stages.segmentation.hsmm.states import heart_state
from stages.segmentation.network.network import Network, softmax
from stages.segmentation.sounds.features import FRAME_RATE, band_powers, features, spectra
from stages.segmentation.sounds.tempo import likeliest_states

States = NDArray[np.int8]

PIECE = 120 * FRAME_RATE
OVERLAP = 20 * FRAME_RATE
"""Frames that two pieces share: over twice what the features and the network look ahead."""
BRIDGED_S = 0.05
"""A gap up to this long does not interrupt a state."""
FLAT_S = 2.0
"""A line that is flat for longer is no diastole, and counts as a gap."""
_EXCHANGED = np.array([0, 3, 4, 1, 2])
"""Each state, if S1 and S2 were the other way round."""


class Heard(NamedTuple):
    """What was heard in a signal."""

    states: States
    """Of every sample."""
    certainty: float
    """The mean chance that the network gives to the known states."""
    exchanged: float
    """Of the chance that it gives to S1 or S2 at the sounds, the share of the other one."""
    systole: float
    """Its length, as a share of that of diastole."""


def sample_states(signal: Floats, fs: float, network: Network, piece: int = PIECE) -> Heard:
    """The states of a signal, and how far they can be trusted."""
    frames = math.ceil(len(signal) * FRAME_RATE / fs)
    path, (chance, rival) = np.zeros(frames, np.int8), np.zeros((2, frames), np.float32)
    states = np.zeros(len(signal), np.int8)
    for first in range(0, max(frames - OVERLAP, 1), piece - OVERLAP):
        last = min(first + piece, frames)
        edges = np.minimum(np.rint(np.arange(first, last + 1) * fs / FRAME_RATE), len(signal))
        start, edges = int(edges[0]), (edges - edges[0]).astype(np.intp)
        samples = signal[start : start + edges[-1]]
        lost = _lost(samples, fs)
        kept = np.add.reduceat(np.append(~lost, False), edges[:-1], dtype=np.int32)
        present = kept > fs / FRAME_RATE / 2
        chances = frame_chances(samples, fs, present, network)
        new = likeliest_states(chances, present)
        joint = _joint(path[first : first + OVERLAP], new[:OVERLAP]) if first else 0
        path[first + joint : last] = new[joint:]
        for kept_chance, state in ((chance, new), (rival, _EXCHANGED[new])):
            kept_chance[first + joint : last] = (chances[state, np.arange(len(new))] * present)[
                joint:
            ]
        spread = np.repeat(new, np.diff(edges))
        spread[lost] = heart_state.unknown
        _start_on_samples(spread, np.isnan(samples) & ~lost)
        states[start + edges[joint] : start + edges[-1]] = spread[edges[joint] :]
    known = chance[(path != heart_state.unknown) & (chance > 0)]
    path[chance == 0] = heart_state.unknown  # In a gap it is only a guess.
    sounds = (path == heart_state.S1) | (path == heart_state.S2)
    return Heard(
        states,
        float(known.mean(dtype=np.float64)) if len(known) else 0.0,
        float(rival[sounds].sum() / ((chance + rival)[sounds].sum() + 1e-9)),
        _usual_frames(path, heart_state.SYS) / _usual_frames(path, heart_state.DIA),
    )


def frame_chances(
    samples: Floats, fs: float, present: NDArray[np.bool_], network: Network
) -> Signal:
    """What the network makes of each frame: `[heart states, frames]`."""
    heard = features(band_powers(spectra(samples, fs, len(present))), present)
    heard = heard[: network.features]  # One that was trained without the loudness takes fewer.
    # The network has learned short strips as lying between gaps.
    scores = network(np.pad(heard, ((0, 0), (network.reach, network.reach))))
    return softmax(scores[:, network.reach : -network.reach])


def _usual_frames(path: States, state: int) -> float:
    starts, ends = runs(path == state)
    return float(np.median(ends - starts)) if len(starts) else math.nan


def _lost(samples: Floats, fs: float) -> NDArray[np.bool_]:
    """The samples in long gaps and flat lines."""
    lost = np.zeros(len(samples), bool)
    flat = samples[1:] == samples[:-1]
    for mask, longest_s, more in ((np.isnan(samples), BRIDGED_S, 0), (flat, FLAT_S, 1)):
        starts, ends = runs(mask)
        long = ends - starts > min(longest_s * fs, len(mask) - 1)
        for start, end in zip(starts[long], ends[long], strict=True):
            lost[start : end + more] = True
    return lost


def _start_on_samples(states: States, missing: NDArray[np.bool_]) -> None:
    """Let a state that would start on a missing sample start after it."""
    starts, ends = runs(missing)
    before = np.where(starts > 0, states[starts - 1], heart_state.unknown)
    states[missing] = np.repeat(before, ends - starts)


def _joint(old: States, new: States) -> int:
    """Where to go over from one path to the next: the most central frame on which they agree."""
    off_centre = np.abs(np.arange(len(old)) - len(old) // 2)
    return int(np.argmin(off_centre + len(old) * (old != new)))
