"""The options that published recipes need equal the SciPy calls that they stand for."""

import numpy as np
import pytest
from scipy import ndimage
from scipy import signal as scipy_signal

from pipeline_engine import Context, Events, Flow, Timeline, batches_of
from pipeline_engine.core.notes import listening
from stages.augmentation import Augment
from stages.denoising import (
    Blank,
    FillGaps,
    bandpass,
    blank,
    fill_gaps,
    fir,
    median_baseline,
    notch,
)
from stages.normalization import Normalize, normalize
from stages.segmentation import WindowEvents, WindowSliding, window_events, window_sliding
from stages.simulation import simulate_ecg
from stages.standardization import Crop, Resample, SelectChannels, crop, resample
from tests.stages.test_contract import REGISTRY, stage_named
from tests.support import make_recording, run_stage

FS = 500
ECG = simulate_ecg(10, FS, leads=2).signal[:, :4987] + np.float32(0.7)
EXACT = ECG.astype(float)
RAMP = np.arange(1, 11, dtype=np.float32)


def assert_equals(found, expected):
    assert found.shape == expected.shape
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-5 * np.ptp(ECG))


@pytest.mark.parametrize("fs", [100, 257, 400, 1000])
def test_resample(fs):
    count = int(4987 * fs / FS + 0.5)
    lines = [np.interp(np.linspace(0, 4986, count), np.arange(4987), row) for row in EXACT]
    assert_equals(resample(ECG, FS, fs, method="linear"), np.array(lines))
    assert_equals(resample(ECG, FS, fs, method="fft"), scipy_signal.resample(EXACT, count, axis=1))
    poly = scipy_signal.resample_poly(EXACT, fs, FS, axis=1)
    assert_equals(resample(ECG, FS, fs, method="poly"), poly)


@pytest.mark.parametrize("method", ["poly", "fft", "linear"])
def test_events_gaps_and_time_stay_on_their_samples(method):
    spikes = np.zeros(1000)
    spikes[[100, 900]], spikes[500:520] = 1, np.nan
    recording = make_recording(spikes, 100, events={"e": Events.of([100, 900], "N")})
    [result] = run_stage(Resample(fs=1000, method=method), recording)
    row, marks = result.signal[0], result.table().sample
    assert marks.tolist() == [np.nanargmax(row[:5000]), 5000 + np.nanargmax(row[5000:])]
    np.testing.assert_allclose(result.seconds(marks), [1, 9], atol=1e-3)
    gap = result.seconds(np.flatnonzero(np.isnan(row)))
    np.testing.assert_allclose(gap[[0, -1]], [5, 5.2], atol=2e-3)


@pytest.mark.parametrize("edges", ["odd", "even", "constant"])
@pytest.mark.parametrize(
    ("low", "high", "kind"), [(0.8, 45, "bandpass"), (0.8, None, "highpass"), (None, 40, "lowpass")]
)
def test_bandpass(low, high, kind, edges, monkeypatch):
    band = [low, high] if low and high else low or high
    for order in (3, 4):
        designs = {
            "butter": scipy_signal.butter(order, band, kind, output="sos", fs=FS),
            "ellip": scipy_signal.ellip(order, 0.5, 40, band, kind, output="sos", fs=FS),
        }
        for design, sections in designs.items():
            expected = scipy_signal.sosfiltfilt(sections, EXACT, padtype=edges)
            assert_equals(bandpass(ECG, FS, low, high, order, design=design, edges=edges), expected)
    taps = scipy_signal.firwin(151, band, pass_zero=kind, fs=FS)
    expected = scipy_signal.filtfilt(taps, 1, EXACT, padtype=edges)
    for block in (1 << 18, 1660):
        monkeypatch.setattr(fir, "_BLOCK", block)
        assert_equals(bandpass(ECG, FS, low, high, 150, design="fir", edges=edges), expected)


def test_a_fir_filter_may_be_longer_than_the_signal():
    drifting = ECG + np.linspace(0, 5, ECG.shape[1])
    result = bandpass(drifting, FS, 0.5, None, 10_000, design="fir")
    assert abs(result.mean()) < 0.05 and result.std() < 1.1 * ECG.std()


def test_notch():
    expected = EXACT
    for harmonics in (1, 2):
        expected = scipy_signal.filtfilt(*scipy_signal.iirnotch(60 * harmonics, 30, FS), expected)
        assert_equals(notch(ECG, FS, 60, harmonics, edges="odd"), expected)


