"""A batch's arrays against the same done to each of its items."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pipeline_engine import Batch, Events, Timeline, TimeMap, random_stream
from pipeline_engine.core.streams import random_streams
from pipeline_engine.testing import _same
from tests.support import make_recording

EVENT = st.tuples(st.integers(0, 39), st.integers(0, 30), st.sampled_from("NV"))
ITEM = st.tuples(st.sampled_from([40, 40, 55]), st.lists(EVENT, max_size=6))


def items_of(shapes):
    items = []
    for number, (length, events) in enumerate(shapes):
        start, lasts, type = zip(*events, strict=True) if events else ((), (), "")
        end = np.minimum(np.add(start, lasts), length)
        table = Events.of(start, type, end=end, columns={"rr": np.multiply(start, 0.5)})
        signal = np.random.default_rng(number).normal(size=(2, length))
        measures = {"n": number, "odd": [1, 1.0, "x"][number % 3]}
        items.append(
            make_recording(signal, 10, events={"t": table}, window=number, measures=measures)
        )
    return items


@given(st.lists(ITEM, min_size=1, max_size=4), st.data())
def test_taking_and_cutting(shapes, data):
    items = items_of(shapes)
    batch = Batch.of(items)
    assert _same(list(batch), items)
    cut = st.tuples(st.integers(0, len(items) - 1), st.integers(-9, 39), st.sampled_from([12, 70]))
    at, starts, lengths = np.transpose(data.draw(st.lists(cut, min_size=1, max_size=6)))
    assert _same(list(batch.take(at)), [items[position] for position in at])
    windows = batch.cut(at, starts, starts + lengths)
    for window, position, start, length in zip(windows, at, starts, lengths, strict=True):
        expected = items[position].cut(start, start + length)
        assert _same([window.replace(source_s=None)], [expected])
        assert list(window.events["t"].row) == list(expected.events["t"].row)
        assert np.allclose(window.span_s, np.clip(expected.span_s, *items[position].span_s))


@given(st.text(), st.lists(st.tuples(st.integers(0, 10**7), st.integers(0, 999)), min_size=1))
def test_many_streams_at_once_are_those_made_one_by_one(id, places):
    for place, rng in zip(places, random_streams((3, id), places), strict=True):
        one = random_stream(3, id, *place)
        assert (rng.integers(9, dtype="u4"), rng.random()) == (
            one.integers(9, dtype="u4"),
            one.random(),
        )


@given(st.lists(st.tuples(st.floats(5, 45), st.floats(5, 45)), min_size=1, max_size=3))
def test_the_map_of_time_follows_one_move_after_another(moves):
    time, places = TimeMap(2.0, 10.0), np.arange(51.0)
    for old, new in moves:
        time = time.after_moving([0, old, 50], [0, new, 50])
        places = np.interp(places, [0, old, 50], [0, new, 50])
    assert np.allclose(time.seconds(places), 2 + np.arange(51) / 10)
    assert np.allclose(time.samples(2 + np.arange(51) / 10), places)


def test_a_users_uneven_move_enters_the_map():
    item = make_recording(np.zeros(100), 10, events={"t": Events.of([20, 60], "N")})
    bent = item.retimed(np.zeros((1, 100)), 10, lambda samples: samples**2 / 100)
    assert list(bent.table().sample) == [4, 36]
    assert np.allclose(bent.seconds(bent.table().sample), [2, 6])
    assert Timeline.of([Batch.of([item])], "t").onto(Batch.of([bent])).events == bent.table()
    assert not item.retimed(np.zeros((1, 33)), 3.3, lambda s: np.rint(s * 0.33)).warp


def test_nothing_is_lent_into_padding():
    item = make_recording(np.zeros(100), 10, events={"t": Events.of([20, 60], "N")})
    padded = item.cut(0, 40).cut(0, 80)
    assert list(Timeline.of([Batch.of([item])], "t").onto(Batch.of([padded])).events.sample) == [20]
