import numpy as np
import pytest

from pipeline_engine import Context, Events
from pipeline_engine.core.notes import listening
from stages.segmentation.windows import WindowEvents, window_events
from tests.support import make_recording, run_stage

RAMP = np.arange(1.0, 1001)


def test_beats_give_labelled_windows_and_other_marks_do_not():
    events = Events.of([24, 25, 300, 400, 500, 955, 956], list("NA+~VNN"))
    context = Context()
    windows = run_stage(WindowEvents(), make_recording(RAMP, 100, events={"atr": events}), context)
    assert [(w.window, w.type, w.span_s) for w in windows] == [
        (0, "A", (0, 0.7)),
        (1, "V", (4.75, 5.45)),
        (2, "N", (9.3, 10)),
    ]
    assert windows.stack()[:, 0, 25].tolist() == RAMP[[25, 500, 955]].tolist()
    assert context.set_asides == {"reaches beyond the recording": 2}


def test_padding_repeats_the_edge_and_is_no_part_of_the_source():
    first, last = window_events(RAMP, 100, [2, 998], before_ms=40, after_ms=30, edges="pad")
    assert first.signal.tolist() == [[1, 1, 1, 2, 3, 4, 5]]
    assert last.signal.tolist() == [[995, 996, 997, 998, 999, 1000, 1000]]
    assert [*first.span_s, *last.span_s] == pytest.approx([0, 0.05, 9.94, 10])
    assert first.table().sample.tolist() == [4]


@pytest.mark.parametrize(("fs", "length"), [(250, 175), (360, 252), (512.508, 359)])
def test_the_length_is_rounded_once(fs, length):
    assert window_events(RAMP, fs, [500]).stack().shape == (1, 1, length)


def test_types_choose_the_events():
    sounds = Events.of([100, 200], ["S1", "S2"], end=[110, 210])
    assert [window.type for window in window_events(RAMP, 100, sounds, "S2")] == ["S2"]
    with listening() as heard:
        assert not window_events(RAMP, 100, sounds)
    assert "default `types`" in heard[0] and "S1 S2" in heard[0]


def test_beats_that_every_lead_marks_get_a_warning_unless_one_is_named():
    events = Events.of([500, 502], "N", channel=["I", "II"])
    with pytest.warns(UserWarning, match="`channel: I`"):
        assert len(window_events(RAMP, 100, events)) == 2
    assert [window.start_s for window in window_events(RAMP, 100, events, channel="ii")] == [4.77]


def test_three_samples_give_no_window_and_a_warning():
    with pytest.warns(UserWarning, match="no windows"):
        assert not window_events([1, 2, 3], 360, [1])


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"before_ms": 1e12}, "before_ms"),
        ({"before_ms": 0, "after_ms": 0}, "both 0"),
        ({"before_ms": 0.025, "after_ms": 0.045}, "they are milliseconds"),
        ({"types": []}, "`types` is empty"),
        ({"after_ms": 3_600_000, "edges": "pad"}, "the limit is 2,000,000,000"),
    ],
)
def test_absurd_parameters_are_refused(parameters, message):
    with pytest.raises(ValueError, match=message):
        window_events(RAMP, 1000, np.arange(1000), **parameters)
