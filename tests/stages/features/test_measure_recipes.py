"""The recipes that measure beats, beside the same steps written plainly."""

import shutil

import numpy as np
import pandas
import pytest
from scipy.interpolate import splev, splrep
from scipy.signal import medfilt

from pipeline_engine import load_pipeline, read, run
from stages.denoising import wavelet_baseline
from stages.segmentation import detect_qrs
from stages.standardization import resample
from tests.conftest import ROOT

wfdb = pytest.importorskip("wfdb")


@pytest.fixture
def recipe(tmp_path):
    def recipe(name, output, data):
        path = ROOT / "examples" / "pipelines" / f"{name}.yaml"
        folders = {"out": tmp_path / "out", "cache": tmp_path / "cache"}
        result = run(path, set={"vars.data": str(data)}, jobs=1, **folders)
        assert not result.failed
        return result, pandas.read_csv(result.folder / f"{output}.csv")

    return recipe


@pytest.fixture
def copied(tmp_path, shared):
    def copied(*patterns):
        (folder := tmp_path / "data").mkdir()
        for pattern in patterns:
            for path in (shared / "data").glob(pattern):
                shutil.copyfile(path, folder / path.name)
        return folder

    return copied


def labelled_beats(path):
    labels = wfdb.rdann(str(path), "atr")
    beats = np.isin(labels.symbol, list("NLRBAaJSVrFejnE/fQ?"))
    return labels.sample[beats], np.array(labels.symbol)[beats]


def assert_served_alike(result, output, index, path, **options):
    """The frozen pipeline gives the run's bytes, for each item that the run kept."""
    new, own = read(path, **options), (index["record"].astype(str) == path.stem).to_numpy()
    prepare = load_pipeline(result.outputs["prepare"])
    windows = [item.window or 0 for item in prepare.apply(new)]
    rows = prepare(new.signal, new.fs, new.channels, new.units, new.events)
    kept = np.isin(windows, index["window"][own].fillna(0))
    assert own.any() and rows[kept].tobytes() == result.load(output)[own].tobytes()


def test_mitdb_inter_patient(recipe, copied):
    data = copied("mitdb/100.*", "mitdb/102.*", "mitdb/114.*")
    result, index = recipe("mitdb-inter-patient", "beats", data)
    assert dict(zip(index["record"], index["split"], strict=True)) == {100: "test", 114: "train"}
    assert_served_alike(result, "beats", index, data / "114.hea", annotations=["atr"])
    lead = wfdb.rdrecord(str(data / "114"), channel_names=["MLII"]).p_signal[:, 0]
    lead = (lead - medfilt(medfilt(lead, 71), 215)).round(6)
    marks, types = labelled_beats(data / "114")
    rr = pandas.Series(np.diff(marks, prepend=np.nan) / 360, pandas.to_timedelta(marks / 360, "s"))
    features = [rr, rr.shift(-1), rr.rolling(10, min_periods=1).mean(), rr.rolling("300s").mean()]
    peaks = np.array([at - 20 + lead[at - 20 : at + 20].argmax() for at in marks])
    targets = np.array([[t in of for of in ("NLR", "AaJSej", "VE", "F")] for t in types])
    kept = (peaks >= 90) & (peaks + 90 <= len(lead)) & targets.any(axis=1)

    own = (index["record"] == 114).to_numpy()
    # Of two samples that are equally large, rounding may favour either.
    found = np.rint(index["start_s"][own].to_numpy() * 360).astype(int) + 90
    assert np.array_equal(lead[found], lead[peaks[kept]]) and abs(found - peaks[kept]).max() < 40
    expected = [lead[None, at - 90 : at + 90] for at in found]
    np.testing.assert_allclose(result.load("beats")[own], expected, atol=1e-5)
    assert np.array_equal(np.load(result.folder / "beats.label.npy")[own], targets[kept])
    columns = index[own][["rr_pre", "rr_post", "rr_local", "rr_global"]]
    np.testing.assert_allclose(columns, np.transpose(features)[kept], atol=1e-3)


