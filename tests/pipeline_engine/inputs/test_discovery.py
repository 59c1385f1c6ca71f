from pathlib import Path

import pytest

from pipeline_engine import PipelineError
from pipeline_engine.inputs.collect import sources_of
from pipeline_engine.inputs.discovery import Search, find_sources
from pipeline_engine.inputs.single import plain_readers
from pipeline_engine.pipeline.input import Input


@pytest.fixture
def ids(tmp_path):
    def ids(files, path=".", **input):
        for name in files:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(files[name] if isinstance(files, dict) else "")
        return [
            source.id
            for source in find_sources(Input(path=path, **input), tmp_path, Search(plain_readers()))
        ]

    return ids


@pytest.mark.filterwarnings("ignore:1 file passed over")
def test_ids_are_paths_below_the_folder_in_order(ids):
    files = ["b.WAV", "a/x.1.edf", "._b.wav", ".hidden/c.wav", "b.tsv", "LICENSE.txt", "x.png"]
    assert ids(files) == ["a/x.1", "b"]
    assert ids([], "a/x.1.edf") == ["x.1"]
    assert ids([], "*/*.edf") == ["a/x.1"]
    assert ids([], ["b.WAV", "a"]) == ["b", "x.1"]
    assert ids([], exclude=["a/*"]) == ["b"]
    assert ids([], format="txt") == ["LICENSE"]


def test_a_records_parts_are_no_recordings(ids):
    files = {
        "whole.hea": "whole/2 1 250 20\npart 10\n~ 10\n",
        "part.hea": "part 1 250 10\npart.mat 16\n",
        "part.mat": "",
    }
    assert ids(files) == ["whole"]


def test_a_glob_of_signal_files_means_their_records(ids):
    assert ids({"a.hea": "a 1 250\na.dat 16\n", "a.dat": ""}, "*.dat") == ["a"]


def test_arrays_do_not_displace_text_files(ids):
    assert ids(["a.npy", "b.csv"]) == ["a", "b"]


def test_a_shared_id_names_both_files(ids):
    with pytest.raises(PipelineError, match=r"a\.edf and .*a\.wav would both have the id `a`"):
        ids(["a.wav", "a.edf"])


def test_nothing_to_read_says_why(ids):
    with pytest.raises(PipelineError, match="there is no file or folder"):
        ids([], "absent")
    with pytest.raises(PipelineError, match="holds no recording"):
        ids(["a.png"])


def test_links_in_a_circle_end(ids, tmp_path):
    (tmp_path / "again").symlink_to(tmp_path)
    assert ids(["a.wav"]) == ["a"]


def test_a_missing_annotation_file_fails_that_recording_alone(ids, tmp_path):
    ids(["a.wav", "a.TSV", "b.wav"])
    a, b = sources_of(
        Input(path=str(tmp_path), annotations=["tsv"]), Path(), Search(plain_readers())
    )
    assert a.fault is None
    assert "no annotation file" in b.fault
