"""RR features and series, and the rule that no interval spans what was not seen."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import splev, splrep

from pipeline_engine import Context, Events, Flow
from stages.features import BeatSeries, Hrv, RrFeatures, beat_series, rr_features
from stages.segmentation import WindowEvents
from tests.stages.features.hearts import silent, sinus_beats, with_gap
from tests.support import run_stage

BEATS = sinus_beats(60, 100)
STEADY = np.arange(100, 3000, 100)


def test_rr_features_are_as_defined_and_reach_the_index():
    beats = sinus_beats(500, 100)
    table = Events.merged([Events.of(beats, list("NV") * 250), Events.of([500, 900], ["+", "~"])])
    [made] = run_stage(RrFeatures(), silent(table))
    windows = run_stage(WindowEvents(), made)
    rr = np.diff(beats, prepend=np.nan) / 100
    for n in (1, 5, 10, 11, 400, 498):
        expected = {
            "rr_pre": rr[n],
            "rr_post": rr[n + 1],
            "rr_local": np.nanmean(rr[max(0, n - 9) : n + 1]),
            "rr_global": np.nanmean(rr[: n + 1][beats[: n + 1] > beats[n] - 30_000]),
        }
        assert windows[n].measures == pytest.approx(expected)
    assert np.isnan([windows[0].measures["rr_local"], windows[-1].measures["rr_post"]]).all()
    assert np.array_equal(made.table().type, table.type)


@given(st.integers(0, 2990), st.integers(1, 400), st.sampled_from(["gap", "unreadable", "padding"]))
def test_no_interval_spans_a_break(start, length, kind):
    stop = min(start + length, 3000)
    beats = STEADY[(start > STEADY) | (stop <= STEADY)]
    stretch, item = Events.of([start], kind, end=[stop]), silent(Events.of(STEADY, "N"))
    tables = [Events.of(beats, "N"), *[stretch] * (kind == "unreadable")]
    item = item.replace(events={"beats": Events.merged(tables)})
    if kind != "unreadable":
        item = with_gap(item, start, stop, 0) if kind == "gap" else item.replace(made_up=stretch)
    whole = (beats[1:] < start) | (beats[:-1] >= stop)
    table = run_stage(RrFeatures(), item)[0].table()
    assert np.array_equal(~np.isnan(table.columns["rr_pre"][table.type == "N"][1:]), whole)
    measures = run_stage(Hrv(), item)[0].measures
    assert (measures["intervals"], measures["max_nn"]) == (whole.sum(), 1000)
    rr = run_stage(BeatSeries(series=["rr"]), item)[0].signal[0]
    assert np.allclose(rr[~np.isnan(rr)], 1)
    if start > 300 and stop < 2700:
        assert np.isnan(rr[start // 25 + 1])


def test_a_lead_that_the_beats_were_found_without_breaks_nothing():
    item = with_gap(silent(Events.of(STEADY, "N")), 0, None, 1)
    assert run_stage(Hrv(), item)[0].measures["intervals"] == len(STEADY) - 1


def test_no_interval_ends_at_a_doubtful_beat():
    table = Events.of(STEADY, "N", note=np.where(STEADY == 1000, "doubtful", ""))
    assert STEADY[np.isnan(rr_features(table, 100).columns["rr_pre"])].tolist() == [100, 1000, 1100]
    assert np.allclose(beat_series(np.ones(3000), 100, table), 1)


def test_a_beat_that_every_lead_marks_counts_once():
    table = Events.merged(Events.of(STEADY + n, "N", channel=c) for n, c in enumerate(["I", "II"]))
    assert run_stage(Hrv(), silent(table))[0].measures["min_nn"] == 1000


@pytest.mark.parametrize("interpolation", ["spline", "linear"])
@pytest.mark.parametrize("edges", ["edge", "zeros"])
def test_series_equal_scipy(interpolation, edges):
    signal = np.random.default_rng(0).normal(size=(2, 6000)).astype(np.float32)
    settings = {"interpolation": interpolation, "edges": edges, "smooth": 3, "channel": 1}
    found, grid = beat_series(signal, 100, BEATS, **settings), np.arange(240) / 4
    points = (BEATS[1:] / 100, np.diff(BEATS) / 100), (BEATS / 100, signal[1, BEATS])
    for row, (times, values) in zip(found, points, strict=True):
        means = np.r_[values[0], np.convolve(values, np.ones(3) / 3, "valid"), values[-1]]
        curve = splrep(times, means, s=0, k=3 if interpolation == "spline" else 1)
        expected = splev(grid, curve, ext=3 if edges == "edge" else 1)
        np.testing.assert_allclose(row, expected, atol=1e-6)


def test_series_keep_their_place_and_name_their_channels():
    [made] = run_stage(BeatSeries(), silent(Events.of(STEADY, "N")).cut(1000, 2000))
    assert (made.channels, made.units, made.fs) == (("rr", "amplitude"), ("s", "mV"), 4)
    assert (made.span_s, made.table().sample[:2].tolist()) == ((10, 20), [0, 4])


def test_too_few_beats_cost_the_item_and_one_warning():
    context = Context()
    with pytest.warns(UserWarning, match="too few beats") as heard:
        assert not run_stage(BeatSeries(), silent(Events.of([50], "N")), context)
    assert len(heard) == sum(context.set_asides.values()) == 1


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="odd number"):
        beat_series(np.ones(6000), 100, BEATS, smooth=2)
    with pytest.raises(ValueError, match="the signal has 100"):
        beat_series(np.ones(100), 100, BEATS)
    with pytest.raises(ValueError, match="spectrogram"):
        Hrv().check_flow(Flow(spectrogram=True))
