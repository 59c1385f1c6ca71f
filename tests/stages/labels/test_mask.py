"""A mask has the right class on each sample, whatever has happened to time."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline_engine import Context, Events, Timeline, batches_of
from pipeline_engine.config.reference import parts_of
from pipeline_engine.core.notes import listening
from pipeline_engine.plugins.registry import Registry
from stages.labels import Mask
from tests.support import make_recording, run_stage

STAGES = Registry.installed().stages
WAVES = ["P", "QRS", "T"]


def masks_of(recording, steps=(), seed=0, **parameters):
    """The items below a mask and these stages, each with its mask."""
    stage, items = Mask(**{"events": list(recording.events), **parameters}), [recording]
    timelines = {name: Timeline.of(batches_of(items), name) for name in recording.events}
    labels = stage.label({}, Context(timelines=timelines))
    for rank, step in enumerate(steps):
        other = [item.replace(id="other", signal=-item.signal) for item in items[:1]]
        context = Context(seed=seed, rank=rank, other_recording=lambda other=other: other)
        with listening():
            items = run_stage(STAGES[step["use"]](**step), items, context)
    return [(i, stage.target_of(b, labels.target)[0]) for i in items for b in batches_of([i])]


def drawn(tables, steps=(), signal=None, **parameters):
    """Each row as text, with `.` for 0 and `-` for -1."""
    recording = make_recording(np.ones((2, 12)) if signal is None else signal, 360, events=tables)
    [(_, mask)] = masks_of(recording, steps, **parameters)
    assert mask.dtype == np.int8
    return ["".join(".123456789-"[value] for value in row) for row in mask]


def marks(text, **columns):
    at = [sample for sample, mark in enumerate(text) if mark != " "]
    return Events.of(at, list(text.replace(" ", "")), **columns)


@pytest.mark.parametrize(
    ("unlabelled", "expected"),
    [("none", ".111.2222..."), ("ends", "-111.2222---"), ("all", "-111-2222---")],
)
def test_brackets_pair_with_the_offset_included(unlabelled, expected):
    assert drawn({"a": marks(" (p) (V )")}, classes=WAVES, unlabelled=unlabelled) == [expected]


def test_a_wave_without_a_peak_goes_by_its_number_and_half_a_wave_is_left_out():
    with pytest.warns(UserWarning, match="only one of its brackets"):
        found = drawn({"a": marks("( ) t)((N)", number=[2, 2, 0, 2, 0, 1, 0, 1])}, classes=WAVES)
    assert found == ["333....222.."]


def test_an_event_of_no_class_is_zero_but_not_unlabelled_and_hides_no_class():
    states = Events.of([1, 3, 5, 6], ["S1", "SYS", "S2", "click"], end=[3, 5, 9, 7])
    assert drawn({"a": states}, classes=["S1", "S2"], unlabelled="all") == ["-11..2222---"]
    assert drawn({"a": states}, classes={"s": ["S1", "S2"], "c": "click"}) == [".11..1211..."]


def test_a_rhythm_holds_until_the_next_and_beats_do_not_end_it():
    table = Events.of([2, 3, 5, 9], list("+N++"), note=["(AFIB", "", "(N", "(AFIB"], channel="ch1")
    assert drawn({"a": table}, classes=["(AFIB"], unlabelled="ends") == ["--111....111"]
    assert drawn({"a": marks("  [   ]")}, classes=["["]) == ["..1111......"]


LEADS = {"a": marks("(p)", channel="ch0"), "b": marks("    (N) (t)", channel="ch1")}


def test_each_channel_has_its_own_also_after_they_are_respelled_sorted_and_added():
    assert drawn(LEADS, classes=WAVES, unlabelled="ends") == ["111---------", "----222.333-"]
    select = {"use": "select_channels", "channels": ["CH1", "x"], "missing": "zeros"}
    assert drawn(LEADS, [select], classes=WAVES, unlabelled="ends") == ["----222.333-", "-" * 12]
    assert drawn(LEADS, classes=WAVES, per_channel=False) == ["111.222.333."]
    assert drawn({"a": marks("(p)")}, classes=WAVES, per_channel=True) == ["111........."] * 2
    with pytest.raises(ValueError, match="belong to ch0, but the items have the channels ch1"):
        drawn({"a": LEADS["a"]}, [{"use": "select_channels", "channels": [1]}], classes=WAVES)


def test_gaps_and_padding_are_ignored():
    signal = np.ones((2, 12))
    signal[0, 1], signal[:, 5] = np.nan, np.nan
    pad = {"use": "crop", "duration_s": 14 / 360, "pad": "zeros"}
    assert drawn(LEADS, [pad], signal, classes=WAVES) == ["1-1..-......--", "....2-2.333.--"]
    assert drawn(LEADS, (), signal, classes=WAVES, per_channel=False) == ["111.2-2.333."]


def test_what_was_filled_in_is_ignored_too():
    signal = np.ones((2, 12))
    signal[0, 1] = np.nan
    assert drawn(LEADS, [{"use": "fill_gaps"}], signal, classes=WAVES)[0] == "1-1........."


def test_a_recording_without_events_is_told():
    with pytest.warns(UserWarning, match="there are no events"):
        assert drawn({"a": Events.of()}, classes=WAVES, unlabelled="ends") == ["-" * 12]


FS, LENGTH = 400, 2400


def clock(seed):
    """Each sample's value is 1,000 plus its number. And the true class of each."""
    rng = np.random.default_rng(seed)
    edges = np.r_[0, np.sort(rng.choice(np.arange(1, LENGTH), 40, replace=False)), LENGTH]
    classes = rng.integers(0, 4, 41)
    states = Events.of(edges[:-1], np.array(["", *WAVES])[classes], end=edges[1:])
    tables = {"states": states[classes > 0], "beats": Events.of(range(30, LENGTH, 390), "N")}
    signal = np.tile(1000.0 + np.arange(LENGTH), (2, 1))
    return make_recording(signal, FS, events=tables), classes.repeat(np.diff(edges))


