import numpy as np
import pytest

from pipeline_engine import Context, Events
from pipeline_engine.core.notes import listening
from stages.segmentation.windows import WindowRhythm, window_rhythm
from stages.simulation import simulate_ecg
from tests.support import make_recording, run_stage

CRITERIA = {
    "onset_criteria": {"type": "("},
    "offset_criteria": {"type": ")"},
    "reference_criteria": {"type": ["N", "V"]},
}
RAMP = np.arange(200.0)


def marks(text, channel=""):
    """An event every ten samples, one for each character."""
    return Events.of(10 * np.arange(len(text)), list(text), channel=channel)


def spans(events, context=None, signal=RAMP, **parameters):
    """The first and the last sample, and the type, of each window."""
    recording = make_recording([signal] * 2, channels=("I", "II"), events={"marks": events})
    windows = run_stage(WindowRhythm(**CRITERIA | parameters), recording, context)
    return [(*window.signal[0, [0, -1]], window.type) for window in windows]


def test_sinus_skips_and_counts_what_is_no_plain_beat():
    context = Context()
    assert spans(marks("(N)()(N(V)(N"), context) == [(0, 20, "N"), (70, 90, "V")]
    reasons = ("has no reference event", "has a second onset", "has no offset")
    assert context.set_asides == dict.fromkeys(reasons, 1)


def test_any_allows_a_second_onset_and_no_reference():
    assert spans(marks("(N(V)()"), rhythm_type="any") == [(0, 40, "N"), (20, 40, "V")]
    assert spans(marks("()"), rhythm_type="any", reference_criteria=None) == [(0, 10, "")]


def test_events_beyond_the_signal_give_no_window():
    context = Context()
    assert spans(marks("(N)(V)(N)").shifted(-5), context, RAMP[:60]) == [(25, 45, "V")]
    assert context.set_asides == {"reaches beyond the recording": 2}


def test_a_reference_must_lie_strictly_inside():
    events = Events.of([0, 0, 9, 9, 20, 21, 22], list("(NN)(N)"))
    assert spans(events) == [(20, 22, "N")]


@pytest.mark.parametrize(("offset", "last"), [("DIA", 79), ("S1", 89)])
def test_an_offset_with_a_duration_counts_to_its_end(offset, last):
    edges = [0, 10, 30, 40, 80, 90]
    states = Events.of(edges[:-1], ["S1", "SYS", "S2", "DIA", "S1"], end=edges[1:])
    types = ({"type": name} for name in ("S1", offset, "S2"))
    assert spans(states, **dict(zip(CRITERIA, types, strict=True))) == [(0, last, "S2")]


def test_several_channels_need_a_choice():
    events = Events.merged([marks("(N)", "I"), marks("(V)", "II").shifted(3)])
    with pytest.raises(ValueError, match=r"several channels \(I, II\).*`channel: I`"):
        spans(events)
    for channel in ("ii", 1):
        assert spans(events, onset_criteria={"type": "(", "channel": channel}) == [(3, 23, "V")]
    with pytest.raises(ValueError, match="no channel 'V9'"):
        spans(events, onset_criteria={"type": "(", "channel": "V9"})


def test_a_window_that_touches_a_gap_is_dropped_unless_kept():
    signal, context = np.where(RAMP == 5, np.nan, RAMP), Context()
    assert spans(marks("(N)(V)"), context, signal) == [(30, 50, "V")]
    assert context.set_asides == {"touches a gap": 1}
    assert len(spans(marks("(N)(V)"), signal=signal, keep_gaps=True)) == 2


def test_criteria_that_match_nothing_say_what_the_table_holds():
    with listening() as heard:
        assert spans(marks("(A)")) == []
    assert "`reference_criteria`" in heard[0] and "the types ( A )" in heard[0]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"reference_criteria": None}, "needs `reference_criteria`"),
        ({"onset_criteria": {}}, "at least one column"),
        ({"onset_criteria": {"type": []}}, "is empty"),
        ({"onset_criteria": {"typ": "N"}}, "typ"),
    ],
)
def test_criteria_that_cannot_work_are_refused(parameters, message):
    with pytest.raises(ValueError, match=message):
        WindowRhythm(**CRITERIA | parameters)


def test_the_function_gives_each_simulated_beat_with_its_events():
    ecg = simulate_ecg()
    truth = ecg.table()
    criteria = ({"type": "(", "number": 0}, {"type": ")", "number": 2}, {"type": "N"})
    windows = window_rhythm(ecg.signal, ecg.fs, truth, *criteria)
    assert [round(window.start_s * ecg.fs) for window in windows] == truth.sample[::9].tolist()
    assert {"".join(window.table().type) for window in windows} == {"(p)(N)(t)"}
    assert not np.shares_memory(windows[0].signal, ecg.signal)
