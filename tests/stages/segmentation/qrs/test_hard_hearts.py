"""Hearts that are rare in public data, drawn from straight lines and arcs; and no heart at all."""

import numpy as np
import pytest

from pipeline_engine.core.notes import listening
from stages.segmentation import detect_qrs

FS = 500
TIME = np.arange(60 * FS) / FS

# Corners of a QRS, in ms from its main deflection and in mV.
NARROW = ([-40, -25, 0, 25, 45], [0, -0.1, 1, -0.25, 0])
INFANT = ([-22, -14, 0, 14, 26], [0, -0.1, 1, -0.4, 0])
NOTCHED = ([-60, 0, 30, 55, 110], [0, 1, 0.6, 0.8, 0])
WIDE = ([-90, -50, 0, 50, 110], [0, -0.5, -1.3, -0.6, 0])
PACED = ([-82, -80, -78, -70, 0, 40, 100], [0, 2, 0, 0, -1.2, -0.8, 0])
TWICE_PACED = ([-252, -250, -248, *PACED[0]], [0, 2, 0, *PACED[1]])


def arc(time, width):
    return np.cos(np.pi * np.clip(time / width, -0.5, 0.5)) ** 2


def heart(beats, qrs=NARROW, t=0.25, p=0.12, size=1.0):
    pace = min(np.sqrt(np.median(np.diff(beats))), 1.2)
    signal = np.zeros(len(TIME))
    for beat in beats:
        near = slice(max(round((beat - 0.5) * FS), 0), round((beat + 0.8) * FS))
        time = TIME[near] - beat
        signal[near] += np.interp(1000 * time, *qrs) + p * arc(time + 0.17 * pace, 0.11 * pace)
        signal[near] += t * arc(time - 0.29 * pace, 0.24 * pace)
    return size * signal


def steady(per_minute):
    return np.arange(0.4, TIME[-1] - 0.2, 60 / per_minute)


def assert_found(signal, beats, within=0.03):
    noisy = signal + np.random.default_rng(0).normal(0, 0.008, len(TIME))
    with listening() as warnings:
        np.testing.assert_allclose(detect_qrs(noisy, FS) / FS, beats, rtol=0, atol=within)
    racing = np.median(np.diff(beats)) < 60 / 180
    assert ["`species`" in warning for warning in warnings] == [True] * int(racing)


@pytest.mark.parametrize("per_minute", [15, 20, 30, 45, 100, 150, 200, 250, 300])
@pytest.mark.parametrize("qrs", [NARROW, INFANT])
def test_any_heart_rate(per_minute, qrs):
    assert_found(heart(steady(per_minute), qrs), steady(per_minute), within=0.006)


@pytest.mark.parametrize("per_minute", [30, 70, 130, 190])
@pytest.mark.parametrize(("qrs", "t"), [(NOTCHED, -0.35), (WIDE, 0.5), (PACED, 0.5)])
def test_wide_and_paced_beats(per_minute, qrs, t):
    assert_found(heart(steady(per_minute), qrs, t, p=0), steady(per_minute), within=0.05)


def test_a_towering_pacing_spike_and_its_complex_are_one_beat():
    towering = (PACED[0], [0, 8, *PACED[1][2:]])
    assert_found(heart(steady(70), towering, t=0.5), steady(70), within=0.085)


@pytest.mark.xfail(strict=True, reason="the spike is the largest swing, 80 ms before the complex")
def test_a_towering_pacing_spike_does_not_take_the_mark():
    towering = (PACED[0], [0, 8, *PACED[1][2:]])
    assert_found(heart(steady(70), towering, t=0.5), steady(70), within=0.05)


def test_an_atrial_pacing_spike_is_no_beat():
    assert_found(heart(steady(70), TWICE_PACED, t=0.5), steady(70), within=0.05)


@pytest.mark.parametrize("per_minute", [45, 75, 120])
@pytest.mark.parametrize(("t", "p"), [(1, 0.12), (2, 0.12), (-1.5, 0.12), (0.25, 0.45)])
def test_tall_t_and_p_waves_are_no_beats(per_minute, t, p):
    assert_found(heart(steady(per_minute), t=t, p=p), steady(per_minute))


def test_tiny_beats():
    assert_found(heart(steady(70), size=0.08), steady(70))


LIKE_P = pytest.mark.xfail(strict=True, reason="a small beat without a T wave passes for a P wave")


