import numpy as np
import pytest

from pipeline_engine import Context, Events
from pipeline_engine.core.notes import listening
from stages.segmentation.windows import WindowSliding, window_sliding
from tests.support import make_recording, run_stage

RAMP = np.arange(105.0)
NOTES = """
from typing import Literal
from pipeline_engine import Events, EventStage

class Notes(EventStage):
    use: Literal["notes"]

    def find(self, recording, context):
        return Events.of([0, 90, 160], ["+", "N", "+"], note=["(AFIB", "", "(N"])
"""
RHYTHMS = Events.of(
    [0, 5, 26, 30, 45, 73], list("+N+V++"), note=["(N", "", "(AFIB", "", "MISSB", "(N"]
)


def types(labels):
    return [window.type for window in window_sliding(RAMP, 10, 2, labels=labels)]


def test_windows_follow_each_other_and_the_rest_is_dropped():
    assert np.array_equal(window_sliding(RAMP, 10, 2).stack(), RAMP[:100].reshape(5, 1, 20))


def test_a_step_may_overlap_and_the_last_window_may_end_with_the_signal():
    assert window_sliding(RAMP, 10, 9, 0.5).stack()[:, 0, -1].tolist() == [89, 94, 99, 104]


def test_a_fractional_rate_does_not_drift_from_the_clock():
    windows = window_sliding(np.zeros(512_508), 512.508, 1, 10)
    assert [w.start_s for w in windows] == pytest.approx(range(0, 1000, 10), abs=0.001)


def test_rhythm_notes_hold_until_the_next():
    assert types(RHYTHMS) == ["(N", "(AFIB", "(AFIB", "(AFIB", "(N"]


def test_rhythm_notes_may_all_lack_the_bracket():
    labels = Events.of([0, 5, 25, 41], list("+NN+"), note=["SR", "", "", "AF"])
    assert types(labels) == ["SR", "SR", "AF", "AF", "AF"]


@pytest.mark.parametrize(
    ("above", "expected"),
    [
        ({"use": "crop", "start_s": 0.8}, ["(AFIB", "(AFIB", "(N"]),
        ({"use": "window_sliding", "id": "halves", "length_s": 0.8}, ["(AFIB"] * 4),
    ],
)
def test_a_rhythm_note_outlives_what_cuts_it_off(project, above, expected):
    (project.folder / "notes.py").write_text(NOTES)
    labelled = {"use": "window_sliding", "length_s": 0.4, "labels": "notes"}
    project.write([{"use": "notes"}, above, labelled], plugins=["notes.py"])
    result = project.run()
    windows = result.value("window_sliding", "a")
    assert [window.type for window in windows] == expected
    assert not result.warnings and windows[0].measures == {"type_share": 1}


def test_one_label_for_each_window_as_in_apnea_recordings():
    assert types(Events.of(range(0, 100, 20), list("NAANA"))) == list("NAANA")


def test_stretches_add_up_and_a_mostly_unlabelled_window_has_no_type():
    stages = Events.of([0, 6, 14, 20], ["W", "REM", "W", "REM"], end=[6, 14, 20, 85])
    with pytest.warns(UserWarning, match="1 of 5 windows mostly unlabelled"):
        assert types(stages) == ["W", "REM", "REM", "REM", ""]


def test_only_the_window_with_a_gap_is_dropped():
    windows = window_sliding(np.where(RAMP == 40, np.nan, RAMP), 10, 2)
    assert [window.start_s for window in windows] == [0, 2, 6, 8]


def test_a_short_signal_gets_a_warning_with_its_length():
    with listening() as heard:
        assert not window_sliding([1, 2, 3], 10, 60)
    assert "lasts 0.3 s" in heard[0]


@pytest.mark.parametrize(
    ("length_s", "step_s", "message"),
    [
        (1e12, None, "length_s"),
        (1e-9, None, "less than a sample"),
        (1, 1e-9, "Raise `step_s`"),
        (0.001, None, "the limit is 3,000,000"),
        (1000, 0.1, "the limit is 2,000,000,000"),
    ],
)
def test_absurd_parameters_are_refused(length_s, step_s, message):
    with pytest.raises(ValueError, match=message):
        window_sliding(np.zeros(4_000_000, np.float32), 1000, length_s, step_s)


def test_labelling_windows_of_windows_by_hand_gets_a_warning():
    table = Events.of([0, 30, 70], ["+", "N", "N"], note=["(AFIB", "", ""])
    halves = run_stage(WindowSliding(length_s=5), make_recording(RAMP, 10, events={"atr": table}))
    with listening() as heard:
        run_stage(WindowSliding(length_s=1, labels="atr"), halves, Context(windows=halves))
    assert any("began before a window" in warning for warning in heard)
