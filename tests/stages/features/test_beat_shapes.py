"""Beat types and median beats, on made-up hearts that no model has seen."""

import numpy as np
import pytest

from pipeline_engine import Context, Events
from stages.features import ClassifyBeats, MedianBeat, classify_beats, median_beat
from tests.stages.features.hearts import FS, beat, ecg, with_gap
from tests.support import run_stage

MIXED = "NNNNNVNNNNSNNNNVVNNNN" * 4


def types_of(recording):
    return "".join(classify_beats(recording.signal, recording.fs, recording.table()).type)


@pytest.mark.parametrize("kinds", [MIXED, "NV" * 40 + "N", "NVV" * 25 + "N", "NNNNVNNNNN"])
def test_beats_get_their_types(kinds):
    assert types_of(ecg(kinds)) == kinds


@pytest.mark.parametrize("fs", [100, 1000])
def test_rate_unit_polarity_and_a_dead_lead_do_not_matter(fs):
    made = ecg(MIXED, fs)
    for dead in (0, np.nan):
        signal = np.array([np.full(made.length, dead), 500 - 1000 * made.signal[0]])
        assert types_of(made.replace(signal=signal)) == MIXED


def test_paced_beats_are_neither_normal_nor_ventricular():
    kinds = "Q" * 40 + "N" * 20
    assert types_of(ecg(kinds, 500)) == kinds


def test_other_marks_stay_and_doubtful_beats_are_not_told():
    made = ecg(MIXED)
    beats = Events.of(made.table().sample, "N", note=["doubtful"] + [""] * 83)
    table = Events.merged([Events.of([1], "unreadable", end=[20]), beats])
    [typed] = run_stage(ClassifyBeats(), made.replace(events={"beats": table}))
    assert typed.table().type.tolist() == ["unreadable", "Q", *MIXED[1:]]
    assert np.array_equal(typed.table().note, table.note)
    assert typed.measures == {"s_share": 4 / 83, "v_share": 12 / 83}


@pytest.mark.parametrize("fault", ["flat", "two beats", "no beats"])
def test_what_shows_no_beats_gives_one_warning(fault):
    made = ecg("N" * 10)
    made = {
        "flat": made.replace(signal=0 * made.signal),
        "two beats": made.cut(0, 2 * FS),
        "no beats": made.replace(events={"beats": Events.of()}),
    }[fault]
    context = Context()
    with pytest.warns(UserWarning, match="too few") as heard:
        [typed] = run_stage(ClassifyBeats(), made)
        assert not run_stage(MedianBeat(), made, context)
    assert len(heard) == 2 and sum(context.set_asides.values()) == 1
    assert set(typed.table().type) <= {"Q"} and np.isnan(typed.measures["v_share"])


@pytest.mark.parametrize("kinds", ["N" * 30, "NV" * 20, "NVV" * 15])
def test_the_median_is_the_normal_beat_also_where_marks_scatter(kinds):
    made = ecg(kinds, noise=0.02)
    marks = made.table().sample + np.resize([-4, 0, 4, 0, 0], len(kinds))
    found = median_beat(made.signal, FS, marks, 300, 400)
    shifts = np.arange(-5, 6) / 10
    errors = [abs(found - beat("N", (np.arange(-75, 100) + at) / FS)).max() for at in shifts]
    assert min(errors) < 0.035


def test_a_ventricular_neighbour_does_not_show():
    made = ecg("NV" * 20 + "N" * 10)
    found = median_beat(made.signal, FS, made.table())
    assert abs(found[:, int(0.9 * FS) : int(1.0 * FS)]).max() < 0.05


def test_beats_in_noise_and_gaps_are_not_used():
    made = ecg("N" * 20)
    marks, signal = made.table().sample, made.signal.copy()
    signal[:, marks[5] + 30 : marks[5] + 70] += 1.5
    [clean] = run_stage(MedianBeat(after_ms=400), made)
    damaged = with_gap(made.replace(signal=signal), marks[12] + 20, marks[12] + 22, 1)
    [found] = run_stage(MedianBeat(after_ms=400), damaged)
    assert (clean.measures["beats_used"], found.measures["beats_used"]) == (20, 18)
    assert np.allclose(found.signal, clean.signal, atol=0.05)
    assert (found.span_s, found.table().sample.tolist()) == (made.span_s, [100])
