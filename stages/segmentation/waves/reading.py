"""Run the network over leads of any length, in overlapping pieces."""

from collections.abc import Sequence

import numpy as np

from pipeline_engine.gaps import bridged, has_gaps, runs
from pipeline_engine.recording import Signal
from stages.segmentation.network.network import Network, softmax
from stages.segmentation.waves.consensus import in_agreement
from stages.segmentation.waves.decoding import Waves, waves_of, with_main_peaks
from stages.segmentation.waves.features import BLOCK, FEATURES, FRAME, RATE, Flags, Trace
from stages.segmentation.waves.states import STATES
from stages.standardization.resampling import resample

PIECE = 512 * BLOCK
MARGIN = 32 * BLOCK
"""Steps to either side of a piece: more than the gain, the network and the path look across."""
BRIDGED_GAP_S = 0.02
FLAT_LINE_S = 2.0


def find_waves(
    leads: Sequence[Signal], fs: float, network: Network, piece: int = PIECE
) -> list[Waves]:
    """The whole waves of each lead, in order. One that a gap or an end cuts is left out."""
    steps = [resample(bridged(lead), fs, RATE) for lead in leads]
    length = len(steps[0])
    live = np.array([_live(lead, fs, length) for lead in leads])
    found: list[list[Waves]] = [[] for _ in leads]
    for start in range(0, length, piece):
        first = max(start - MARGIN, 0)
        seen = slice(first, start + piece + MARGIN)
        traces = [
            Trace.of(*lead) for lead in zip((s[seen] for s in steps), live[:, seen], strict=True)
        ]
        chances = np.array([state_chances(trace, network) for trace in traces])
        agreed = in_agreement(chances, live[:, seen])
        for parts, *lead in zip(found, traces, *agreed, strict=True):
            waves = waves_of(*lead)
            for place in ("onset", "peak", "offset", "trough"):
                waves[place] += first
            parts.append(waves[(waves["onset"] >= start) & (waves["onset"] < start + piece)])
    return [with_main_peaks(np.concatenate(parts)) for parts in found]


def state_chances(trace: Trace, network: Network) -> Signal:
    """`[STATES, steps]`. The lead is read both ways up, so its polarity changes nothing."""
    features = trace.features()
    scores = network(features)
    features[: FEATURES - 1] *= -1
    scores += network(features)
    by_step = scores.reshape(STATES, FRAME, -1).transpose(0, 2, 1).reshape(STATES, -1)
    return softmax(by_step[:, : len(trace.live)] / 2)


def _live(lead: Signal, fs: float, length: int) -> Flags:
    """For each step, whether it lies outside long gaps and flat lines."""
    live = np.ones(length, bool)
    dead = [(lead[1:] == lead[:-1], min(FLAT_LINE_S * fs, len(lead) - 2))]
    if has_gaps(lead):
        dead.append((np.isnan(lead), BRIDGED_GAP_S * fs))
    for mask, longest in dead:
        starts, ends = runs(mask)
        long = ends - starts > longest
        for start, end in zip(starts[long] * RATE / fs, ends[long] * RATE / fs, strict=True):
            live[int(start) : int(end) + 2] = False
    return live