@pytest.mark.parametrize(("edges", "mode"), [("zeros", "constant"), ("edge", "nearest")])
@pytest.mark.parametrize("length", [4987, 60])
def test_median_baseline(edges, mode, length):
    baseline = EXACT[0, :length]
    for width in (71, 215):
        longer = np.pad(baseline, width, "edge" if edges == "edge" else "constant")
        baseline = ndimage.median_filter(longer, width, mode=mode)[width:-width]
    found = median_baseline(ECG[0, :length], FS, windows_samples=[71, 215], edges=edges)
    assert_equals(found, EXACT[0, :length] - baseline)
    if edges == "zeros" and length > 215:
        assert_equals(baseline, scipy_signal.medfilt(scipy_signal.medfilt(EXACT[0], 71), 215))


def fitted(stage, items):
    learned = stage.learn([stage.summarize(items, Context())]) if stage.fit else None
    return run_stage(stage, items, Context(learned=learned))


@pytest.mark.parametrize("fit", [None, "all"])
def test_peak(fit):
    centred = -EXACT + EXACT.mean(axis=1, keepdims=True)
    expected = centred / np.abs(centred).max(axis=1, keepdims=True)
    [result] = fitted(Normalize(method="peak", per_channel=True, fit=fit), [make_recording(-ECG)])
    assert_equals(result.signal, expected)
    assert_equals(normalize(-ECG, "peak", per_channel=True), expected)


@pytest.mark.parametrize(
    ("method", "fit"),
    [("z-score", None), ("z-score", "all"), ("min-max", None), ("robust", None), ("peak", "all")],
)
def test_padding_has_no_say(method, fit):
    padded = run_stage(Crop(duration_s=12, pad="zeros", align="center"), make_recording(ECG))
    own = slice(506, 506 + 4987)
    [result] = fitted(Normalize(method=method, fit=fit, skip_padding=True), padded)
    assert_equals(result.signal[:, own], normalize(ECG, method))
    assert np.isfinite(result.signal).all()
    [plain] = fitted(Normalize(method=method, fit=fit), padded)
    assert np.abs(plain.signal - result.signal).max() > 0.05


def test_fill_gaps():
    holed = np.array([[1, np.nan, 3, np.nan, np.nan, 6], [np.nan] * 6])
    assert fill_gaps(holed, 1, None).tolist() == [[1, 2, 3, 4, 5, 6], [0] * 6]
    np.testing.assert_array_equal(fill_gaps(holed, 1, None, method="zeros"), np.nan_to_num(holed))
    short = fill_gaps(holed[0], 1, 1000, method="zeros")
    np.testing.assert_array_equal(short, [1, 0, 3, np.nan, np.nan, 6])
    [result] = run_stage(FillGaps(max_ms=None, method="zeros"), make_recording(holed, 1))
    assert result.table().end.tolist() == result.made_up.end.tolist() == [6, 2, 5]
    assert result.made_up.channel.tolist() == ["ch1", "ch0", "ch0"]


@pytest.mark.parametrize(
    ("align", "length", "pad", "expected"),
    [
        ("center", 5, "error", [3, 4, 5, 6, 7]),
        ("end", 3, "error", [8, 9, 10]),
        ("center", 13, "zeros", [0, *RAMP, 0, 0]),
        ("center", 13, "edge", [1, *RAMP, 10, 10]),
        ("end", 12, "zeros", [0, 0, *RAMP]),
    ],
)
def test_crop(align, length, pad, expected):
    assert crop(RAMP, 1, duration_s=length, pad=pad, align=align).tolist() == expected
    recording = make_recording(RAMP, 1, events={"e": Events.of(np.arange(10))})
    [result] = run_stage(Crop(duration_s=length, pad=pad, align=align), recording)
    marks = result.table().sample
    assert (result.seconds(marks) + 1).tolist() == result.signal[0, marks].tolist()
    assert (result.made_up.end - result.made_up.sample).sum() == max(length - 10, 0)


def test_a_random_crop_takes_every_place_and_is_centred_for_inference():
    firsts = [
        crop(RAMP, 1, duration_s=8, align="random", seed=seed)[0] for seed in [*range(30)] * 2
    ]
    assert set(firsts) == {1, 2, 3} and firsts[:30] == firsts[30:]
    stage = Crop(duration_s=8, align="random")
    assert stage.random and not stage.for_inference().random
    assert stage.for_inference() == Crop(duration_s=8, align="center")
    assert WindowSliding(length_s=1, labels="atr").for_inference().labels is None
    assert Augment(transforms=[]).for_inference() is None


