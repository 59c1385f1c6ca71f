"""Each recipe, on public recordings as downloaded, equals its steps written plainly in SciPy."""

import ast
import os
import pickle
import shutil
import subprocess
import sys
from functools import cache

import numpy as np
import pandas
import pytest
import wfdb
from scipy import ndimage, signal
from scipy.io import wavfile

from pipeline_engine import read, run
from stages.denoising import despike
from tests.conftest import ROOT

EXAMPLES = ROOT / "examples" / "pipelines"
LEADS = ["i", "ii", "iii", "avr", "avl", "avf", "v1", "v2", "v3", "v4", "v5", "v6"]
BEATS = list("NLRBAaJSVrFejnE/fQ?")
PTBXL = ["ptbxl/records100/*/*", "ptbxl/records500/*/0000[1-3]*"]
# For each recipe: the files of `shared/data` that it runs on, less their top folder; or a folder.
SAMPLES = {
    "ptbxl-superclasses": [*PTBXL, "ptbxl/*.csv", "downloads/scp_statements.csv"],
    "mitdb-187": ["mitdb/10[12].*", "mitdb/208.*"],
    "cinc2021": "downloads/cinc2021",
    "ecg-fm": PTBXL,
    "circor-murmur": "downloads/circor",
    "cinc2016-cycles": "downloads/cinc2016",
    "ludb-masks": ["ludb/1.*", "ludb/1?.*"],
    "af-windows": ["mitdb/102.*", "mitdb/20[13].*"],
    "torch-ecg": PTBXL,
    "three-data-sets": ["./mitdb/10[02].*", "./ludb/1?.*", "./cpsc2021/*"],
}


class Run:
    def __init__(self, name, data, folder):
        self.data = data
        options = {"out": folder / "out", "cache": folder / "cache", "jobs": 1}
        self.result = run(EXAMPLES / f"{name}.yaml", set={"vars.data": str(data)}, **options)
        assert not self.result.failed

    def index(self, output):
        return pandas.read_csv(self.result.folder / f"{output}.csv", dtype=str, na_filter=False)

    def records(self, output, target=None):
        """For each recording: its id, and its rows of the index, the array and the target."""
        index, array = self.index(output), self.result.load(output)
        targets = np.load(self.result.folder / f"{output}.{target}.npy") if target else array
        assert len(index) == len(array) == len(targets) > 0
        for id, rows in index.groupby("record", sort=False):
            yield id, rows, array[rows.index], targets[rows.index]

    def wfdb(self, id):
        record = wfdb.rdrecord(str(self.data / id))
        return record.p_signal.T, record.fs, record.sig_name

    def marks(self, id, extension):
        return wfdb.rdann(str(self.data / id), extension)


@pytest.fixture(scope="module")
def recipe(shared, tmp_path_factory):
    @cache
    def recipe(name):
        folder, sample = tmp_path_factory.mktemp(name), SAMPLES[name]
        if isinstance(sample, str):
            return Run(name, shared / "data" / sample, folder)
        for pattern in sample:
            top, rest = pattern.split("/", 1)
            for path in (shared / "data" / top).glob(rest):
                copy = folder / "data" / path.relative_to(shared / "data" / top)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy)
        return Run(name, folder / "data", folder)

    return recipe


def assert_equals(found, expected):
    assert found.shape == np.shape(expected)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-5 * np.ptp(expected))


def assert_no_leak(index, group):
    assert index.groupby(group)["split"].nunique().max() == 1 < index["split"].nunique()


def butterworth(rows, fs, band, order=4):
    return signal.sosfiltfilt(signal.butter(order, band, "bandpass", fs=fs, output="sos"), rows)


def padded(rows, length):
    rows = np.atleast_2d(rows)[:, :length]
    return np.pad(rows, [(0, 0), (0, length - rows.shape[1])])


def test_ptbxl_superclasses(recipe):
    made, names = recipe("ptbxl-superclasses"), ["CD", "HYP", "MI", "NORM", "STTC"]
    table = pandas.read_csv(made.data / "ptbxl_database.csv", index_col="filename_lr")[:10]
    classes = pandas.read_csv(made.data / "scp_statements.csv", index_col=0)["diagnostic_class"]
    found = {id: {*classes[[*ast.literal_eval(c)]]} for id, c in table["scp_codes"].items()}
    targets = {id: [name in own for name in names] for id, own in found.items()}
    kept = [id for id in table.index if any(targets[id])]
    splits = {id: {9: "val", 10: "test"}.get(table["strat_fold"][id], "train") for id in kept}
    train = np.array([made.wfdb(id)[0] for id in kept if splits[id] == "train"])
    assert made.index("signals")["record"].tolist() == kept
    for id, rows, x, y in made.records("signals", "label"):
        assert_equals(x[0], (made.wfdb(id)[0].T - train.mean()) / train.std())
        assert y.tolist() == [targets[id]] and rows["split"].tolist() == [splits[id]]


