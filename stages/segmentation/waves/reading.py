"""Run the network over leads of any length, in overlapping pieces."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline_engine import Signal, bridged, has_gaps, runs
from stages.segmentation.network.network import Network
from stages.segmentation.waves.chances import state_chances
from stages.segmentation.waves.decoding import Waves, waves_of
from stages.segmentation.waves.features import BLOCK, RATE, Flags, Trace
from stages.segmentation.waves.neighbours import with_main_peaks, without_stray_p_waves
from stages.segmentation.waves.states import QRS, WAVES
from stages.standardization.resample import resample

PIECE_BLOCKS = 512
MARGIN = 32 * BLOCK
"""Steps to either side of a piece: more than the gain, the network and the path look across."""
MANY_LEADS = 8
RESAMPLED_AT_ONCE = 1 << 20
BRIDGED_GAP_S = 0.02
FLAT_LINE_S = 2.0
SURE_CHANCE = 0.9
FEWEST_BEATS_A_MINUTE = 15


@dataclass(frozen=True)
class Reading:
    """What was found in one lead."""

    waves: Waves
    """In order. One that a gap or an end cuts is left out."""
    live_s: float
    """For how long the lead is neither missing nor flat."""

    @property
    def is_doubtful(self) -> bool:
        """Whether it has waves, but many beats are guesses or too few for a living heart."""
        chances = self.waves["chance"][self.waves["number"] == WAVES.index(QRS)]
        least = max(0.7 * len(chances), FEWEST_BEATS_A_MINUTE * self.live_s / 60)
        return len(self.waves) > 0 and bool((chances > SURE_CHANCE).sum() < least)


def read_waves(
    leads: Sequence[Signal], fs: float, network: Network, blocks: int = PIECE_BLOCKS
) -> list[Reading]:
    """Read leads of one length together, `blocks` at a time; fewer for many leads."""
    at_once = max(1, RESAMPLED_AT_ONCE // len(leads[0]))
    groups = (np.array(leads[i : i + at_once]) for i in range(0, len(leads), at_once))
    steps = np.concatenate([resample(bridged(group), fs, RATE) for group in groups])
    live = np.array([_live(lead, fs, steps.shape[1]) for lead in leads])
    few = bool(live.any(axis=1).sum() < MANY_LEADS)
    piece = BLOCK * max(blocks // math.ceil(len(leads) / 12), MARGIN // BLOCK)
    found: list[list[Waves]] = [[] for _ in leads]
    for start in range(0, steps.shape[1], piece):
        first = max(start - MARGIN, 0)
        seen = np.s_[:, first : start + piece + MARGIN]
        traces = Trace.of(steps[seen], live[seen])
        each = map(Trace, traces.smooth, traces.live)
        decoded = map(waves_of, each, *state_chances(traces, network, few))
        for parts, waves in zip(found, decoded, strict=True):
            for place in ("onset", "peak", "offset", "trough"):
                waves[place] += first
            parts.append(waves[(waves["onset"] >= start) & (waves["onset"] < start + piece)])
    joined = map(np.concatenate, found)
    settled = (with_main_peaks(without_stray_p_waves(waves, few)) for waves in joined)
    return list(map(Reading, settled, (live.sum(axis=1) / RATE).tolist()))


def _live(lead: Signal, fs: float, length: int) -> Flags:
    """For each step, whether it lies outside long gaps and flat lines."""
    live = np.ones(length, bool)
    dead = [(lead[1:] == lead[:-1], min(FLAT_LINE_S * fs, len(lead) - 2))]
    if has_gaps(lead):
        dead.append((np.isnan(lead), BRIDGED_GAP_S * fs))
    for mask, longest in dead:
        half = max(int(longest) // 2, 1)  # A longer run would fill a block of this size.
        if not mask[: len(mask) // half * half].reshape(-1, half).all(axis=1).any():
            continue
        starts, ends = runs(mask)
        long = ends - starts > longest
        for start, end in zip(starts[long] * RATE / fs, ends[long] * RATE / fs, strict=True):
            live[int(start) : int(end) + 2] = False
    return live
