"""The decoder against every possible path, and pieces against the whole."""

import tracemalloc

import numpy as np
import pytest

from stages.segmentation import segment_pcg
from stages.segmentation.network.network import shipped_network
from stages.segmentation.sounds.pieces import OVERLAP, sample_states
from stages.segmentation.sounds.segment_pcg import WEIGHTS
from stages.segmentation.sounds.tempo_kernel import DIA, NO_HEART, S1, S2, best_path
from stages.simulation import simulate_pcg

FRAMES, TEMPOS, LONGEST, PAUSE = 7, 2, np.array([2, 2, 2, 3]), -0.5


def all_paths(scores, whole, cut, prior, change):
    """Each way through the frames with its score, by the rules that `best_path` states."""

    def going_on(path, score, state, tempo):
        start = len(path)
        if start == FRAMES:
            yield score, path
            return
        if state == NO_HEART:
            path, score = [*path, state], score + scores[start, state]
            yield from going_on(path, score, NO_HEART, 0)
            for sound, new in np.ndindex(2, TEMPOS) if len(path) < FRAMES else ():
                yield from going_on(path, score + PAUSE + prior[new], (S1, S2)[sound], new)
            return
        for end in range(start + 1, min(start + LONGEST[state], FRAMES) + 1):
            lasting = (cut if start == 0 or end == FRAMES else whole)[state, end - start, tempo]
            longer = path + [state] * (end - start)
            total = score + lasting + scores[start:end, state].sum()
            if state != DIA or end == FRAMES:
                yield from going_on(longer, total, state + 1, tempo)
            else:
                for new in range(TEMPOS):
                    yield from going_on(longer, total + change[tempo, new], S1, new)
            if state in (S1, S2):
                yield from going_on(longer, total + PAUSE, NO_HEART, 0)

    yield from going_on([], 0.0, NO_HEART, 0)
    for state, tempo in np.ndindex(4, TEMPOS):
        yield from going_on([], prior[tempo], state, tempo)


@pytest.mark.parametrize("seed", range(25))
def test_the_decoder_finds_the_best_of_all_paths(seed):
    rng = np.random.default_rng(seed)
    scores = 2 * rng.standard_normal((FRAMES, 5))
    whole, cut = -rng.random((2, 4, LONGEST.max() + 1, TEMPOS))
    prior, change = -rng.random(TEMPOS), rng.standard_normal((TEMPOS, TEMPOS))
    sums = np.vstack([np.zeros(5), scores.cumsum(axis=0)])
    best = max(all_paths(scores, whole, cut, prior, change))[1]
    assert best_path(sums, whole, cut, LONGEST, prior, change, PAUSE).tolist() == best


@pytest.mark.parametrize("fs", [1000, 1234.567])
def test_pieces_leave_no_seam(fs):
    signal = simulate_pcg(70.013, fs, noise=3, seed=6).signal[0].copy()
    signal[int(19 * fs) : int(22 * fs)] = np.nan
    network = shipped_network(WEIGHTS)
    whole, certainty, *_ = sample_states(signal, fs, network)
    pieced, pieced_certainty, *_ = sample_states(signal, fs, network, piece=OVERLAP + 503)

    assert np.array_equal(
        pieced[np.diff(pieced, prepend=9) != 0], whole[np.diff(whole, prepend=9) != 0]
    )
    # At a fractional rate, a piece starts up to half a sample away from its first frame.
    assert (pieced != whole).mean() <= (0 if fs == 1000 else 0.005)
    assert pieced_certainty == pytest.approx(certainty, abs=0.005)


def test_memory_grows_only_by_the_result():
    signal = np.tile(simulate_pcg(60, 1000).signal[0], 12)
    segment_pcg(signal[:5000], 1000)

    def peak(samples):
        tracemalloc.start()
        segment_pcg(samples, 1000)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(signal) - peak(signal[: len(signal) // 3]) < signal.nbytes / 2
