"""What each transform does to the samples, over many seeded draws."""

import inspect
import pickle

import numpy as np
import pytest
from scipy import stats

from pipeline_engine.core.gaps import runs
from stages import augmentation as aug

FS, LENGTH = 500, 2000
NOISE = np.random.default_rng(0).standard_normal((4, LENGTH), np.float32)
ZEROS, ONES = np.zeros_like(NOISE), np.ones_like(NOISE)
RAMP = np.tile(np.arange(LENGTH, dtype=np.float32), (2, 1))


def draws(function, signal, count=300, fs=FS, **amounts):
    return np.array([function(signal, fs, seed=seed, **amounts) for seed in range(count)])


def assert_uniform(values, low, high):
    values, slack = np.ravel(values), (high - low) * 0.02
    assert low - slack <= values.min() <= low + 2 * slack
    assert high - 2 * slack <= values.max() <= high + slack
    assert stats.kstest(values, stats.uniform(low, high - low).cdf).pvalue > 1e-3


def amplitudes(signal):
    return np.abs(np.fft.rfft(signal)) * 2 / signal.shape[-1]


def test_jitter_is_white_gaussian_noise_that_no_two_channels_or_seeds_share():
    noise = draws(aug.jitter, ZEROS, 25).reshape(-1, LENGTH)
    assert stats.kstest(noise.ravel(), stats.norm(0, 0.03).cdf).pvalue > 1e-3
    assert np.abs(np.corrcoef(noise) - np.eye(len(noise))).max() < 0.11
    assert abs(np.corrcoef(noise[:, 1:].ravel(), noise[:, :-1].ravel())[0, 1]) < 0.01


def test_scaling_is_one_gain_for_all_channels():
    gains = draws(aug.scaling, ONES)
    assert not np.ptp(gains, axis=(1, 2)).any()
    assert_uniform(gains[:, 0, 0], 0.85, 1.15)


def test_channel_noise_follows_each_channels_deviation():
    signal = np.tile(NOISE, 5) * [[1], [100], [1e-3], [0]] + [[0], [500], [0], [7]]
    added = draws(aug.channel_noise, signal, 100) - signal
    assert_uniform(added[:, :3].std(axis=2) / signal[:3].std(axis=1), 0.005, 0.02)
    assert not added[:, 3].any()


def test_noises_in_a_row_add_up_as_if_drawn_one_by_one():
    transforms = [
        {"use": "jitter", "p": 1, "std": 2},
        {"use": "scaling", "p": 1, "scale_range": 0.9},
        {"use": "channel_noise", "p": 1, "level": 0.75},
    ]
    for view in aug.augment(np.full((4, 20_000), 1000), FS, transforms, 5, seed=0):
        gain = view.mean() / 1000
        assert view.std() == pytest.approx(2 * gain * np.hypot(1, 0.75), rel=0.01)


def test_time_warp_moves_three_points_and_keeps_the_ends():
    source = draws(aug.time_warp, RAMP)
    assert np.array_equal(source[:, 0], source[:, 1])
    assert np.allclose(source[..., [0, -1]], [0, LENGTH - 1], atol=1e-3)
    points = np.array([0.25, 0.5, 0.75]) * (LENGTH - 1)
    moves = [np.interp(points, row, RAMP[0]) - points for row in source[:, 0]]
    assert_uniform(np.array(moves) / LENGTH, -0.05, 0.05)


@pytest.mark.parametrize("amounts", [{}, {"num_points": 40}, {"max_warp": 1}])
def test_time_never_runs_backwards(amounts):
    assert (np.diff(draws(aug.time_warp, RAMP, 50, **amounts)) > 0).all()


def test_time_shift_moves_by_whole_samples_and_fills_with_zeros():
    signal = np.arange(1.0, 101).reshape(2, 50)
    padded, seen = np.pad(signal, ((0, 0), (5, 5))), set()
    for view in draws(aug.time_shift, signal):
        shift = int(signal[0, 25] - view[0, 25])
        assert np.array_equal(view, padded[:, 5 - shift :][:, :50])
        seen.add(shift)
    assert seen == set(range(-5, 6))