def test_mitdb_187(recipe):
    made, classes = recipe("mitdb-187"), ["NLRej", "AaJS", "VE", "F", "/fQ"]
    for id, _, x, y in made.records("beats", "label"):
        (rows, _, names), marks = made.wfdb(id), made.marks(id, "atr")
        lead = signal.resample_poly(rows[names.index("MLII" if "MLII" in names else "V5")], 25, 72)
        is_beat = np.isin(marks.symbol, BEATS)
        at, types = np.rint(marks.sample * (125 / 360)).astype(int), np.array(marks.symbol)
        beats, targets = [], []
        for start in range(0, len(lead) - 1249, 1250):
            piece, own = lead[start : start + 1250], is_beat & (at >= start) & (at < start + 1250)
            piece, length = (piece - piece.min()) / np.ptp(piece), 1.2 * np.median(np.diff(at[own]))
            beats += [padded(piece[first:][: round(length)], 187) for first in at[own] - start]
            targets += [[type in members for members in classes] for type in types[own]]
        assert_equals(x, beats)
        assert y.tolist() == targets
    assert_no_leak(made.index("beats"), "patient")


def test_cinc2021(recipe):
    made = recipe("cinc2021")
    classes = """164889003 164890007 6374002 426627000 733534002|164909002 713427006|59118001
        270492004 713426002 39732003 445118002 164947007 251146004 111975006 698252002 426783006
        284470004|63593006 10370003 365413008 427172004|17338001 164917005 47665007 427393009
        426177001 427084000 164934002 59931005"""
    assert len(made.index("signals")) == len([*made.data.rglob("*.hea")])
    for id, rows, x, y in made.records("signals", "label"):
        header = dict(c.split(": ") for c in wfdb.rdheader(str(made.data / id)).comments)
        codes, [row] = set(header["Dx"].split(",")), rows.to_dict("records")
        assert_equals(x[0], made.wfdb(id)[0])
        assert y[0].tolist() == [bool(codes & set(each.split("|"))) for each in classes.split()]
        assert (row["Age"], row["Sex"]) == (header["Age"], header["Sex"])
        assert row["source"] == id.split("/")[0]
        assert row["split"] == ("test" if row["source"] == "georgia" else "train")


def test_ecg_fm(recipe):
    made, rates = recipe("ecg-fm"), set()
    for id, index, x, _ in made.records("segments"):
        rows, fs, _ = made.wfdb(id)
        old = np.linspace(0, 4999, rows.shape[1])
        rows = np.array([np.interp(np.arange(5000), old, row) for row in rows])
        rows = (rows - rows.mean(axis=1, keepdims=True)) / rows.std(axis=1, keepdims=True)
        assert_equals(x, np.split(rows, 2, axis=1))
        assert [*map(float, index["start_s"])] == pytest.approx(
            [0, 4.996 if fs == 100 else 5], 1e-5
        )
        rates.add(fs)
    assert rates == {100, 500}


def test_circor_murmur(recipe):
    made = recipe("circor-murmur")
    murmurs = pandas.read_csv(made.data / "training_data.csv", dtype=str, index_col=0)["Murmur"]
    hz = np.fft.rfftfreq(128, 1 / 4000)
    corners = 700 * np.expm1(np.linspace(np.log1p(10 / 700), np.log1p(2000 / 700), 66))
    in_hz = np.array([np.interp(hz, corners[n : n + 3], [0, 1, 0]) for n in range(64)])
    mels = np.log1p(hz / 700), np.log1p(corners / 700)
    in_mel = np.array([np.interp(mels[0], mels[1][n : n + 3], [0, 1, 0]) for n in range(64)])
    for id, rows, x, y in made.records("spectrograms", "label"):
        sound = wavfile.read(made.data / "training_data" / f"{id}.wav")[1] / 32768
        frames = np.lib.stride_tricks.sliding_window_view(sound, 100)[::40]
        spectrum = np.abs(np.fft.rfft(frames * signal.get_window("hann", 100), 128)).T
        bands = np.log(in_hz @ spectrum + 0.01)
        assert_equals(x[:, 0], [bands[:, n : n + 400] for n in range(0, len(frames) - 399, 100)])
        assert np.abs(bands - np.log(in_mel @ spectrum + 0.01)).max() < 0.01  # As the manual says.
        patient, site = id.split("_")
        assert {*rows["patient"], *rows["site"]} == {patient, site}
        assert (y == [murmurs[patient] == name for name in ("Present", "Unknown", "Absent")]).all()
    index = made.index("spectrograms")
    assert index["record"].nunique() == len([*made.data.rglob("*.wav")])
    assert_no_leak(index, "patient")


