"""Signals that break delineators. Away from the trouble, the marks must be the clean signal's."""

import numpy as np
import pytest
import wfdb
from scipy.signal import resample_poly

from pipeline_engine.core.notes import listening
from stages.segmentation import delineate
from stages.simulation import simulate_ecg

FS, SECONDS = 360, 60
TIME = np.arange(FS * SECONDS) / FS
MARKS = [(kind, number) for number, peak in enumerate("pNt") for kind in ("(", peak, ")")]


def noise(length=FS * SECONDS):
    return np.random.default_rng(0).standard_normal(length)


@pytest.fixture(scope="module", params=["simulated", "230"])
def clean(request):
    """A minute of one lead in mV, and its marks."""
    if request.param == "simulated":
        lead = simulate_ecg(SECONDS, FS, leads=2).signal[1].astype(float)
    else:
        path = request.getfixturevalue("shared") / "data/mitdb" / request.param
        lead = wfdb.rdrecord(str(path), sampto=FS * SECONDS).p_signal[:, 0]
    marks = delineate(lead, FS)
    assert all(len(times(marks, *mark)) > 50 for mark in MARKS)
    return lead, marks


def times(marks, kind, number, fs=FS):
    return marks.sample[(marks.type == kind) & (marks.number == number)] / fs


def assert_same(found, expected, but=(0, 0), fs=FS, within_ms=12, marks=MARKS):
    """Each has the other's marks, a second or more from the ends and from the stretch `but`."""
    for mark in marks:
        pair = times(found, *mark, fs), times(expected, *mark)
        for ours, theirs in (pair, pair[::-1]):
            counted = (
                (ours > 1) & (ours < SECONDS - 1) & ((ours < but[0] - 1) | (ours > but[1] + 1))
            )
            assert np.abs(ours[counted, None] - theirs).min(axis=1).max() * 1000 <= within_ms, mark


def during(start, stop):
    return slice(round(start * FS), round(stop * FS))


@pytest.mark.parametrize(
    ("start", "stop", "value"),
    [(25, 35, np.nan), (0, 5, np.nan), (50, 60, np.nan), (0, 45, 0), (20, 30, 5.12)],
    ids=["gap", "gap first", "gap last", "flat first", "stuck at the rail"],
)
def test_nothing_is_found_where_nothing_was_recorded(clean, start, stop, value):
    lead, expected = clean[0].copy(), clean[1]
    lead[during(start, stop)] = value
    found = delineate(lead, FS)
    assert_same(found, expected, but=(start, stop))
    assert not len(found.cut(start * FS, stop * FS))
    assert set(found.type[::3]) == {"("} and set(found.type[2::3]) == {")"}


@pytest.mark.parametrize("every", [1, 1000], ids=["every mark", "one mark"])
def test_a_missing_sample_under_a_mark_loses_no_wave(clean, every):
    lead, expected = clean[0].copy(), clean[1]
    lead[expected.sample[100::every]] = np.nan
    found = delineate(lead, FS)
    assert np.array_equal(found.type, expected.type)
    assert not np.isnan(lead[found.sample]).any()
    assert_same(found, expected)


@pytest.mark.parametrize(
    ("start", "stop", "added"),
    [
        (0, 10, 5 * noise(10 * FS)),
        (20, 30, 1000 * noise(10 * FS)),
        (30, 30 + 1 / FS, 75),
        (30, 30.1, 75 * np.hanning(36)),
    ],
    ids=["noise first", "deafening noise", "spike", "knock"],
)
def test_trouble_stays_where_it_is(clean, start, stop, added):
    lead = clean[0].copy()
    lead[during(start, stop)] += added
    with listening():
        assert_same(delineate(lead, FS), clean[1], but=(start, stop))


@pytest.mark.parametrize(("gain", "offset"), [(0.1, 0), (10, 0), (-1, 0), (1, 20)])
def test_the_amplifier_may_change_midway(clean, gain, offset):
    lead = clean[0] - np.median(clean[0])
    lead[30 * FS :] = gain * lead[30 * FS :] + offset
    assert_same(delineate(lead, FS), clean[1], but=(30, 30))


@pytest.mark.parametrize(
    ("gain", "offset"), [(-1, 0), (1e-3, 0), (1e3, 0), (1e-20, 0), (1e20, 0), (1, 1e7)]
)
def test_polarity_unit_and_offset_do_not_matter(clean, gain, offset):
    found = delineate(gain * clean[0] + offset, FS)
    assert np.array_equal(found.type, clean[1].type)
    assert np.abs(found.sample - clean[1].sample).max() <= 1


