"""Arrays of many recordings."""

import tracemalloc

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from pipeline_engine.inputs.single import plain_readers
from pipeline_engine.readers.read import read_recording
from tests.pipeline_engine.readers.support import read, read_warned

STACK = np.random.default_rng(0).normal(size=(11, 2, 30)).astype(np.float32)
IDS = np.arange(11) * 1e6 + 17


def hdf5(path, x, **storage):
    with h5py.File(path, "w") as file:
        file.create_dataset("tracings", data=x, **storage)
        file["meta/exam_id"] = IDS


def matlab_73(path, x):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["x"], file["exam_id"] = x.T, IDS[None]
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


SAVERS = {
    "plain.npy": np.save,
    "columns.npy": lambda path, x: np.save(path, np.asfortranarray(x)),
    "plain.npz": lambda path, x: np.savez(path, exam_id=IDS, x=x, more=IDS),
    "packed.npz": lambda path, x: np.savez_compressed(path, x=x, exam_id=IDS),
    "columns.npz": lambda path, x: np.savez(path, x=np.asfortranarray(x), exam_id=IDS),
    "plain.h5": hdf5,
    "chunks.h5": lambda path, x: hdf5(path, x, chunks=(4, 1, 2), compression="gzip"),
    "old.mat": lambda path, x: savemat(path, {"x": x, "exam_id": IDS}),
    "new.mat": matlab_73,
}


def reader_of(path, **options):
    format = {".h5": "hdf5"}.get(path.suffix, path.suffix[1:])
    return type(plain_readers()[format])(format=format, **{"rows": True, "fs": 10} | options)


def row_of(path, name, **options):
    return read_recording(str(path), reader_of(path, **options), member=name)


@pytest.mark.parametrize("name", SAVERS)
def test_each_row_is_a_recording_with_the_values_beside_it(tmp_path, name):
    path = tmp_path / name
    for x in (STACK, STACK.transpose(0, 2, 1).copy()):
        SAVERS[name](path, x)  # The second time, the file is open for its rows.
        members = reader_of(path).members(str(path), ["Exam_ID", "absent"])
        assert [member.name for member in members] == [f"{row:02}" for row in range(11)]
        for row in (3, 4, 10, 0, 9):
            assert_array_equal(row_of(path, members[row].name).signal, STACK[row])
    assert members[2].header == ({} if path.suffix == ".npy" else {"Exam_ID": "2000017"})
    fields = reader_of(path).header_fields(str(path))
    assert any(field.endswith("exam_id") for field in fields) == (path.suffix != ".npy")
    with pytest.raises(ValueError, match=r"\[11, 30, 2\].*`rows: true`"):
        read(path, fs=10)


def test_a_changed_file_is_read_anew(tmp_path):
    for x in (STACK, STACK[::-1, :, :20]):
        np.save(tmp_path / "x.npy", x)
        assert_array_equal(row_of(tmp_path / "x.npy", "01").signal, x[1])


@pytest.mark.parametrize("name", ["plain.npy", "plain.npz", "plain.h5"])
def test_only_the_row_is_read(tmp_path, name):
    SAVERS[name](tmp_path / name, np.ones((2000, 2, 500), np.float32))
    tracemalloc.start()
    try:
        assert row_of(tmp_path / name, "1999").signal.all()
        assert tracemalloc.get_traced_memory()[1] < 1e6  # Of 8 MB.
    finally:
        tracemalloc.stop()


def test_a_table_has_a_channel_a_row_and_may_hold_labels(tmp_path):
    path, layout = tmp_path / "x.npy", {"columns": {"label": -1, "weight": 0}}
    np.save(path, np.column_stack([np.full(11, 0.5), STACK[:, 0], np.arange(11)]))
    assert reader_of(path, rows=layout).members(str(path), [])[4].header == {
        "label": "4",
        "weight": "0.5",
    }
    assert_array_equal(row_of(path, "04", rows=layout).signal, STACK[4, :1])
    assert row_of(path, "04").signal.shape == (1, 32)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.ones(9), {}, "but `rows` takes"),
        (np.ones((3, 2, 2, 9)), {}, "but `rows` takes"),
        (STACK, {"rows": {"columns": {"label": -1}}}, "is for tables"),
        (STACK[0], {"rows": {"columns": {"label": 30}}}, "30 cells"),
        (np.ones((3, 4, 4)), {}, "time_axis"),
    ],
)
def test_what_does_not_fit_is_refused(tmp_path, x, options, message):
    np.save(tmp_path / "x.npy", x)
    with pytest.raises(ValueError, match=message):
        row_of(tmp_path / "x.npy", "0", **options)


@pytest.mark.parametrize("shape", [(10**7, 2), (10**3, 12, 10**6)])
def test_rows_that_are_only_stated_are_refused(tmp_path, shape):
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file.create_dataset("x", shape, "f4", chunks=True)
    with pytest.raises(ValueError, match="bytes"):
        reader_of(tmp_path / "x.h5").members(str(tmp_path / "x.h5"), [])


def test_a_huge_npy_header_takes_no_memory(saved):
    path = saved(b"\x93NUMPY\2\0\xff\xff\xff\xff{}", "x.npy")
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="cannot be read as NPY"):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 1e8
    finally:
        tracemalloc.stop()


def test_recordings_of_one_channel_do_not_pass_for_channels(tmp_path):
    path = tmp_path / "x.npy"
    np.save(path, np.ones((40, 1, 90)))
    with pytest.raises(ValueError, match="`rows: true`"):
        read(path, fs=1)
    assert read(path, fs=1, rows=False).signal.shape == (40, 90)
    for shape in [(12, 90, 1), (500, 187)]:
        np.save(path, np.ones(shape))
        [warning] = read_warned(path, fs=1)[1]
        assert "`rows: true`" in warning


def test_our_own_outputs_go_in_again(project):
    project.write([{"use": "gain"}], {"x": {"format": "npy"}, "h": {"format": "hdf5"}})
    project.run()
    first = np.load(project.out / "x.npy")
    path = (project.out / "h.h5").rename(project.folder / "h.h5")
    input = {"path": path.name, "rows": True, "fs": None, "header": ["index/record"]}
    project.write([], input=input | {"exclude": ["h/1"]})
    project.run()
    assert_array_equal(np.load(project.out / "x.npy"), first[[0, 2]])
    index = pd.read_csv(project.out / "x.csv")
    assert index[["record", "index/record"]].values.tolist() == [["h/0", "a"], ["h/2", "c"]]
