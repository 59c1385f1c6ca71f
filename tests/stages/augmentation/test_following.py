"""Events and gaps follow the signal."""

import numpy as np
import pytest

from pipeline_engine import Context, Events
from pipeline_engine.core.gaps import runs
from stages.augmentation import Augment, draft
from tests.support import make_recording, run_stage

LENGTH = 1000
NOISE, OTHER = np.random.default_rng(0).standard_normal((2, 3, LENGTH), np.float32)
POINTS = Events.of(np.arange(5, LENGTH, 10), "N", number=np.arange(5, LENGTH, 10), note="kept")
MOVING = ["time_warp", "time_shift", "stretch"]
OVERWRITING = ["dropout", "segment_crop", "cutmix"]
IN_PLACE = [
    *["jitter", "scaling", "channel_noise", "bandpass_variation", "mixup", "motion_artifacts"],
    *["channel_shift", "baseline_wander", "powerline", "flip", "channel_dropout", "recorded_noise"],
]


def views_by(use, signal, events=POINTS, partner=OTHER, views=30, **amounts):
    amounts |= {"path": "noise"} if use == "recorded_noise" else {}
    stage = Augment(transforms=[{"use": use, "p": 1, **amounts}], views=views)
    other = make_recording(partner, id="other")
    context = Context(other_recording=lambda: [other], read=lambda path: other)
    return run_stage(stage, make_recording(signal, events={"atr": events}), context)


@pytest.mark.parametrize("use", MOVING)
def test_events_stay_on_their_samples(use):
    for view in views_by(use, np.arange(1, LENGTH + 1)):
        table, source = view.table(), view.signal[0] - 1
        assert np.abs(source[table.sample] - table.number).max() <= 0.85
        first, last = source[source >= 0][[0, -1]]
        assert list(table.number) == [n for n in POINTS.number if first <= n <= last]
        assert np.array_equal(table.end, table.sample)
        assert set(table.note) == {"kept"}


@pytest.mark.parametrize("use", MOVING)
def test_a_lasting_event_covers_the_same_samples(use):
    plateaus = np.ones(LENGTH)
    plateaus[20:300] = plateaus[700:990] = 3
    for view in views_by(use, plateaus, Events.of([20, 700], "S1", end=[300, 990])):
        table = view.table()
        np.testing.assert_allclose([table.sample, table.end], runs(view.signal[0] > 2), atol=1)


@pytest.mark.parametrize("use", OVERWRITING)
def test_events_leave_with_an_overwritten_stretch(use):
    for view in views_by(use, NOISE):
        untouched = (view.signal == NOISE).all(axis=0)
        assert view.table() == POINTS[untouched[POINTS.sample]]
        assert len(view.table()) < len(POINTS)


@pytest.mark.parametrize("use", OVERWRITING)
def test_a_lasting_event_is_trimmed_to_what_is_left_of_it(use):
    starts = np.arange(0, LENGTH, 40)
    for view in views_by(use, NOISE, Events.of(starts, "S1", end=starts + 40)):
        untouched = np.flatnonzero((view.signal == NOISE).all(axis=0))
        left = [untouched[untouched // 40 == n] for n in np.unique(untouched // 40)]
        assert view.table() == Events.of([s[0] for s in left], "S1", end=[s[-1] + 1 for s in left])


@pytest.mark.parametrize("use", IN_PLACE)
def test_other_transforms_keep_the_events(use):
    assert all(view.table() == POINTS for view in views_by(use, NOISE, views=3))


def test_a_silenced_channel_loses_its_own_events():
    events = Events.of([1, 2, 3, 4], "N", channel=["", "ch0", "ch1", "ch2"])
    for view in views_by("channel_dropout", NOISE, events):
        alive = [f"ch{row}" for row in np.flatnonzero(view.signal.any(axis=1))]
        assert list(view.table().channel) == ["", *alive]


def with_gaps(signal):
    signal = signal.copy()
    signal[0, 500], signal[1, 300:450], signal[2] = np.nan, np.nan, np.nan
    return signal


@pytest.mark.parametrize("use", IN_PLACE + OVERWRITING)
def test_gaps_neither_spread_nor_fill(use):
    signal = with_gaps(NOISE)
    for view in views_by(use, signal):
        assert np.array_equal(np.isnan(view.signal), np.isnan(signal))


@pytest.mark.parametrize("use", MOVING)
def test_gaps_move_with_time(use):
    ramp = np.tile(np.arange(LENGTH, dtype=np.float32), (3, 1))
    for view, whole in zip(views_by(use, with_gaps(ramp)), views_by(use, ramp), strict=True):
        missing = np.isnan(view.signal)
        assert np.abs(whole.signal[0, missing[0]] - 500).max() < 1.5
        np.testing.assert_allclose(whole.signal[1, missing[1]][[0, -1]], [300, 449], atol=1.5)
        assert missing[2].all()
        np.testing.assert_allclose(view.signal[~missing], whole.signal[~missing], atol=1e-3)


def test_a_gap_at_the_edge_is_not_padded_with_signal():
    signal = np.pad(np.ones(980), 10, constant_values=np.nan)
    (view,) = views_by("stretch", signal, views=1, factor=0.5)
    np.testing.assert_allclose(runs(~np.isnan(view.signal[0])), [[255], [745]], atol=1)


def test_one_missing_sample_barely_changes_what_the_filter_gives():
    waves = np.tile(np.sin(np.arange(LENGTH) / 20) + 5, (3, 1))
    broken, whole = (views_by("bandpass_variation", x) for x in (with_gaps(waves), waves))
    assert np.nanmax(np.abs(broken.stack() - whole.stack())[:, 0]) < 2e-3


@pytest.mark.parametrize("use", ["mixup", "cutmix"])
def test_a_partners_gap_is_not_mixed_in(use):
    partner = with_gaps(np.ones_like(NOISE))
    for view in views_by(use, np.zeros_like(NOISE), partner=partner):
        assert not view.signal[np.isnan(partner)].any()
        assert view.measures["partner_share"] == pytest.approx(view.signal.mean(), abs=1e-5)


@pytest.mark.parametrize("use", [*MOVING, "bandpass_variation", "recorded_noise"])
def test_channel_by_channel_gives_the_same(use, monkeypatch):
    at_once = views_by(use, with_gaps(NOISE), views=3).stack()
    monkeypatch.setattr(draft, "AT_ONCE", LENGTH)
    np.testing.assert_allclose(views_by(use, with_gaps(NOISE), views=3).stack(), at_once, atol=1e-5)