def augment(use, **amounts):
    return {"use": "augment", "transforms": [{"use": use, "p": 1, **amounts}]}


MOVING = ["time_shift", "time_warp", "stretch", "segment_crop", "dropout", "cutmix"]
BEATS = {"use": "window_events", "events": "beats", "before_ms": 500, "after_ms": 700}
STRETCH = {"use": "standardize_windows", "target_samples": 333, "preserve_amplitude": False}
ALIGNED = {**STRETCH, "align_feature": "N", "events": "beats"}
WAYS = [
    *([augment(use)] for use in MOVING),
    [{"use": "resample", "fs": 257, "method": "linear"}],
    [{"use": "resample", "fs": 1000, "method": "linear"}],
    [{"use": "crop", "start_s": 0.1, "duration_s": 7, "pad": "zeros"}],
    [{"use": "crop", "duration_s": 7, "align": "center", "pad": "zeros"}],
    [{"use": "crop", "duration_s": 0.9, "align": "random", "pad": "zeros"}],
    [{"use": "window_sliding", "length_s": 0.9, "step_s": 0.77}],
    [{**BEATS, "edges": "zeros"}],
    [{**BEATS, "after_rr": 0.5}],
    [BEATS, STRETCH],
    [BEATS, ALIGNED],
    [BEATS, {**ALIGNED, "align_mode": "stretch"}],
]


def check_against_the_clock(items, truth, wrong_share):
    shown = wrong = 0
    for item, [mask] in items:
        source, known = item.signal[0] - 1000.0, mask >= 0
        # A class may come from half a sample away: interpolation is no more exact than that.
        near = [truth[np.floor(source + by).astype(int).clip(0, LENGTH - 1)] for by in (-0.5, 0.5)]
        right = ((mask == near[0]) | (mask == near[1])) & (source > -1)
        shown, wrong = shown + known.sum(), wrong + (known & ~right).sum()
    assert wrong <= wrong_share * shown
    return shown / sum(item.length for item, _ in items)


@pytest.mark.parametrize("steps", WAYS, ids=lambda steps: str(steps[-1])[:70])
def test_a_mask_stays_on_its_samples(steps):
    for seed in range(3):
        recording, truth = clock(seed)
        items = masks_of(recording, steps, seed, events="states", classes=WAVES)
        assert check_against_the_clock(items, truth, 0) > 0.5


@given(st.lists(st.sampled_from(WAYS[:12]), min_size=2, max_size=3), st.integers(0, 999))
def test_a_mask_stays_on_its_samples_through_any_chain(ways, seed):
    recording, truth = clock(seed)
    steps = [step for way in ways for step in way]
    if items := masks_of(recording, steps, seed, events="states", classes=WAVES):
        # Interpolation smears the edge of a padded or overwritten stretch over a few samples.
        check_against_the_clock(items, truth, 0.02)


@pytest.mark.parametrize(
    "use", sorted(parts_of([STAGES["augment"]]).keys() - {*MOVING, "one_of", "recorded_noise"})
)
def test_the_other_transforms_move_no_class(use):
    recording, truth = clock(0)
    [(_, [mask])] = masks_of(recording, [augment(use)], events="states", classes=WAVES)
    assert (mask == truth).all() or (use == "mixup" and (mask == -1).all())


@pytest.mark.parametrize("window_ms", [25, 27.5])
def test_a_frame_has_the_class_of_its_middle_sample(window_ms):
    recording, truth = clock(1)
    steps = [{"use": "crop", "duration_s": 6.5, "pad": "zeros"}]
    steps.append({"use": "spectrogram", "window_ms": window_ms})
    [(item, mask)] = masks_of(recording, steps, events="states", classes=WAVES, per_channel=True)
    middles = 4 * np.arange(item.length) + round(window_ms * FS / 1000) // 2
    assert mask.tolist() == [np.r_[truth, [-1] * 200][middles].tolist()] * 2