def test_apnea_series(recipe, shared, tmp_path):
    whole = wfdb.rdrecord(str(shared / "data" / "mitdb" / "101"), sampto=360 * 300).p_signal[:, 0]
    lead = resample(whole, 360, 100)
    lead[13_000:13_300] = lead[13_000]  # A pause, for which the third minute is dropped.
    (data := tmp_path / "data").mkdir()
    wfdb.wrsamp(
        "a01", 100, ["mV"], ["ECG"], lead[:, None].astype(float), fmt=["16"], write_dir=data
    )
    wfdb.wrann("a01", "apn", np.arange(5) * 6000, list("NAANA"), write_dir=data)
    result, index = recipe("apnea-series", "series", data)
    assert index["window"].tolist() == [0, 1, 3, 4]
    assert np.load(result.folder / "series.label.npy").argmax(axis=1).tolist() == [0, 1, 0, 1]
    assert_served_alike(result, "series", index, data / "a01.hea")

    minutes = wfdb.rdrecord(str(data / "a01")).p_signal.astype(np.float32).reshape(5, 6000)
    for found, minute in zip(result.load("series"), minutes[[0, 1, 3, 4]], strict=True):
        minute = wavelet_baseline(minute, 100)
        beats = detect_qrs(minute, 100)
        points = (beats[1:], np.diff(beats) / 100), (beats, minute[beats])
        for row, (at, values) in zip(found, points, strict=True):
            means = np.r_[values[0], np.convolve(values, np.ones(3) / 3, "valid"), values[-1]]
            expected = splev(np.arange(240) / 4, splrep(at / 100, means, s=0), ext=3)
            np.testing.assert_allclose(row, expected, atol=1e-4)


def test_hrv_study(recipe, copied):
    """The shipped model learned from this record: this tests the steps, and is no accuracy."""
    data = copied("mitdb/119.*")
    result, index = recipe("hrv-study", "hrv", data)
    served = load_pipeline(result.outputs["prepare"]).apply(read(data / "119.hea"))
    assert [item.measures["sdnn"] for item in served] == pytest.approx(index["sdnn"].tolist())
    marks, types = labelled_beats(data / "119")
    assert index["start_s"].tolist() == [0, 300, 600, 900, 1200, 1500]
    for row in index.itertuples():
        inside = marks // (300 * 360) == row.window
        rr, normal = np.diff(marks[inside]) / 0.36, types[inside] == "N"
        nn = np.where(normal[1:] & normal[:-1], rr, np.nan)
        expected = np.nanmean(nn), np.nanstd(nn, ddof=1), np.sqrt(np.nanmean(np.diff(nn) ** 2))
        assert (row.mean_nn, row.sdnn, row.rmssd) == pytest.approx(expected, abs=2)
        assert row.v_share == pytest.approx(np.mean(types == "V"), abs=0.005)


def test_median_beats(recipe, copied):
    data = copied("ptbxl/records500/*/0000[13]_hr.*", "devices/hospital/muse_1.xml")
    result, index = recipe("median-beats", "beats", data)
    assert result.load("beats").shape == (3, 8, 600)
    assert_served_alike(result, "beats", index, data / "muse_1.xml")
    assert index[["pr_ms", "qrs_ms", "qt_ms", "qrs_axis"]][:2].notna().all(axis=None)
    for found, row in zip(result.load("beats")[:2], index.itertuples(), strict=False):
        leads = wfdb.rdrecord(str(data / row.record)).p_signal.T[[0, 1, *range(6, 12)]]
        marks = detect_qrs(leads[1], 500)
        beats = np.array([leads[:, at - 200 : at + 400] for at in marks if 200 <= at <= 4600])
        expected = np.median(beats - np.median(beats, axis=2, keepdims=True), axis=0)
        assert (found - expected).std(axis=1).max() < 0.02
        assert row.heart_rate == pytest.approx(30_000 / np.median(np.diff(marks)), abs=1)
        assert len(beats) - 2 <= row.beats_used <= len(beats)
