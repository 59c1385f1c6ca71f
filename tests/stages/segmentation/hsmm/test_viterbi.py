from itertools import groupby, product

import numpy as np
import pytest

from stages.segmentation.hsmm.viterbi import viterbi


def plain_score(path, evidence, durations, table_at):
    runs = [(state, len(list(frames))) for state, frames in groupby(path)]
    score, end = evidence[path, np.arange(len(path))].sum(), 0
    for number, (state, length) in enumerate(runs):
        end += length
        chances = durations[table_at[end - 1], state, length - 1 :]
        may_be_cut = number in (0, len(runs) - 1)
        score += max(chances if may_be_cut else chances[:1], default=-np.inf)
    return score


def every_path(states, frames):
    for first, steps in product(range(states), product((0, 1), repeat=frames - 1)):
        yield np.cumsum([first, *steps]) % states


@pytest.mark.parametrize("seed", range(40))
def test_it_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    states, frames, longest, tables = rng.integers([2, 1, 1, 1], [5, 10, 11, 3])
    evidence = rng.normal(size=(states, frames))
    durations = np.log(rng.dirichlet(np.ones(longest), (tables, states)))
    table_at = np.sort(rng.integers(tables, size=frames))
    path, score = viterbi(evidence, durations, table_at)
    best = max(plain_score(p, evidence, durations, table_at) for p in every_path(states, frames))
    assert score == pytest.approx(best)
    assert plain_score(path, evidence, durations, table_at) == pytest.approx(best)


def test_impossible_durations_are_not_taken():
    durations = np.full((1, 4, 6), -np.inf)
    durations[0, range(4), [1, 2, 1, 4]] = 0
    path, _ = viterbi(np.random.default_rng(0).normal(size=(4, 200)), durations)
    inner = [(state, len(list(frames))) for state, frames in groupby(path)][1:-1]
    assert set(inner) == {(0, 2), (1, 3), (2, 2), (3, 5)}