def test_a_converters_integers_serve(clean):
    assert_same(delineate(np.rint(2000 * clean[0] + 20_000).astype(np.uint16), FS), clean[1])


@pytest.mark.parametrize("hz", [0.25, 50, 60], ids=["breathing", "50 Hz", "60 Hz"])
def test_drift_and_mains_as_large_as_the_beats(clean, hz):
    assert_same(delineate(clean[0] + np.sin(2 * np.pi * hz * TIME), FS), clean[1], within_ms=20)


@pytest.mark.parametrize("fs", [100, 128, 250, 500, 512.5, 1000, 2000])
def test_any_rate_gives_the_same_times(clean, fs):
    found = delineate(resample_poly(clean[0], round(2 * fs), 2 * FS, padtype="line"), fs)
    assert_same(found, clean[1], fs=fs)
    assert (np.diff(found.sample) > 0).all()


@pytest.mark.parametrize("cut", [1, 3, 4])
def test_where_a_recording_starts_hardly_matters(clean, cut):
    definite = [mark for mark in MARKS if mark != ("t", 2)]  # A flat T wave has no one peak.
    found = delineate(clean[0][cut:], FS).shifted(cut)
    assert_same(found, clean[1], within_ms=20, marks=definite)


@pytest.mark.parametrize("length", [FS, FS + 1, FS + 2, 2 * FS - 1])
def test_a_short_strip_shows_its_beat(clean, length):
    lead, expected = clean
    beat = expected.sample[expected.type == "N"][10]
    found = delineate(lead[beat - 150 :][:length], FS)
    assert "".join(found.type[found.sample > 60][:9]) == "(p)(N)(t)"
    assert abs(found.sample[found.type == "N"][0] - 150) <= 2


def test_no_length_is_an_error():
    lead = simulate_ecg(2, 100, leads=1).signal[0]
    for length in range(1, 140):
        with listening() as heard:
            found = delineate(lead[:length], 100)
        assert (length < 30) == any("too short" in message for message in heard)
        assert len(found) % 3 == 0 and ((found.sample >= 0) & (found.sample < length)).all()


WITHOUT_HEART = {
    "silence": 0 * TIME,
    "a constant": 0 * TIME + 3.3,
    "nothing but a gap": np.nan * TIME,
    "white noise": noise(),
    "50 Hz": np.sin(2 * np.pi * 50 * TIME),
    "60 Hz": np.sin(2 * np.pi * 60 * TIME),
    "hum with hiss": np.sin(2 * np.pi * 50.1 * TIME) + 0.02 * noise(),
    "a ramp": TIME,
    "breathing": np.sin(2 * np.pi * 0.3 * TIME),
}
LIKE_A_HEART = {
    "a random walk": noise().cumsum(),
    "crackle": noise() ** 5,
    "a flickering last bit": np.rint(0.15 * noise()),
    "calibration pulses": 1.0 * (TIME % 1 < 0.2),
    "a sine at a heart's rate": np.sin(2 * np.pi * 1.2 * TIME),
}


@pytest.mark.parametrize("name", WITHOUT_HEART)
def test_no_heart_gives_no_waves(name):
    with pytest.warns(UserWarning, match="no events were found"):
        assert not len(delineate(WITHOUT_HEART[name], FS))


@pytest.mark.parametrize("name", LIKE_A_HEART)
def test_what_only_resembles_a_heart_gives_a_warning(name):
    with pytest.warns(UserWarning, match="no events were found|cannot be trusted"):
        delineate(LIKE_A_HEART[name], FS)


@pytest.mark.parametrize("record", ["em", "ma"])
def test_real_noise_gives_a_warning(shared, record):
    signal = wfdb.rdrecord(str(shared / "data/noise" / record), sampto=FS * SECONDS).p_signal.T
    with pytest.warns(UserWarning, match="no events were found|cannot be trusted"):
        delineate(signal, FS)


@pytest.mark.parametrize("fs", [50, 4000, 44_100])
def test_a_rate_that_is_no_ecgs_is_named(fs):
    with pytest.raises(ValueError, match=f"{fs} Hz.*resample"):
        delineate(noise(fs), fs)
