import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat
from scipy.sparse import eye_array

from tests.pipeline_engine.readers.support import read, read_warned

SIGNAL = np.random.default_rng(0).normal(size=(2, 50)).astype(np.float32)


def save(path, **variables):
    if path.suffix == ".npz":
        np.savez_compressed(path, **variables)
    elif path.suffix == ".mat":
        savemat(path, variables)
    else:
        with h5py.File(path, "w") as file:
            file.update(variables)
    return path


@pytest.fixture(params=["npz", "mat", "h5"])
def path(request, tmp_path):
    return tmp_path / f"r.{request.param}"


@pytest.mark.parametrize(
    "array", [SIGNAL, SIGNAL.T, SIGNAL.T.copy(), SIGNAL[None], SIGNAL.astype(">f8")], ids=range(5)
)
def test_time_is_the_longer_axis(tmp_path, array):
    np.save(tmp_path / "r.npy", array)
    assert_array_equal(read(tmp_path / "r.npy", fs=100).signal, SIGNAL)


def test_the_time_axis_can_be_told(path):
    assert_array_equal(read(save(path, x=SIGNAL, fs=9), time_axis="first").signal, SIGNAL.T)
    with pytest.raises(ValueError, match="time_axis"):
        read(save(path, x=SIGNAL[:, :2], fs=9))


def test_the_signal_is_found_with_its_rate_names_and_units(path):
    texts = {"channels": ["I", "aVR"], "units": ["mV"]}
    recording = read(save(path, trace=SIGNAL.T, t=np.arange(50), Fs=np.float32(512.508), **texts))
    assert_array_equal(recording.signal, SIGNAL)
    assert recording.fs == 512.508
    assert (recording.channels, recording.units) == (("I", "aVR"), ("mV", "mV"))


def test_between_several_arrays_one_is_named(path):
    save(path, raw=SIGNAL, clean=SIGNAL[0])
    assert_array_equal(read(path, variable="clean", fs=1).signal, SIGNAL[:1])
    for options, message in [
        ({}, r"input\.variable`: .*raw \[2, 50\]"),
        ({"variable": "clen"}, "Did you mean `clean`"),
        ({"variable": "raw"}, "`fs`"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(path, **options)


def test_a_struct_is_looked_into(tmp_path):
    struct = {"data": SIGNAL, "age": 50, "fs": 500, "leads": np.array(["I", "II"], object)}
    path = save(tmp_path / "r.mat", ECG=struct)
    for recording in (read(path), read(path, variable="ECG.data")):
        assert_array_equal(recording.signal, SIGNAL)
        assert (recording.fs, recording.channels) == (500, ("I", "II"))


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "f4", "f8"])
@pytest.mark.parametrize("form", [{}, {"do_compression": True}, {"format": "4"}])
def test_mat_files_have_the_values_that_scipy_saved(tmp_path, dtype, form):
    values = abs(SIGNAL * 30).astype(dtype)
    savemat(tmp_path / "r.mat", {"x": values, "fs": 9, "leads": ["I", "aVR"], "no": []}, **form)
    recording = read(tmp_path / "r.mat")
    assert_array_equal(recording.signal, values)
    assert (recording.fs, recording.channels) == (9, ("I", "aVR"))


def test_a_truncated_mat_file_is_refused_with_both_sizes(tmp_path):
    content = save(tmp_path / "r.mat", x=SIGNAL).read_bytes()
    (tmp_path / "r.mat").write_bytes(content[:300])
    with pytest.raises(ValueError, match=f"promises {len(content)} bytes, but the file has 300"):
        read(tmp_path / "r.mat")


@pytest.mark.parametrize(("at", "value"), [(176, 14), (176, 99), (145, 8)])
def test_a_mat_file_that_would_crash_scipy_is_refused(tmp_path, at, value):
    """The values get a type that is no number's, or are said to have an imaginary part."""
    content = bytearray(save(tmp_path / "r.mat", x=SIGNAL, fs=9).read_bytes())
    content[at] = value
    (tmp_path / "r.mat").write_bytes(content)
    with pytest.raises(ValueError, match="cannot be read as a MAT file"):
        read(tmp_path / "r.mat")


def test_matlab_classes_that_are_no_signal_are_passed_over(tmp_path):
    others = {"mask": SIGNAL > 0, "links": eye_array(3).tocsc(), "runs": [{"a": 1}, {"a": 2}]}
    recording = read(save(tmp_path / "r.mat", x=SIGNAL, z=SIGNAL * 1j, fs=9, **others))
    assert_array_equal(recording.signal, SIGNAL)


def test_hdf5_attributes_nearest_to_the_signal_hold(tmp_path):
    with h5py.File(tmp_path / "r.h5", "w") as file:
        file.attrs.update(fs=1, units="µV")
        file["a/ecg"] = SIGNAL
        file["a"].attrs["sampling rate"] = 250
        file["a/ecg"].attrs["channels"] = ["I", "II"]
        file["b/fs"] = 7
    recording = read(tmp_path / "r.h5")
    assert (recording.fs, recording.channels, recording.units) == (250, ("I", "II"), ("µV", "µV"))


def test_matlab_7_3_has_its_axes_reversed(tmp_path):
    path = tmp_path / "r.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        file["x"], file["fs"], file["note"] = SIGNAL.T, [[250.0]], np.uint16([[72], [105]])
        file["note"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_array_equal(read(path, time_axis="last").signal, SIGNAL)


def test_infinite_values_become_missing(tmp_path):
    np.save(tmp_path / "r.npy", [1, np.inf, 1e300])
    recording, [warning] = read_warned(tmp_path / "r.npy", fs=1)
    assert_array_equal(recording.signal, [[1, np.nan, np.nan]])
    assert "2 samples are infinite" in warning


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.array([{}, {}]), "pickle"),
        (np.ones(9, complex), "complex128"),
        (np.ones((3, 2, 9)), r"shape \[3, 2, 9\]"),
        (np.ones((0, 9)), "no samples"),
    ],
)
def test_what_is_no_signal_is_refused(tmp_path, array, message):
    np.save(tmp_path / "r.npy", array)
    with pytest.raises(ValueError, match=message):
        read(tmp_path / "r.npy", fs=1)


def test_a_promise_of_more_samples_is_refused_before_memory_is_taken(tmp_path):
    with (tmp_path / "r.npy").open("wb") as file:
        header = {"descr": "<f4", "fortran_order": False, "shape": (10**12,)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(ValueError, match="promises 4000000000128 bytes, but the file has 128"):
        read(tmp_path / "r.npy", fs=1)
    with h5py.File(tmp_path / "r.h5", "w") as file:
        file.create_dataset("signal", (10**9,), "f4", chunks=True)
    with pytest.raises(ValueError, match="past the limit"):
        read(tmp_path / "r.h5", fs=1)
