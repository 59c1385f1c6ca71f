"""Every plain function takes the same kinds of arrays, and refuses in the same way."""

import numpy as np
import pytest

from pipeline_engine.core.notes import listening
from stages.augmentation import ECGAugmentations, augment, contrastive_views, jitter
from stages.denoising import bandpass, wavelet_baseline
from stages.normalization import Normalize, normalize
from stages.quality import score_events
from stages.segmentation import (
    adv_peak,
    delineate,
    detect_qrs,
    load_hsmm,
    segment_hsmm,
    segment_pcg,
    window_events,
    window_rhythm,
    window_sliding,
)
from stages.simulation import simulate_ecg, simulate_pcg
from stages.standardization import (
    convert_units,
    crop,
    resample,
    select_channels,
    standardize_windows,
)
from tests.support import make_recording, run_stage

FS = 250
ECG = simulate_ecg(10, FS, leads=2).signal
FUNCTIONS = {
    "normalize": normalize,
    "bandpass": lambda signal: bandpass(signal, FS),
    "resample": lambda signal: resample(signal, FS, 100),
    "jitter": lambda signal: jitter(signal, FS, seed=0),
    "detect_qrs": lambda signal: detect_qrs(signal, FS),
    "delineate": lambda signal: delineate(signal, FS).sample,
}


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
def test_what_a_mask_hides_is_a_gap(function):
    hidden = np.zeros(ECG.shape, bool)
    hidden[:, 3 * FS : 6 * FS] = True
    expected = function(np.where(hidden, np.nan, ECG))
    np.testing.assert_array_equal(function(np.ma.array(ECG, mask=hidden)), expected)


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
def test_a_tensor_may_have_a_gradient_or_16_bits(function):
    torch = pytest.importorskip("torch")
    np.testing.assert_array_equal(function(torch.tensor(ECG, requires_grad=True)), function(ECG))
    coarse = torch.tensor(ECG).bfloat16()
    np.testing.assert_array_equal(function(coarse), function(coarse.float().numpy()))


@pytest.mark.parametrize("function", [bandpass, wavelet_baseline, crop])
def test_time_first_gets_a_warning(function):
    with pytest.warns(UserWarning, match="transpose it"):
        function(ECG.T, FS)


@pytest.mark.parametrize("function", [bandpass, wavelet_baseline, crop, jitter])
def test_a_column_is_refused(function):
    with pytest.raises(ValueError, match="transpose it"):
        function(ECG[0][:, None], FS)


def test_a_pipeline_knows_its_axes_and_how_units_are_spelled():
    with listening() as warnings:
        run_stage(Normalize(), make_recording(np.eye(128, 50), units=("uV", "µV") * 64))
    assert not warnings


@pytest.mark.parametrize(
    "segment", [segment_pcg, lambda *given, **named: segment_hsmm(load_hsmm(), *given, **named)]
)
def test_heart_sounds_may_be_one_channel_of_several(segment):
    sound = simulate_pcg(6, 1000).signal
    expected = segment(sound[0], 1000)
    np.testing.assert_array_equal(segment(sound, 1000), expected)
    np.testing.assert_array_equal(segment([0 * sound[0], sound[0]], 1000, channel=1), expected)
    with pytest.raises(ValueError, match="Transpose"):
        segment(sound.T, 1000)


def test_one_row_serves_as_an_envelope():
    assert adv_peak([[0, 2, 0, 3, 0]])[1].tolist() == [1, 3]


@pytest.mark.parametrize("positions", [np.array([1]), [np.int64(1)]])
def test_numpys_integers_are_positions(positions):
    np.testing.assert_array_equal(select_channels(ECG, ["I", "II"], positions), ECG[1:])
    assert set(delineate(ECG, FS, positions).channel) == {"1"}


@pytest.mark.parametrize(
    ("call", "start"),
    [
        (lambda: crop(ECG, FS, -1), "`start_s` is -1"),
        (lambda: resample(ECG, FS, 0), "`fs` is 0"),
        (lambda: convert_units(ECG, "mV", "kg"), "`to` is 'kg'"),
        (lambda: select_channels(ECG, ["I", "II"], "II"), "`channels` is 'II'"),
        (lambda: standardize_windows([ECG], target_samples=1), "`target_samples` is 1"),
        (lambda: window_events(ECG, FS, [9], edges="x"), "`edges` is 'x'"),
        (lambda: window_rhythm(ECG, FS, [9], {"typ": "("}, {}), "`onset_criteria`.*criteria.typ`"),
        (lambda: window_sliding(ECG, FS, 0), "`length_s` is 0"),
        (lambda: delineate(ECG, FS, 1), "`channels` is 1"),
        (lambda: score_events([1], [1], FS, "x"), "`kind` is 'x'"),
        (lambda: jitter(ECG, FS, std=-1), "`std` is -1"),
        (lambda: augment(ECG, FS, [{"use": "flip", "p": 2}]), "`transforms`.*0.flip.p`"),
        (lambda: contrastive_views(ECG, FS, 2), "`prob_strong` is 2"),
        (lambda: ECGAugmentations(prob_strong=2), "`prob_strong` is 2"),
    ],
)
def test_a_wrong_parameter_is_named_in_one_line(call, start):
    with pytest.raises(ValueError, match=rf"\A{start}.*\Z"):
        call()