def test_dropout_sets_stretches_of_fifty_samples_to_the_mean():
    signal = NOISE + np.float32([[1], [2], [3], [4]])
    views = draws(aug.dropout, signal)
    dropped = views != signal
    assert np.allclose(views[dropped], signal.mean())
    assert (dropped.sum(axis=2) == LENGTH // 10).all()
    lengths = np.concatenate([np.diff(runs(mask), axis=0)[0] for mask in dropped[:, 0]])
    assert np.median(lengths) == 50
    assert dropped[:, 0].reshape(-1, 4, LENGTH // 4).mean(axis=(0, 2)) == pytest.approx(0.1, 0.15)


@pytest.mark.parametrize(("channels", "length"), [(1, 2000), (12, 5000), (4, 1001), (9, 1400)])
@pytest.mark.parametrize("fs", [100, 500])
def test_bandpass_variation_has_the_stated_gain(channels, length, fs):
    signal = np.random.default_rng(1).standard_normal((channels, length))
    corners = ([0, 4, 80, 250], [0, 1, 1, 0]) if fs == 500 else ([0, 4], [0, 1])
    gain = np.interp(np.fft.rfftfreq(length, 1 / fs), *corners)
    expected = np.fft.irfft(np.fft.rfft(signal) * gain, length)
    filtered = aug.bandpass_variation(signal, fs, low_hz=4, high_hz=80)
    np.testing.assert_allclose(filtered, expected, atol=5e-6)


def test_bandpass_variation_draws_its_corners():
    gains = np.abs(np.fft.rfft(draws(aug.bandpass_variation, np.eye(1, 20_000)[0], 200)))
    hz = np.fft.rfftfreq(20_000, 1 / FS)
    passed = [hz[gain > 0.9999] for gain in gains]
    assert_uniform([band[0] for band in passed], 0, 5)
    assert_uniform([band[-1] for band in passed], 50, 250)


def test_bandpass_variation_leaves_no_seam_in_a_long_recording():
    signal = np.random.default_rng(2).standard_normal(1_800_000) + 3
    gain = np.interp(np.fft.rfftfreq(len(signal), 1 / FS), [0, 0.5, 80, 250], [0, 1, 1, 0])
    filtered = aug.bandpass_variation(signal, FS, low_hz=0.5, high_hz=80)
    assert np.abs(filtered - np.fft.irfft(np.fft.rfft(signal) * gain)).max() < 1e-4


def test_segment_crop_draws_a_line_between_the_neighbours():
    shares = []
    for view in draws(aug.segment_crop, NOISE):
        changed = (view != NOISE).any(axis=0)
        assert len(runs(changed)[0]) == 1
        kept = np.flatnonzero(~changed)
        lines = [np.interp(np.arange(LENGTH), kept, row[kept]) for row in NOISE]
        np.testing.assert_allclose(view, lines, atol=1e-5)
        shares.append(changed.mean())
    assert_uniform(shares, 0.1, 0.3)


def test_mixup_blends_by_a_beta_share():
    views = draws(aug.mixup, ZEROS[:, :9], 1000, partner=ONES[:, :9])
    assert not np.ptp(views, axis=(1, 2)).any()
    edges = [0.001, 0.1, 0.5, 0.9, 0.999]
    below = (views[:, 0, :1] < edges).mean(axis=0)
    assert below == pytest.approx(stats.beta(0.1, 0.1).cdf(edges), abs=0.05)


def test_cutmix_takes_one_stretch_from_the_same_place():
    views = draws(aug.cutmix, ZEROS, partner=NOISE)
    taken = views != 0
    assert np.array_equal(views, NOISE * taken[:, :1])
    assert all(len(runs(mask)[0]) == 1 for mask in taken[:, 0])
    assert_uniform(taken.mean(axis=(1, 2)), 0.1, 0.33)


def test_motion_artifacts_are_one_to_three_bursts_with_noise():
    touched = draws(aug.motion_artifacts, ZEROS, share=0.005)[:, 0] != 0
    counts = np.bincount([len(runs(mask)[0]) for mask in touched])
    assert counts / 300 == pytest.approx([0, 1 / 3, 1 / 3, 1 / 3], abs=0.09)
    noise = draws(aug.motion_artifacts, ZEROS, bursts=1, amplitude=0)
    assert ((noise != 0).sum(axis=2) == LENGTH * 0.05).all()
    assert noise[noise != 0].std() == pytest.approx(0.3, rel=0.02)


@pytest.mark.parametrize("fs", [100, 360])
def test_motion_artifacts_swing_in_true_hertz(fs):
    swings = draws(aug.motion_artifacts, np.zeros(60 * fs), fs=fs, bursts=1, std=0)
    assert_uniform(swings.max(axis=1), 0.5, 2)
    half_periods = [np.diff(runs(swing > 0), axis=0)[0, 0] / fs for swing in swings]
    assert_uniform(0.5 / (np.array(half_periods) + 0.5 / fs), 0.5, 2)


def test_channel_shift_gives_each_channel_a_gain_and_an_offset():
    views = draws(aug.channel_shift, np.tile([0.0, 1.0], (4, 1)))
    offsets, gains = views[..., 0], views[..., 1] - views[..., 0]
    assert_uniform(gains, 0.9, 1.1)
    assert stats.kstest(offsets.ravel(), stats.norm(0, 0.05).cdf).pvalue > 1e-3
    assert np.abs(np.corrcoef(np.hstack([gains, offsets]).T) - np.eye(8)).max() < 0.2


def test_baseline_wander_is_slow_and_differs_between_channels():
    drift = draws(aug.baseline_wander, np.zeros((2, 10_000)), 100, fs=50)
    power = amplitudes(drift * np.hanning(10_000)) ** 2
    hz = np.fft.rfftfreq(10_000, 1 / 50)
    assert power[..., (hz > 0.04) & (hz < 0.51)].sum() > 0.999 * power.sum()
    assert 0.45 < np.abs(drift).max() <= 0.5
    assert (drift[:, 0] != drift[:, 1]).any(axis=1).all()


def test_powerline_adds_the_harmonics_that_the_rate_carries():
    hum = amplitudes(draws(aug.powerline, ZEROS, 100, hz=60, harmonics=9))
    hz = np.fft.rfftfreq(LENGTH, 1 / FS)
    assert list(hz[hum.max(axis=(0, 1)) > 1e-5]) == [60, 120, 180, 240]
    assert_uniform(hum[..., hz == 60], 0.01, 0.1)
    np.testing.assert_allclose(hum[..., hz == 180], hum[..., hz == 60] / 3, rtol=1e-4)
    with pytest.warns(UserWarning, match="above half the sampling rate"):
        assert not aug.powerline(ZEROS, 100, hz=60).any()


def test_flip_inverts_all_channels_or_each_by_itself():
    assert np.array_equal(aug.flip(NOISE, FS), -NOISE)
    signs = draws(aug.flip, ONES[:, :5], per_channel=True)[..., 0]
    assert len(np.unique(signs, axis=0)) == 16
    assert abs(signs.mean()) < 0.1


def test_stretch_scales_time_around_the_middle():
    source = draws(aug.stretch, RAMP)[:, 0]
    assert_uniform(1000 / (source[:, 1500] - source[:, 500]), 0.9, 1.1)
    middle = (LENGTH - 1) / 2
    for factor in (0.5, 2):
        expected = np.clip(middle + (RAMP - middle) / factor, 0, LENGTH - 1)
        np.testing.assert_allclose(aug.stretch(RAMP, FS, factor=factor), expected, atol=1e-3)


def test_channel_dropout_silences_some_channels_and_never_all():
    views = draws(aug.channel_dropout, NOISE)
    silent = ~views.any(axis=2)
    assert np.array_equal(views, NOISE * ~silent[..., None])
    assert set(silent.sum(axis=1)) == {1, 2, 3}
    assert silent.mean(axis=0) == pytest.approx(0.5, abs=0.1)
    assert aug.channel_dropout(NOISE, FS, count=99).any(axis=1).sum() == 1
    with pytest.warns(UserWarning, match="only one channel"):
        assert np.array_equal(aug.channel_dropout(NOISE[0], FS), NOISE[0])


def test_a_function_shows_its_amounts_and_can_be_sent_to_a_worker():
    parameters = inspect.signature(aug.jitter).parameters
    assert {name: p.default for name, p in list(parameters.items())[2:]} == {
        "seed": None,
        "p": 1,
        "std": 0.03,
    }
    assert pickle.loads(pickle.dumps(aug.jitter)) is aug.jitter


def test_what_a_masked_array_hides_is_a_gap():
    view = aug.jitter(np.ma.masked_greater(NOISE, 2), FS)
    assert np.array_equal(np.isnan(view), NOISE > 2)


def test_a_transposed_signal_gets_a_warning():
    with pytest.warns(UserWarning, match="transpose"):
        aug.jitter(NOISE.T, FS)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: aug.jitter(NOISE, FS, std=-1), "std"),
        (lambda: aug.jitter(NOISE, FS, sigma=1), "sigma"),
        (lambda: aug.jitter(NOISE, 0), "sampling rate"),
        (lambda: aug.jitter([], FS), "not empty"),
        (lambda: aug.jitter(NOISE[None], FS), r"\[channels, time\]"),
        (lambda: aug.jitter([1, np.inf], FS), "infinite"),
        (lambda: aug.cutmix(NOISE, FS, partner=NOISE, share=(0.3, 0.1)), r"write \[0.1, 0.3\]"),
        (lambda: aug.mixup(NOISE, FS), "partner"),
        (lambda: aug.mixup(NOISE, FS, partner=RAMP), "must have the signal's"),
    ],
)
def test_wrong_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
