import csv
import json
import pickle
import shutil
import subprocess
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GroupKFold
from sklearn.utils.class_weight import compute_class_weight

from pipeline_engine import open_dataset, run
from pipeline_engine.formats.cells import csv_lines
from pipeline_engine.outputs.dataset.index import Column, csv_columns
from pipeline_engine.util.errors import PipelineError
from stages.augmentation import ECGAugmentations

SIGNALS = np.random.default_rng(0).standard_normal((4, 2, 6000), np.float32)
TABLE = [
    ["id", "patient", "fold", "age", "=note"],
    ["007", "0015", "1", "61.5", "=1+1"],
    ["1e3", "16", "2", "", 'a, "b"\nü'],
    ["=x", "17", "1", "-3", "'tis"],
    ["NA", "18", "1", "70", "nan"],
]
ODD_CELLS = ["", "NA", "ü", "=1", 'a,"\nb', "12345678", "9" * 200]


def make_outputs(folder, signals=SIGNALS, **changes):
    (folder / "data").mkdir(exist_ok=True)
    for (name, *_), signal in zip(TABLE[1:], signals, strict=True):
        np.save(folder / "data" / f"{name}.npy", signal)
    with (folder / "table.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(TABLE)
    pipeline = {
        "input": {
            "path": str(folder / "data"),
            "fs": 100,
            "units": "mV",
            "metadata": {"path": str(folder / "table.csv"), "key": "id"},
            "split": {"column": "fold", "train": [1], "test": [2]},
        },
        "stages": [
            {"use": "window_sliding", "length_s": 30},
            {"use": "label", "column": "window", "classes": [0, 1]},
        ],
        "outputs": {"npy": {"format": "npy"}, "hdf5": {"format": "hdf5"}},
    }
    result = run(pipeline | changes, out=folder / "out", no_cache=True, jobs=1, progress=False)
    assert not result.failed
    return folder / "out"


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    return make_outputs(tmp_path_factory.mktemp("dataset"))


@pytest.fixture(params=["npy", "hdf5"])
def name(request):
    return request.param


def windows_of(*recordings):
    return np.array([half for n in recordings for half in np.split(SIGNALS[n], 2, axis=1)])


def test_items_come_with_their_rows(out, name):
    data = open_dataset(out, name)
    assert (len(data), data.shape, data.fs, data.units) == (8, (8, 2, 3000), 100, ("mV", "mV"))
    assert np.array_equal([signal for signal, _ in data], windows_of(0, 1, 2, 3))
    row = data[np.int64(1)][1]
    expected = {"record": "007", "window": 1, "view": 0, "start_s": 30.0, "end_s": 60.0}
    expected |= {"fs": 100.0, "type": "", "split": "train", "patient": "0015", "age": "61.5"}
    assert {key: (row[key], type(row[key])) for key in expected} == {
        key: (value, type(value)) for key, value in expected.items()
    }
    assert data[-1][1]["record"] == "NA"
    with pytest.raises(IndexError):
        data[8]


def test_text_reads_back_as_it_was_written(out, name):
    index = open_dataset(out, name).index
    assert list(index["record"][::2]) == [row[0] for row in TABLE[1:]]
    assert list(index["=note"][::2]) == [row[4] for row in TABLE[1:]]


def test_columns_become_numbers_when_asked(out, name):
    ages = open_dataset(out, name, numbers=["age"]).index["age"]
    np.testing.assert_array_equal(ages[::2], [61.5, np.nan, -3, 70])


def test_a_split_keeps_its_own_items(out, name):
    train = open_dataset(out, name, "train")
    assert np.array_equal([signal for signal, _ in train], windows_of(0, 2, 3))
    assert list(train.index["patient"][::2]) == ["0015", "17", "18"]


def test_an_item_is_a_copy_that_may_be_changed(out, name):
    data = open_dataset(out, name)
    data[0][0][:] = 0
    assert np.array_equal(data[0][0], windows_of(0)[0])


def test_a_pickle_holds_no_samples_and_works_from_another_folder(out, name, monkeypatch):
    monkeypatch.chdir(out)
    data = open_dataset(".", name, "test")
    pickled = pickle.dumps(data)
    assert len(pickled) < data[0][0].nbytes / 4
    monkeypatch.chdir(out.parent)
    assert np.array_equal(pickle.loads(pickled)[1][0], windows_of(1)[1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "Give a `name`: npy, hdf5"),
        ({"name": "npz"}, "no array `npz`"),
        ({"name": "npy", "split": "trian"}, "Did you mean `train`"),
        ({"name": "npy", "numbers": "agee"}, "Did you mean `age`"),
        ({"name": "npy", "numbers": ["split"]}, "`split` holds more than numbers"),
    ],
)
def test_a_wrong_call_names_the_mend(out, arguments, message):
    with pytest.raises(PipelineError, match=message):
        open_dataset(out, **arguments)