def test_cinc2016_cycles(recipe):
    """SciPy has no `despike`, and the cycles' bounds are the index's: both have their own tests."""
    made = recipe("cinc2016-cycles")
    lines = [
        line for path in made.data.glob("*/REFERENCE.csv") for line in path.read_text().split()
    ]
    references = dict(line.split(",") for line in lines)
    each = zip(made.records("cycles", "label"), made.records("bands", "label"), strict=True)
    for (id, rows, x, y), (_, _, bands, same_y) in each:
        sound = signal.resample_poly(wavfile.read(made.data / f"{id}.wav")[1] / 32768, 1, 2)
        sound = despike(butterworth(sound, 1000, [25, 400]), 1000)
        edges = [(25, 45), (45, 80), (80, 200), (200, 400)]
        four = np.array([butterworth(sound, 1000, band) for band in edges])
        bounds = np.ceil(rows[["start_s", "end_s"]].to_numpy(float) * 1000 - 0.01).astype(int)
        assert 500 < np.median(np.diff(bounds)) < 1500 and np.diff(bounds).sum() > len(sound) / 2
        assert_equals(x, [padded(sound[start:end], 2500) for start, end in bounds])
        assert_equals(bands, [padded(four[:, start:end], 2500) for start, end in bounds])
        abnormal = references.pop(id.split("/")[1]) == "1"
        assert (y == [not abnormal, abnormal]).all() and (y == same_y).all()
    assert not references
    assert_no_leak(made.index("cycles"), "record")


def test_ludb_masks(recipe):
    made = recipe("ludb-masks")
    for id, rows, x, y in made.records("signals", "mask"):
        expected = np.full((12, 5000), -1)
        for row, lead in zip(expected, LEADS, strict=True):
            marks = made.marks(id, lead)
            row[marks.sample[0] : marks.sample[-1] + 1] = 0
            for n in range(1, len(marks.sample) - 1):
                onset, peak, offset = marks.symbol[n - 1 : n + 2]
                if (onset, offset) == ("(", ")"):
                    row[marks.sample[n - 1] : marks.sample[n + 1] + 1] = " pNt".index(peak)
        assert_equals(x[0], made.wfdb(id)[0])
        np.testing.assert_array_equal(y[0], expected)
        comments = wfdb.rdheader(str(made.data / id)).comments
        assert comments[:2] == [f"<{name}>: {rows[name].item()}" for name in ("age", "sex")]
    assert_no_leak(made.index("signals"), "record")


def test_af_windows(recipe):
    made, available = recipe("af-windows"), []
    for id, rows, x, y in made.records("windows", "label"):
        (leads, _, names), marks = made.wfdb(id), made.marks(id, "atr")
        lead, rhythm = leads[names.index("MLII" if "MLII" in names else "V5")], np.full(650000, "")
        rhythm = rhythm.astype("U6")
        for sample, type, note in zip(marks.sample, marks.symbol, marks.aux_note, strict=True):
            if type == "+":
                rhythm[sample:] = note.strip("\0")
        windows = rhythm[:648000].reshape(-1, 3600)
        pure = np.flatnonzero((windows == windows[:, :1]).all(axis=1) & (windows[:, 0] != ""))
        numbers = rows["window"].astype(int).tolist()
        if set(rows["split"]) == {"train"}:
            assert set(numbers) <= set(pure)
            available += windows[pure, 0].tolist()
        else:
            assert numbers == pure.tolist()
        assert_equals(x[:, 0], lead[:648000].reshape(-1, 3600)[numbers])
        assert y.tolist() == [[note != "(AFIB", note == "(AFIB"] for note in windows[numbers, 0]]
    index, fibrillating = made.index("windows"), available.count("(AFIB")
    counts = index[index["split"] == "train"]["label"].value_counts().tolist()
    assert counts == [min(fibrillating, len(available) - fibrillating)] * 2
    splits = dict(zip(index["record"], index["split"], strict=True))
    assert splits == {"102": "train", "201": "train", "203": "test"}