@pytest.mark.parametrize(
    ("qrs", "t", "size"),
    [
        (WIDE, 0.5, 4),
        (WIDE, 0.5, 0.4),
        (NARROW, 0.25, 0.25),
        pytest.param(NARROW, 0, 0.25, marks=LIKE_P),
    ],
)
def test_every_other_beat_of_another_size(qrs, t, size):
    usual = steady(40)[:-1]
    signal = heart(usual) + heart(usual + 0.55, qrs, t, p=0, size=size)
    assert_found(signal, np.sort([*usual, *usual + 0.55]))


def test_a_run_of_ventricular_tachycardia():
    usual, run = steady(70)[np.abs(steady(70) - 30) > 5.4], np.arange(25, 35, 0.32)
    signal = heart(usual) + heart(run, WIDE, t=0.6, p=0, size=1.5)
    assert_found(signal, np.sort([*usual, *run]))


@pytest.mark.parametrize(("waves_per_minute", "height"), [(300, 0.3), (420, 0.12)])
def test_irregular_beats_over_flutter_and_fibrillation(waves_per_minute, height):
    beats = np.cumsum(np.random.default_rng(1).uniform(0.3, 1.3, 80))
    beats = beats[beats < TIME[-1] - 0.3]
    atria = height * np.interp(TIME * waves_per_minute / 60 % 1, [0, 0.7, 1], [0, 1, 0])
    assert_found(heart(beats, p=0) + atria, beats)


@pytest.mark.parametrize("pause_s", [0, 4, 10, 20])
def test_blocked_p_waves_are_no_beats(pause_s):
    beats = steady(35)[np.abs(steady(35) - 30) > pause_s / 2]
    assert_found(heart(beats, p=0) + 0.2 * arc(TIME % 0.73 - 0.3, 0.1), beats)


@pytest.mark.parametrize("per_minute", [40, 75, 120])
@pytest.mark.parametrize("width", [0.004, 0.05, 0.1, 0.17])
@pytest.mark.parametrize("noise", [0, 0.003])
def test_the_bare_pulses_of_a_signal_generator_are_beats(per_minute, width, noise):
    signal = sum(arc(TIME - beat, width) for beat in steady(per_minute))
    with listening():
        beats = detect_qrs(signal + np.random.default_rng(0).normal(0, noise, len(TIME)), FS)
    np.testing.assert_allclose(beats / FS, steady(per_minute), rtol=0, atol=0.01)


def test_p_waves_alone_are_not_trusted():
    with pytest.warns(UserWarning, match="cannot be trusted"):
        detect_qrs(0.15 * arc(TIME % 0.8 - 0.3, 0.1), FS)


def sine(hz):
    return np.sin(2 * np.pi * hz * TIME)


@pytest.mark.parametrize(
    "signal",
    [0 * TIME, 0 * TIME + 3.3, np.nan * TIME, TIME, sine(50), sine(60), sine(49.9), sine(0.25)],
    ids=["zero", "flat", "missing", "ramp", "50 Hz", "60 Hz", "49.9 Hz", "breathing"],
)
def test_silence_and_hum_give_no_beats(signal):
    with pytest.warns(UserWarning, match="flat or missing|no beats can be read"):
        assert not len(detect_qrs(signal, FS))


NO_HEART = {
    "white": lambda noise: noise,
    "brown": np.cumsum,
    "heavy tails": lambda noise: noise**3,
    "last bit": lambda noise: np.rint(0.2 * noise),
    "hum and hiss": lambda noise: sine(50) + 0.02 * noise,
    "buzz": lambda noise: np.sign(sine(59.9)) + 0.01 * noise,
    "counted drift": lambda noise: np.rint(3 * sine(0.1 + 0.01 * noise[0])),
    "calibration pulses": lambda noise: np.sign(sine(1)) + 0.01 * noise,
    "swelling noise": lambda noise: noise * (1.2 + sine(0.2)),
}


@pytest.mark.parametrize("kind", NO_HEART)
@pytest.mark.parametrize("fs", [128, 500, 1000])
@pytest.mark.parametrize("seconds", [10, 30])
def test_noise_gives_no_beats_or_a_warning(kind, fs, seconds):
    for seed in range(4):
        signal = NO_HEART[kind](np.random.default_rng(seed).standard_normal(len(TIME)))
        with listening() as warnings:
            beats = detect_qrs(signal[: seconds * fs], fs)
        assert not len(beats) or "cannot be trusted" in warnings[0]
