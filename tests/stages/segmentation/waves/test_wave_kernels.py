from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stages.segmentation.waves.atria import averaged_before_beats, weighed_by_rhythm
from stages.segmentation.waves.decoding import WAVE
from stages.segmentation.waves.features import around
from stages.segmentation.waves.neighbours import with_main_peaks, without_stray_p_waves
from stages.segmentation.waves.path_kernel import cheapest_path, expected_bounds, wave_runs
from stages.segmentation.waves.peak_kernel import extremes
from stages.segmentation.waves.states import COSTS, QRS, REST, ST, STATES, P, T
from stages.segmentation.waves.table import on_own_samples


@pytest.mark.parametrize("seed", range(5))
def test_the_path_is_the_cheapest_of_all(seed):
    surprise = np.random.default_rng(seed).uniform(0, 12, (STATES, 5)).astype(np.float32)
    paths = np.array(list(product(range(STATES), repeat=5)))
    totals = surprise[paths, range(5)].sum(axis=1) + COSTS[paths[:, :-1], paths[:, 1:]].sum(axis=1)
    assert np.array_equal(cheapest_path(surprise, COSTS), paths[totals.argmin()])


def test_a_boundary_is_the_mean_of_where_it_may_be():
    onsets, offsets, steps = np.array([20, 21, 27]), np.array([40, 44, 45]), np.arange(70)[:, None]
    chances = 0.8 * ((steps >= onsets) & (steps < offsets)).mean(axis=1)[None]
    found = expected_bounds(np.float32(chances), np.array([0]), np.array([21]), np.array([44]))
    np.testing.assert_allclose(found[:, 0], [onsets.mean() - 0.5, offsets.mean() - 0.5], atol=1e-5)


def test_a_wave_at_an_end_or_beside_a_gap_is_not_whole():
    path = np.int8([T, T, REST, P, P, QRS, QRS, ST, T, REST, P])
    chances = np.tile(np.arange(11, dtype=np.float32), (STATES, 1))
    spans, highest, whole = wave_runs(path, chances, np.arange(11) != 9)
    assert spans.T.tolist() == [[T, 0, 2], [P, 3, 5], [QRS, 5, 7], [T, 8, 9], [P, 10, 11]]
    assert highest.tolist() == [1, 4, 6, 8, 10]
    assert whole.tolist() == [False, True, True, False, False]


def test_extremes_lie_between_steps():
    wave = np.sin(2 * np.pi * np.arange(51) / 50) * np.repeat([1, 2], [25, 26])
    places, heights = extremes(wave, np.array([0.0]), np.array([50.0]), np.array([True]))
    np.testing.assert_allclose(places[:, 0], [12.5, 37.5], atol=0.05)
    np.testing.assert_allclose(heights[:, 0], [1, 2], atol=0.002)


@pytest.mark.parametrize(("spiky", "place"), [(True, 30), (False, 20)])
def test_of_two_humps_only_a_spiky_wave_takes_the_higher(spiky, place):
    wave = np.sin(np.pi * np.arange(41) / 20) ** 2 * np.linspace(1, 1.01, 41)
    places, _ = extremes(wave, np.array([0.0]), np.array([40.0]), np.array([spiky]))
    assert places[0, 0] == pytest.approx(place, abs=0.4)


def test_an_unclear_peak_follows_its_neighbours_and_a_clear_one_does_not():
    waves = np.zeros(6, WAVE)
    waves["number"], waves["peak"], waves["trough"] = 1, 1, -1
    waves["lean"] = 0.2, 0.1, -0.05, -0.9, 0.15, 0.1
    assert with_main_peaks(waves)["peak"].tolist() == [1, 1, 1, -1, 1, 1]


@pytest.mark.parametrize(
    ("beats_with_p", "few", "kept"),
    [
        ([4], True, 0),
        ([4], False, 0),
        (range(9), True, 9),
        (range(5), True, 0),
        (range(5), False, 5),
    ],
)
def test_an_unsure_p_wave_needs_others_the_more_in_few_leads(beats_with_p, few, kept):
    numbers = [number for beat in range(9) for number in range(beat not in beats_with_p, 3)]
    waves = np.zeros(len(numbers), WAVE)
    waves["number"], waves["chance"] = numbers, 0.7
    assert np.bincount(without_stray_p_waves(waves, few)["number"]).tolist() == [kept, 9, 9]


@pytest.mark.parametrize(
    ("intervals", "likelier"),
    [([100] * 12, True), ([70, 130] * 6, True), ([60, 95, 130, 75, 110, 150] * 2, False)],
    ids=["sinus", "bigeminy", "fibrillation"],
)
def test_an_even_rhythm_speaks_for_a_faint_p_wave(intervals, likelier):
    onsets, chances = np.cumsum(intervals), np.zeros((STATES, 1300), np.float32)
    chances[QRS, onsets], chances[P, onsets - 15] = 1, 0.4
    chances[REST] = 1 - chances.sum(axis=0)
    usual, odd = (weighed_by_rhythm(chances, np.full(1300, share, np.float32)) for share in (1, 0))
    assert ((usual[P, onsets - 15] > 0.4) == likelier).all()
    assert (odd[P, onsets - 15] < 0.4).all()


def test_averaging_keeps_a_p_wave_and_cancels_a_ripple():
    steps, onsets = np.arange(4000), np.cumsum(np.random.default_rng(0).integers(105, 130, 33))
    p_waves = np.exp(-np.square((steps[:, None] - onsets + 18) / 4)).sum(axis=1)
    ripple, qrs = np.sin(steps / 1.7), np.isin(steps, onsets).astype(np.float32)
    beats = 20 * np.roll(qrs, 5)
    kept, _ = averaged_before_beats(beats + p_waves, qrs)
    np.testing.assert_allclose(kept, beats + p_waves, atol=1e-3)
    calmed, replaced = averaged_before_beats(beats + ripple, qrs)
    calmed -= beats
    assert np.diff(calmed)[replaced[1:] == 1].std() < 0.5 * np.diff(ripple).std()
    np.testing.assert_allclose(calmed[replaced == 0], ripple[replaced == 0], atol=1e-9)


def test_sums_around_are_a_convolution():
    values = np.random.default_rng(0).standard_normal(9)
    np.testing.assert_allclose(around(values, 2), np.convolve(values, np.ones(5), "same"))


@given(st.lists(st.integers(-2, 30), max_size=12), st.sets(st.integers(0, 29)))
def test_marks_move_to_the_next_free_sample(marks, missing):
    lead = np.zeros(30, np.float32)
    lead[list(missing)] = np.nan
    expected = [-1]
    for mark in sorted(marks):
        expected.append(min(set(range(max(mark, expected[-1] + 1), 99)) - missing))
    assert on_own_samples(np.array(sorted(marks), np.int64), lead).tolist() == expected[1:]
