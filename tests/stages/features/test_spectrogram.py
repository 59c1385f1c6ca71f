"""Spectrograms equal librosa's, and keep time."""

import numpy as np
import pytest
from scipy.fft import dct

from pipeline_engine import Context, Events, Flow, Recording
from stages.features import Spectrogram, spectrogram
from tests.support import run_stage

SOUND = np.random.default_rng(0).normal(size=(2, 30_017)).cumsum(axis=1).astype(np.float32)


def recording(signal=SOUND, **fields):
    return Recording(signal, 4000, ("a", "b"), ("mV", "Pa"), **fields)


@pytest.mark.parametrize(
    ("n_fft", "power", "mel"), [(100, 2, None), (128, 1, None), (256, 2, 40), (255, 1, 24)]
)
def test_it_equals_librosa(n_fft, power, mel):
    librosa = pytest.importorskip("librosa")
    # librosa puts the window into the middle of `n_fft` samples.
    before = (n_fft - 100) // 2
    padded = np.pad(SOUND.astype(float), [(0, 0), (before, n_fft - 100 - before)])
    stft = librosa.stft(padded, n_fft=n_fft, win_length=100, hop_length=40, center=False)
    expected = abs(stft) ** power
    settings = {"n_fft": n_fft, "scale": "power" if power == 2 else "magnitude"}
    if mel:
        span = {"fmin": 10, "fmax": 1500, "htk": True, "norm": None}
        expected = librosa.filters.mel(sr=4000, n_fft=n_fft, n_mels=mel, **span) @ expected
        settings |= {"mel": mel, "low_hz": 10, "high_hz": 1500}
    np.testing.assert_allclose(spectrogram(SOUND, 4000, log=False, **settings), expected, 1e-5)
    logs = np.log(expected + 0.01)
    np.testing.assert_allclose(spectrogram(SOUND, 4000, offset=0.01, **settings), logs, atol=1e-5)
    found = spectrogram(SOUND, 4000, offset=0.01, mfcc=13, **settings)
    np.testing.assert_allclose(found, dct(logs, axis=1, norm="ortho")[:, :13], atol=1e-4)


def test_rows_are_channel_by_band_and_frames_stand_at_their_middle():
    given = recording(start_s=2.0, events={"marks": Events.of([4050], "S1", end=[4450])})
    [made] = run_stage(Spectrogram(low_hz=40, high_hz=160), given)
    assert made.bands == (40, 80, 120)
    assert made.channels == ("a",) * 3 + ("b",) * 3 and made.units[2:4] == ("mV", "Pa")
    assert np.array_equal(made.signal.reshape(2, 3, -1), spectrogram(SOUND, 4000)[:, 1:4])
    assert (made.fs, made.start_s, made.span_s) == (100, 2.0125, given.span_s)
    assert (made.table().sample[0], made.table().end[0]) == (100, 110)


def test_just_the_frames_that_touch_a_gap_are_missing():
    signal = SOUND.copy()
    signal[1, 400] = np.nan
    missing = np.isnan(spectrogram(signal, 4000, mel=8, mfcc=4))
    assert missing[1, :, 8:11].all() and missing.sum() == 4 * 3


@pytest.mark.parametrize(("stop", "padded"), [(1030, []), (1100, [(24, 26)])])
def test_a_frame_is_padding_if_its_middle_is(stop, padded):
    [made] = run_stage(Spectrogram(), recording(SOUND[:, :1000]).cut(0, stop))
    assert list(zip(made.made_up.sample, made.made_up.end, strict=True)) == padded


def test_items_of_other_rates_have_their_own_bands_and_short_ones_are_counted():
    items, context = [recording(), recording().cut(0, 50), recording().replace(fs=2000)], Context()
    with pytest.warns(UserWarning, match="shorter than a frame"):
        made = run_stage(Spectrogram(), items, context)
    assert [item.bands[-1] for item in made] == [2000, 1000]
    assert sum(context.set_asides.values()) == 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_fft": 64}, "a frame has 100 samples"),
        ({"hop_ms": 0.01}, "Raise `window_ms` and `hop_ms`"),
        ({"window_ms": 9000}, "Lower `window_ms`"),
        ({"low_hz": 41, "high_hz": 79}, "no bin lies"),
        ({"low_hz": 50, "high_hz": 50}, "must be above"),
        ({"mel": 8, "high_hz": 2001}, "Lower it to 2000"),
        ({"mel": 8, "mfcc": 9}, "at most 8"),
        ({"mfcc": 52}, "at most 51"),
        ({"mfcc": 2, "log": False}, "of log bands"),
    ],
)
def test_what_cannot_be_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        spectrogram(SOUND, 4000, **settings)


def test_empty_mel_bands_are_told():
    with pytest.warns(UserWarning, match="Raise `n_fft`"):
        spectrogram(SOUND, 4000, mel=128)


def test_a_second_spectrogram_is_refused():
    with pytest.raises(ValueError, match="already"):
        Spectrogram().check_flow(Spectrogram().check_flow(Flow()))