def test_a_folder_without_an_array_is_refused(tmp_path):
    with pytest.raises(PipelineError, match="does not exist"):
        open_dataset(tmp_path)
    with pytest.raises(PipelineError, match="holds no array"):
        open_dataset(make_outputs(tmp_path, outputs={"rows": {"format": "table"}}))


def test_an_empty_array_is_an_empty_data_set(tmp_path, name):
    stages = [{"use": "window_sliding", "length_s": 100}]
    data = open_dataset(make_outputs(tmp_path, stages=stages, outputs={"x.1": {"format": name}}))
    assert list(data) == []


@pytest.mark.parametrize("file", ["npy.npy", "npy.csv", "hdf5.h5"])
@pytest.mark.parametrize("kept", [None, 0, 0.5])
def test_a_missing_or_cut_file_is_noticed(out, tmp_path, file, kept):
    path = shutil.copytree(out, tmp_path / "out") / file
    content = path.read_bytes()
    path.unlink()
    if kept is not None:
        path.write_bytes(content[: int(kept * len(content))])
    with pytest.raises(PipelineError, match="Run the pipeline again"):
        open_dataset(path.parent, path.stem)


def test_a_later_run_is_never_paired_with_the_old_index(tmp_path, name):
    data = open_dataset(make_outputs(tmp_path), name)
    make_outputs(tmp_path)
    assert np.array_equal(pickle.loads(pickle.dumps(data))[0][0], windows_of(0)[0])
    make_outputs(tmp_path, -SIGNALS)
    assert np.array_equal(data[0][0], windows_of(0)[0])
    with pytest.raises(PipelineError, match="a later run has replaced"):
        pickle.loads(pickle.dumps(data))[0]


