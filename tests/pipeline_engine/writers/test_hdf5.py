import sys
from contextlib import ExitStack

import h5py
import numpy as np
from numpy.testing import assert_array_equal

from pipeline_engine import Batch, open_dataset
from pipeline_engine.core.flow import Flow
from pipeline_engine.core.notes import listening
from pipeline_engine.inputs.source import Source
from pipeline_engine.util.spool import Spool
from pipeline_engine.writers.hdf5 import Hdf5Writer
from tests.pipeline_engine.readers.support import read
from tests.support import make_recording

SIGNALS = np.random.default_rng(0).normal(size=(5, 2, 300)).astype(np.float32)


def write(path, recordings):
    flow = Flow(windows=True)
    with ExitStack() as resources, listening():
        writer = Hdf5Writer(format="hdf5")
        gatherer = writer.gatherer({".h5": path}, flow, resources)
        for source, items in recordings:
            description, streams = writer.part(Batch.of(items), source.about, flow)
            spools = {name: Spool(f"{path}-{name}-") for name in streams}
            spooled = {name: spools[name].write(chunks) for name, chunks in streams.items()}
            for spool in spools.values():
                spool.close()
            gatherer.add(source.id, description, spooled)
        gatherer.finish()
    return path


def test_items_are_stacked_with_their_index(tmp_path):
    items = [
        make_recording(s, 512.508, window=n, units=("µV", "µV")) for n, s in enumerate(SIGNALS)
    ]
    items[4] = items[4].replace(measures={"snr": 1.5}, type="V")
    recordings = [
        (Source("007", "wfdb", metadata={"a/b": "größer"}, split="train"), items[:3]),
        (Source("b", "wfdb"), items[3:]),
    ]
    with h5py.File(write(tmp_path / "a.h5", recordings)) as file:
        signal, index = file["signal"], file["index"][:]
        assert_array_equal(signal, SIGNALS)
        assert signal.chunks
        assert (signal.attrs["fs"], list(signal.attrs["units"])) == (512.508, ["µV", "µV"])
    assert list(index["record"]) == [b"007"] * 3 + [b"b"] * 2
    assert list(index["window"]) == [0, 1, 2, 3, 4]
    assert index["a/b"][0].decode() == "größer"
    assert_array_equal(index["snr"], [np.nan] * 4 + [1.5])
    assert write(tmp_path / "b.h5", recordings).read_bytes() == (tmp_path / "a.h5").read_bytes()


def test_one_recording_reads_back(tmp_path):
    recording = read(write(tmp_path / "a.h5", [(Source("a", "csv"), [make_recording(SIGNALS[0])])]))
    assert_array_equal(recording.signal, SIGNALS[0])
    assert (recording.fs, recording.channels, recording.units) == (
        500,
        ("ch0", "ch1"),
        ("mV", "mV"),
    )


def test_no_items_give_an_empty_array(tmp_path):
    with h5py.File(write(tmp_path / "a.h5", [])) as file:
        assert len(file["signal"]) == len(file["index"]) == 0


def test_an_index_of_any_width_and_thousands_of_channels_fit(project):
    names = [f"größe_{number}" + "x" * (number % 9) for number in range(2500)]
    rows = [["file", *names], *([id, *(f"{id}{n}" for n in range(2500))] for id in "abc")]
    (project.folder / "t.csv").write_text("\n".join(map(",".join, rows)), "utf-8")
    project.write([], {"x": {"format": "hdf5"}}, {"metadata": {"path": "t.csv", "key": "file"}})
    project.run()
    row = open_dataset(project.out)[1][1]
    assert [row[name] for name in names] == rows[2][1:]
    assert open_dataset(project.out, columns=[names[-1]])[2][1] == {names[-1]: "c2499"}
    many = make_recording(np.zeros((4200, 3)))
    with h5py.File(write(project.folder / "a.h5", [(Source("a", "csv"), [many])])) as file:
        assert len(file["signal"].attrs["channels"]) == 4200


def test_without_h5py_validation_says_how_to_install_it(project, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    project.write([], {"x": {"format": "hdf5"}})
    status, text = project.command("validate", project.file)
    assert status == 2 and "cardiopipe[hdf5]" in text
