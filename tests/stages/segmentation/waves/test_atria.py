"""The beats around help to find a faint P wave, but must neither invent nor hide a clear one."""

import numpy as np
import wfdb

from stages.segmentation import delineate

FS = 250
TIME = np.arange(60 * FS) / FS
BEATS = np.arange(1.0, 59, 1.1)


def bumps(times, height, width):
    return height * np.exp(-0.5 * np.square((TIME[:, None] - times) / width)).sum(axis=1)


def found_p_waves(p_waves, height=0.15, noise=0.005):
    qrs = bumps(BEATS, 1, 0.011) - bumps(BEATS + 0.03, 0.25, 0.01)
    lead = qrs + bumps(BEATS + 0.29, 0.3, 0.05) + bumps(p_waves, height, 0.022)
    marks = delineate(lead + np.random.default_rng(0).normal(0, noise, len(TIME)), FS)
    return marks.sample[marks.type == "p"] / FS


def test_a_pr_interval_that_lengthens_is_followed():
    p_waves = BEATS - np.resize([0.14, 0.2, 0.25, 0.29], len(BEATS))
    np.testing.assert_allclose(found_p_waves(p_waves), p_waves, atol=0.015)


def test_a_junctional_beat_among_sinus_beats_gets_no_p_wave():
    p_waves = np.delete(BEATS, [10, 25, 40]) - 0.16
    np.testing.assert_allclose(found_p_waves(p_waves), p_waves, atol=0.015)


def test_p_waves_as_small_as_the_noise_are_found():
    np.testing.assert_allclose(found_p_waves(BEATS - 0.16, 0.04, 0.04), BEATS - 0.16, atol=0.04)


def test_ventricular_beats_do_not_get_the_p_waves_of_others(shared):
    path, span = str(shared / "data/mitdb/201"), {"sampfrom": 108_000, "sampto": 237_600}
    labels = wfdb.rdann(path, "atr", shift_samps=True, **span)
    marks = delineate(wfdb.rdrecord(path, **span).p_signal[:, 0], 360)
    ventricular = labels.sample[np.array(labels.symbol) == "V"]
    ahead_s = (ventricular[:, None] - marks.sample[marks.type == "p"]) / 360
    assert ((ahead_s > 0.04) & (ahead_s < 0.3)).any(axis=1).mean() < 0.2


def test_twelve_leads_keep_their_p_waves_among_ectopic_beats(shared):
    path = str(shared / "data/ludb/105")
    labels, marks = wfdb.rdann(path, "ii"), delineate(wfdb.rdrecord(path).p_signal.T, 500)
    found = marks.sample[(marks.type == "p") & (marks.channel == "1")]
    for p_wave in labels.sample[np.array(labels.symbol) == "p"]:
        assert np.abs(found - p_wave).min() < 20