def test_it_imports_neither_torch_nor_stages(out):
    code = (
        "import sys, pipeline_engine; pipeline_engine.open_dataset(sys.argv[1], 'npy')[0]; "
        "print({'torch', 'stages'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, out], text=True).strip() == "set()"


def test_forked_workers_give_batches_in_order(out, name):
    torch = pytest.importorskip("torch")
    data = open_dataset(out, name, "train", numbers=["age"])
    loader = torch.utils.data.DataLoader(data, 4, num_workers=2, multiprocessing_context="fork")
    (first, rows), (second, _) = loader
    assert first.dtype == torch.float32
    assert np.array_equal(torch.cat([first, second]).numpy(), windows_of(0, 2, 3))
    assert rows["record"] == ["007", "007", "=x", "=x"]
    assert rows["age"].tolist() == [61.5, 61.5, -3, -3]


@pytest.mark.parametrize(("start", "workers"), [(None, 0), ("fork", 2), ("spawn", 1)])
def test_every_epoch_has_fresh_views(out, start, workers):
    torch = pytest.importorskip("torch")
    scale = ECGAugmentations(sampling_rate=100, seed=0, transforms=[{"use": "scaling", "p": 1}])
    loader = torch.utils.data.DataLoader(
        open_dataset(out, "npy", "train", scale),
        batch_size=3,
        num_workers=workers,
        multiprocessing_context=start,
        persistent_workers=start == "spawn",  # Starting one takes seconds.
        generator=torch.Generator().manual_seed(0),
    )
    epochs = [torch.cat([torch.stack(views, 1) for views, _ in loader]).numpy() for _ in range(2)]
    gains = np.array(epochs) / windows_of(0, 2, 3)[:, None]
    assert np.ptp(gains, axis=(3, 4)).max() < 1e-6
    assert len(np.unique(gains[..., 0, 0].round(5))) == 2 * 6 * 2


def in_reverse(path):
    """As a user might save the file again."""
    if path.suffix == ".csv":
        pd.read_csv(path, dtype=str)[::-1].to_csv(path, index=False)
    elif path.suffix == ".npy":
        np.save(path, np.load(path)[::-1])
    else:
        with h5py.File(path, "r+") as file:
            file["index"][:] = file["index"][:][::-1]


@pytest.mark.parametrize("file", ["npy.npy", "npy.label.npy", "npy.csv", "hdf5.h5"])
@pytest.mark.parametrize("always_read", [1 << 28, 0])
def test_a_file_in_another_order_is_refused(out, tmp_path, monkeypatch, file, always_read):
    monkeypatch.setattr("pipeline_engine.outputs.dataset.files._ALWAYS_READ", always_read)
    folder, name = shutil.copytree(out, tmp_path / "out"), file.partition(".")[0]
    for_a_worker = pickle.dumps(open_dataset(folder, name, target="label"))
    in_reverse(folder / file)
    with pytest.raises(PipelineError, match=f"{file}: it has changed since the run"):
        open_dataset(folder, name, target="label")
    with pytest.raises(PipelineError, match="it has changed since the run"):
        (data := pickle.loads(for_a_worker))[0], data.index


def test_other_libraries_take_the_index(out, name, tmp_path):
    index = open_dataset(out, name).index
    weights = compute_class_weight("balanced", classes=np.unique(index["split"]), y=index["split"])
    assert weights.tolist() == [2, 2 / 3]
    _, held_out = next(GroupKFold(4).split(index["window"], groups=index["record"]))
    assert len(set(index["record"][held_out])) == 1
    assert pd.DataFrame(index).groupby("split").size().to_dict() == {"test": 2, "train": 6}
    np.savez(tmp_path / "index.npz", **index)
    assert np.array_equal(np.load(tmp_path / "index.npz")["=note"], index["=note"])


@pytest.mark.parametrize("options", [{}, {"locking": False}, {"mode": "r+"}])
def test_h5py_opens_the_same_file_before_and_after(out, tmp_path, options):
    folder = shutil.copytree(out, tmp_path / "out")
    with h5py.File(folder / "hdf5.h5", **options):
        data = open_dataset(folder, "hdf5")
    with h5py.File(folder / "hdf5.h5", **options) as file:
        assert np.array_equal(file["signal"][3], data[3][0])


def test_a_long_index_reads_back_whatever_its_first_rows_suggest(tmp_path):
    rng, size = np.random.default_rng(0), 3000
    varied = list(map(str, range(size - 1)))
    given = {
        "start_s": np.round(rng.random(size) * 10.0 ** rng.integers(0, 7, size), 9).tolist(),
        "fs": (1000 * rng.random(size)).tolist(),
        "padded": ["007"] * size,
        "two words": [f"abcdefgh{n % 3}" if n % 2 else f"bcdefghi{n % 5}" for n in range(size)],
        "long": ["x" * 100] * size,
        **{f"few {n}": ["1"] * (size - 1) + [odd] for n, odd in enumerate(ODD_CELLS)},
        **{f"many {n}": [*varied, odd] for n, odd in enumerate(ODD_CELLS)},
    }
    (tmp_path / "x.csv").write_bytes(csv_lines([given, *zip(*given.values(), strict=True)]))
    for name, column in csv_columns(tmp_path / "x.csv", list(given)).items():
        column = column.as_numbers(name, float) if name in ("start_s", "fs") else column
        assert (
            column.cells(np.arange(size)) == column.array(np.arange(size)).tolist() == given[name]
        )
        if column.is_text:
            texts, codes = column.coded()
            assert texts[codes].tolist() == given[name]


def test_a_folder_of_the_first_release_opens(out, tmp_path, name):
    folder = shutil.copytree(out, tmp_path / "out")
    manifest = json.loads((folder / "manifest.json").read_text())
    for later in ("layout", "dtype", "targets"):
        del manifest["outputs"][name][later]
    (folder / "manifest.json").write_text(json.dumps(manifest))
    data = open_dataset(folder, name)
    assert (data.classes, data[0][0].tolist()) == ((), windows_of(0)[0].tolist())
    with pytest.raises(PipelineError, match="Add a `label` or `mask` stage"):
        data.class_weights()


def numbers_of(cells):
    column = Column.of(np.array(cells.split(";"), object), str).as_numbers("x", float)
    return column.array(np.arange(column.size))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("81,5;60;NA;;#N/A;-1,5E2", [81.5, 60, np.nan, np.nan, np.nan, -150]),
        ("1,234;0,5;1.234,5;1.200", [1.234, 0.5, 1234.5, 1200]),
        ("1,234;0.5;1,234.5;1.200", [1234, 0.5, 1234.5, 1.2]),
        ("1.200; \N{MINUS SIGN}3 ;NULL;True", [1.2, -3, np.nan, 1]),
    ],
)
def test_numbers_as_they_are_typed(cells, expected):
    np.testing.assert_array_equal(numbers_of(cells), expected)


@pytest.mark.parametrize("cells", ["1,234;5", "1,234;0,5;0.5", ">89;5", "1,2,3", "80 kg"])
def test_what_is_not_surely_one_number_is_named(cells):
    with pytest.raises(PipelineError, match=f"`{cells.split(';')[0]}`"):
        numbers_of(cells)