def test_snapping():
    rng = np.random.default_rng(0)
    rows, marks = rng.normal(size=(2, 2000)).astype(np.float32), np.arange(5, 2000, 199)
    rows[0, marks[3] + 20], rows[0, marks[4] - 20], rows[0, marks[5]] = 9, 9, np.nan
    peaks = [max(m - 20, 0) + np.nanargmax(rows[0, max(m - 20, 0) : m + 20]) for m in marks]
    options = {"before_ms": 0, "after_ms": 3, "snap_ms": 55.6, "keep_gaps": True}
    recording = make_recording(rows, 360, events={"e": Events.of(marks, "N")})
    for windows in (
        window_events(rows, 360, marks, **options),
        run_stage(WindowEvents(**options), recording),
    ):
        np.testing.assert_array_equal(windows.stack()[:, :, 0], rows[:, peaks].T)
        assert [window.table().sample.tolist() for window in windows] == [[0]] * len(marks)
        assert [window.event for window in windows] == list(range(len(marks)))


def test_after_rr_counts_all_beats_and_zeros_are_padding():
    row = np.arange(1, 101, dtype=np.float32)
    table = Events.of([1, 11, 21, 31, 50, 95], ["V", "N", "V", "N", "~", "V"])
    windows = window_events(row, 1000, table, "V", 3, 20, "zeros", after_rr=1.2)
    expected = np.zeros((3, 23))
    expected[0, 2:15], expected[1, :15], expected[2, :8] = row[:13], row[18:33], row[92:]
    np.testing.assert_array_equal(windows.stack()[:, 0], expected)
    for window, samples in zip(windows, expected, strict=True):
        padding = np.zeros(23, bool)
        for start, end in zip(window.made_up.sample, window.made_up.end, strict=True):
            padding[start:end] = True
        assert padding.tolist() == (samples == 0).tolist()
    assert windows[1].span_s == pytest.approx((0.018, 0.033))
    assert windows[1].table().sample.tolist() == [3, 13]
    context, lone = Context(), make_recording(row, 1000, events={"e": table[:1]})
    with listening():
        assert not run_stage(WindowEvents(edges="zeros", after_rr=1), lone, context)
    assert context.set_asides == {"has no RR interval": 1}


def test_span():
    table = Events.of([1, 4, 6], ["S1", "N", "S2"], end=[3, 4, 9])
    cut = window_events(RAMP, 1000, table, span=True)
    assert [(w.type, w.signal[0].tolist()) for w in cut] == [("S1", [2, 3]), ("S2", [7, 8, 9])]
    [wider] = window_events(RAMP, 1000, table, "S2", before_ms=2, span=True)
    assert wider.signal[0].tolist() == [5, 6, 7, 8, 9]


def test_type_share_and_brackets():
    notes = Events.of([3, 7], "+", note=["(N", "(AFIB"])
    with pytest.warns(UserWarning, match="unlabelled"):
        windows = window_sliding(np.zeros(12), 1, 4, labels=notes)
    found = [(window.type, window.measures["type_share"]) for window in windows]
    assert found == [("", 0), ("(N", 0.75), ("(AFIB", 1)]
    with listening() as heard:
        windows = window_sliding(RAMP, 1, 5, labels=Events.of([0, 3, 4], ["(", "N", ")"]))
    assert [window.type for window in windows] == ["", ""] and "are no labels" in heard[0]


def test_none_of_the_channels():
    for channels, warned in ((["ch0", "V1"], False), (["V1", "V2"], True)):
        with listening() as heard:
            stage = SelectChannels(channels=channels, missing="zeros")
            [result] = run_stage(stage, make_recording(ECG))
        assert result.made_up.channel.tolist() == [name for name in channels if name != "ch0"]
        assert any("none of the channels" in text for text in heard) == warned


def test_blank():
    table = Events.of([1, 5, 8], ["noise", "off", "talk"], end=[3, 6, 9], channel=["", "1", ""])
    gaps = np.isnan(blank([RAMP, RAMP], 1, table, ["noise", "off"]))
    assert [np.flatnonzero(row).tolist() for row in gaps] == [[1, 2], [1, 2, 5]]
    assert np.isnan(blank([RAMP, RAMP], 1, table)).sum() == 7
    with pytest.warns(UserWarning, match="without a duration"):
        assert blank(RAMP, 1, Events.of([3], "~"), "~").tolist() == RAMP.tolist()


