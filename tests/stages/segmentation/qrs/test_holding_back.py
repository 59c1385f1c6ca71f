"""What `detect_qrs` says where it cannot know, other species, and several leads."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline_engine import Context, Flow
from pipeline_engine.core.notes import listening
from stages.quality import Quality, ScoreEvents, score_events
from stages.segmentation import Delineate, DetectQrs, SegmentPcg, detect_qrs
from stages.segmentation.qrs.stretches import inside, joined, without
from stages.simulation import simulate_ecg
from tests.support import make_recording, run_stage
from training.data import read

FS = 250
ECG = simulate_ecg(60, FS, heart_rate=70, seed=1)
LEAD, TRUTH = ECG.signal[1], ECG.table().sample[ECG.table().type == "N"]
TIME = np.arange(ECG.length) / FS
MIDDLE = (TIME >= 20) & (TIME < 35)
HISS = np.random.default_rng(0).standard_normal(ECG.length)


def found(signal, fs=FS, context=None, **settings):
    with listening() as warnings:
        (result,) = run_stage(DetectQrs(**settings), make_recording(signal, fs), context)
    return result.table(), " ".join(warnings)


def beats(events):
    return events.sample[events.type == "N"]


def unreadable_s(events):
    marks = events[events.type == "unreadable"]
    return np.column_stack([marks.sample, marks.end]) / FS


@pytest.mark.parametrize(
    "filler",
    [0.5 * HISS, 0.5 * np.sin(2 * np.pi * 5 * TIME + 3 * np.sin(2 * TIME)) * (1.3 + np.sin(TIME))],
    ids=["noise", "fibrillation"],
)
def test_a_stretch_without_beats_is_marked_and_counted(filler):
    context = Context()
    events, warnings = found(np.where(MIDDLE, filler, LEAD), context=context)
    np.testing.assert_allclose(unreadable_s(events), [[20, 35]], atol=1)
    assert not MIDDLE[beats(events)][len(TRUTH[TRUTH < 20 * FS]) + 1 :].any()
    assert len(beats(events)) == pytest.approx((~MIDDLE[TRUTH]).sum(), abs=2)
    assert "no beats can be read" in warnings
    totals = DetectQrs().pool(context.tallies)
    assert (totals["beats"], totals["unreadable"]) == (len(beats(events)), 1)
    assert totals["unreadable_s"] == pytest.approx(15, abs=2)


@pytest.mark.parametrize("seconds", [3, 8, 15])
def test_a_pause_is_neither_filled_nor_given_up(seconds):
    start, stop = TRUTH[[20, 20 + round(seconds * 70 / 60)]] - round(0.25 * FS)
    waves = 0.08 * np.sin(np.pi * 1.3 * TIME) ** 20 + 0.03 * np.sin(5 * TIME) + 0.005 * HISS
    paused = LEAD.copy()
    paused[start:stop] = np.linspace(LEAD[start], LEAD[stop], stop - start) + waves[start:stop]
    events, warnings = found(paused)
    assert set(events.type) == {"N"}
    assert not ((events.sample > start) & (events.sample < stop)).any()
    assert not warnings


@pytest.mark.parametrize("filler", [0, np.nan])
def test_a_lead_that_comes_off_is_named_and_all_leads_go_on(filler):
    signal = ECG.signal[[1, 10]].copy()
    signal[0, MIDDLE] = signal[1, TIME > 45] = filler
    events, warnings = found(signal)
    np.testing.assert_allclose(unreadable_s(events), [[20, 35]], atol=0.6)
    assert "flat or missing from 20" in warnings
    assert "`channel: all`" in warnings
    events, warnings = found(signal, channel="all")
    assert (set(events.type), warnings) == ({"N"}, "")
    np.testing.assert_allclose(beats(events), beats(found(LEAD)[0]), atol=1)
    np.testing.assert_array_equal(detect_qrs(signal, FS, "all"), beats(events))


def test_all_leads_give_up_only_where_each_does():
    signal = ECG.signal[[1, 10]].copy()
    signal[0, MIDDLE], signal[1, TIME > 28] = HISS[MIDDLE], 0
    np.testing.assert_allclose(unreadable_s(found(signal, channel="all")[0]), [[28, 35]], atol=1)


def test_noisy_and_foreign_channels_do_not_spoil_the_vote():
    signal = np.stack([HISS, LEAD, np.roll(LEAD, 70), LEAD + 0.4 * HISS[::-1]])
    recording = make_recording(signal, FS, units=("mV", "mV", "mmHg", "mV"))
    (result,) = run_stage(DetectQrs(channel="all"), recording)
    np.testing.assert_allclose(result.table().sample, detect_qrs(LEAD, FS), atol=1)


def test_a_channel_may_still_be_named_all():
    recording = make_recording([LEAD, np.roll(LEAD, 70)], FS, channels=("one", "all"))
    (result,) = run_stage(DetectQrs(channel="all"), recording)
    np.testing.assert_array_equal(result.table().sample, detect_qrs(recording.signal, FS, 1))


@pytest.mark.parametrize(("species", "pace"), [("dog", 1.6), ("rabbit", 3), ("mouse", 8)])
@pytest.mark.parametrize("hum", [0, 0.5])
def test_a_smaller_heart_is_found_as_its_species(species, pace, hum):
    events, warnings = found(
        LEAD + hum * np.sin(100 * np.pi * TIME / pace), FS * pace, species=species
    )
    assert score_events(events, ECG.table(), FS, tolerance_ms=30)["f1"] > 98
    assert not warnings


@pytest.mark.parametrize(("species", "pace"), [("human", 3), ("human", 8), ("mouse", 2)])
def test_the_wrong_species_is_named(species, pace):
    assert "`species`" in found(LEAD, FS * pace, species=species)[1]


def test_a_species_needs_its_sampling_rate():
    with pytest.raises(ValueError, match="`species: mouse` takes ECGs of 500"):
        detect_qrs(LEAD, FS, species="mouse")
    with pytest.raises(ValueError, match="species"):
        detect_qrs(LEAD, FS, species="cat")


@pytest.mark.parametrize(
    ("name", "tolerance_ms"), [("Dog_example", 50), ("Rabbit_example", 30), ("Mouse_24", 15)]
)
def test_real_animals(shared, name, tolerance_ms):
    ecg = read(shared / "data" / "animals" / f"{name}.hea", "atr").cut(0, 150_000)
    samples = detect_qrs(ecg.signal, ecg.fs, species=name.split("_")[0].lower())
    assert score_events(samples, ecg.table(), ecg.fs, tolerance_ms=tolerance_ms)["f1"] >= 99


def test_doubtful_beats_are_the_ones_that_are_often_wrong(shared):
    ecg = read(shared / "data" / "nstdb" / "118e00.hea", "atr")
    events, _ = found(ecg.signal, ecg.fs)
    sure, doubtful = (
        score_events(events[events.note == note], ecg.table(), ecg.fs) for note in ("", "doubtful")
    )
    assert sure["precision"] > 97
    assert 35 < doubtful["precision"] < 85
    assert score_events(events, ecg.table(), ecg.fs, doubtful=False) == sure


@pytest.mark.parametrize("stage", [DetectQrs(), Delineate(), SegmentPcg(), Quality()])
def test_a_spectrogram_is_refused(stage):
    with pytest.raises(ValueError, match=f"`{stage.use}` needs a signal"):
        stage.check_flow(Flow(spectrogram=True))


def test_scoring_serves_only_training():
    assert ScoreEvents(reference="atr").for_inference() is None


SPANS = st.lists(st.tuples(st.integers(0, 30), st.integers(1, 8)), max_size=5)


@given(SPANS, SPANS)
def test_stretches_behave_as_sets(first, second):
    one, other = (joined(np.reshape(x, (-1, 2)).cumsum(axis=1)) for x in (first, second))
    kept, taken = ({at + k for at, size in x for k in range(size)} for x in (first, second))
    assert set(np.flatnonzero(inside(without(one, other), np.arange(40)))) == kept - taken