def test_torch_ecg(recipe):
    made = recipe("torch-ecg")
    assert len(made.index("signals")) == 3
    for id, _, x, _ in made.records("signals"):
        rows = baseline = butterworth(made.wfdb(id)[0], 500, [0.5, 45], 5)
        theirs = signal.filtfilt(*signal.butter(5, [0.5, 45], "band", fs=500), made.wfdb(id)[0])
        assert np.abs(theirs - rows).max() < 0.01 * np.ptp(rows)
        for width in (101, 301):
            baseline = np.array([ndimage.median_filter(r, width, mode="nearest") for r in baseline])
        rows = rows - baseline
        assert_equals(x[0], (rows - rows.mean()) / rows.std())


def test_three_data_sets(recipe):
    made, plain = recipe("three-data-sets"), {}
    sources = {
        "mit": ("mitdb", "MLII", "atr"),
        "lu": ("ludb", "ii", "ii"),
        "cpsc": ("cpsc2021", "II", "atr"),
    }
    for id, rows, *_ in made.records("beats"):
        source, name = id.split("/")
        folder, channel, extension = sources[source]
        leads, fs, names = made.wfdb(f"{folder}/{name}")
        marks = made.marks(f"{folder}/{name}", extension)
        lead = butterworth(
            signal.resample_poly(leads[names.index(channel)], 250, fs), 250, [0.5, 45]
        )
        starts = np.rint(marks.sample[np.isin(marks.symbol, BEATS)] * (250 / fs)).astype(int) - 62
        plain[id] = np.array([lead[None, n : n + 175] for n in starts if 0 <= n <= len(lead) - 175])
        assert {*rows["source"], *rows["split"]} == {
            source,
            "test" if source == "cpsc" else "train",
        }
    assert {id.split("/")[0] for id in plain} == set(sources)
    train = np.concatenate([beats for id, beats in plain.items() if not id.startswith("cpsc")])
    for id, _, x, _ in made.records("beats"):
        assert_equals(x, (plain[id] - train.mean()) / train.std())


# The frozen file, its array, a recording's file from its id, and how that is read.
FROZEN = [
    ("ptbxl-superclasses", "prepare", "signals", "{}", {}),
    ("mitdb-187", "prepare", "beats", "{}", {"annotations": ["atr"]}),
    ("cinc2021", "prepare", "signals", "{}", {}),
    ("ecg-fm", "prepare", "segments", "{}", {}),
    ("circor-murmur", "prepare", "spectrograms", "training_data/{}", {}),
    ("cinc2016-cycles", "prepare", "cycles", "{}", {}),
    ("cinc2016-cycles", "prepare_bands", "bands", "{}", {}),
    ("ludb-masks", "prepare", "signals", "{}", {}),
    ("af-windows", "prepare", "windows", "{}", {}),
    ("torch-ecg", "prepare", "signals", "{}", {}),
    ("three-data-sets", "prepare", "beats", "cpsc2021/{}", {"annotations": {"beats": "atr"}}),
]
SERVICE = """
import pickle, sys
from pipeline_engine import load_pipeline
calls = pickle.load(sys.stdin.buffer)
pickle.dump([load_pipeline(f"{n}.json")(*call) for n, call in enumerate(calls)], sys.stdout.buffer)
"""


def test_a_new_process_without_data_or_cache_gives_the_runs_bytes(recipe, tmp_path):
    calls, expected = [], []
    for number, (name, frozen, output, path, options) in enumerate(FROZEN):
        made = recipe(name)
        shutil.copyfile(made.result.outputs[frozen], tmp_path / f"{number}.json")
        id, rows, x, _ = max(made.records(output), key=lambda r: r[1]["split"].iloc[0] == "test")
        new = read(made.data / f"{path.format(id.removeprefix('cpsc/'))}.hea", **options)
        calls.append((new.signal[::-1], new.fs, new.channels[::-1], new.units[::-1], new.events))
        expected.append((name, rows["window"].astype(int).tolist(), x))
    command = [sys.executable, "-c", SERVICE]
    threads = os.environ | {"OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2"}
    served = subprocess.check_output(command, input=pickle.dumps(calls), cwd=tmp_path, env=threads)
    for found, (name, windows, x) in zip(pickle.loads(served), expected, strict=True):
        assert found[windows].tobytes() == x.tobytes(), name
