"""Lines and axes are true to the samples."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline_engine.report.axes import Axis, Frame
from pipeline_engine.report.traces import Trace


def pieces(samples):
    """Each piece of the line, read back from the SVG as sample numbers and values."""
    trace = Trace.of(samples, 0, 1)
    frame = Frame(Axis(0, len(samples)), Axis.around([trace.values]))
    found = []
    for piece in trace.path(frame).split("M")[1:]:
        points = np.array(re.findall(r"-?\d+", piece), int).reshape(-1, 2).cumsum(axis=0)
        values = frame.y.high - points[:, 1] / 400 * (frame.y.high - frame.y.low)
        found.append((points[:, 0] / 2000 * len(samples), values))
    return found


@pytest.mark.parametrize("length", [300, 1001, 7919, 1_000_003])
def test_no_peak_is_lost_or_moved(length):
    samples = np.zeros(length, np.float32)
    samples[[length // 3, -1]] = 5, -2
    [(places, values)] = pieces(samples)
    assert (values.max(), values.min()) == pytest.approx((5, -2), abs=0.02)
    assert places[values.argmax()] == pytest.approx(length // 3, abs=length / 1000)
    assert len(values) <= 1000


@pytest.mark.parametrize("length", [300, 7919, 1_000_003])
def test_no_line_crosses_a_gap(length):
    samples = np.sin(np.arange(length, dtype=np.float32))
    start, end = length // 4, length // 2
    samples[start:end] = np.nan
    (before, _), (after, _) = pieces(samples)
    assert (before.max(), after.min()) == pytest.approx((start, end), abs=length / 200)


def test_one_missing_sample_in_a_million_is_shaded():
    samples = np.ones(1_000_000, np.float32)
    samples[654_321] = np.nan
    [(start, end)] = Trace.of(samples, 10, 0.001).gaps
    assert start <= 664.321 < end <= start + 2


@given(st.lists(st.floats(width=32), max_size=4))
def test_an_axis_has_distinct_ticks_that_say_their_values(values):
    axis = Axis.around([np.array(values, np.float32)])
    ticks = axis.ticks(6)
    assert 2 <= len(ticks) == len({text for _, text in ticks}) <= 7
    for value, text in ticks:
        assert axis.share(float(text.replace("−", "-"))) == pytest.approx(
            axis.share(value), abs=1e-3
        )
        assert -0.001 <= axis.share(value) <= 1.001