def test_blank_warns_of_a_type_that_no_recording_has():
    table = Events.of([1, 4], ["noise", "+"], end=[3, 4], note=["", "(VFL"])
    stage, context = Blank(types=["noise", "nosie", "(VFL"]), Context()
    run_stage(stage, make_recording(RAMP, 1, events={"atr": table}), context)
    with pytest.warns(UserWarning, match="a stretch of `nosie`. Check"):
        stage.review(context.tallies)


def test_blank_knows_a_rhythm_that_began_before_the_item():
    notes = Events.of([0, 2, 6, 9], "+", note=["(N", "(VFL", "(N", "(VFL"])
    assert np.flatnonzero(np.isnan(blank(RAMP, 1, notes, "(VFL"))).tolist() == [2, 3, 4, 5, 9]
    recording = make_recording(RAMP, 1, events={"atr": notes})
    context = Context(timelines={"atr": Timeline.of(batches_of([recording]), "atr")})
    pieces = [recording.cut(4, 8), recording.cut(6, 9, window=1)]
    first, second = run_stage(Blank(events="atr", types="(VFL"), pieces, context)
    np.testing.assert_array_equal(first.signal[0], [np.nan, np.nan, 7, 8])
    assert second.signal[0].tolist() == [7, 8, 9]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bandpass(ECG, FS, design="fir"), "needs an `order`"),
        (lambda: bandpass(ECG, FS, 1, None, 101, design="fir"), "even `order`"),
        (lambda: bandpass(ECG, FS, order=21), "at most 20"),
        (lambda: bandpass(ECG, FS, 1, 250, design="ellip"), "carries only"),
        (lambda: bandpass(ECG, FS, design="ellip", stop_db=0.2), "above `ripple_db`"),
        (lambda: median_baseline(ECG, FS, windows_samples=72), "odd window"),
        (lambda: median_baseline(ECG, FS, 0.3, windows_samples=71), "not both"),
        (lambda: resample(ECG, 100 * np.pi, 100, method="poly"), "method: soxr"),
        (lambda: crop(ECG, FS, 1, 2, align="end"), "only with `align: start`"),
        (lambda: crop(ECG, FS, align="center"), "needs a `duration_s`"),
        (lambda: window_events(ECG, FS, [900], snap_ms=0.05), "milliseconds"),
        (lambda: window_events(ECG, FS, [900], span=True, after_rr=1), "Remove one"),
    ],
)
def test_what_cannot_be_done_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_stages_for_waveforms_refuse_a_spectrogram():
    flow = Flow(spectrogram=True)
    names = "bandpass notch median_baseline wavelet_baseline wavelet_denoise despike resample"
    refusing = [*map(stage_named, [*names.split(), "convert_units", "fill_gaps"])]
    refusing += [WindowEvents(snap_ms=9), SelectChannels(channels=["I"], missing="derive")]
    for stage in refusing:
        assert stage.check_flow(Flow()) == Flow()
        with pytest.raises(ValueError, match="gets a spectrogram"):
            stage.check_flow(flow)
    for name in ("crop", "normalize", "select_channels", "window_events", "augment"):
        assert name in REGISTRY.stages and stage_named(name).check_flow(flow) == flow


def test_a_spectrogram_has_whole_channels():
    rows, events = np.arange(60).reshape(6, 10), Events.of([2, 5], "N", channel=["I", "II"])
    names = ("I",) * 3 + ("II",) * 3
    item = make_recording(rows, 100, channels=names, bands=(0, 10, 20), events={"e": events})
    [swapped] = run_stage(SelectChannels(channels=["ii", 0]), item)
    assert swapped.channels == ("ii",) * 3 + ("I",) * 3 and swapped.bands == item.bands
    np.testing.assert_array_equal(swapped.signal, rows[[3, 4, 5, 0, 1, 2]])
    [window] = run_stage(WindowEvents(before_ms=0, after_ms=20, channel=1), item)
    np.testing.assert_array_equal(window.signal, rows[:, 5:7])
    [view] = run_stage(Augment(transforms=[{"use": "channel_dropout", "p": 1, "count": 2}]), item)
    assert (~view.signal.any(axis=1)).sum() == 2 and view.table() == events
