"""No file is passed over in silence, and none is taken for what it is not."""

import json
import os
import time
from pathlib import Path
from typing import ClassVar, Literal

import pytest

from pipeline_engine import PipelineError, Reader, read
from pipeline_engine.cache.store import Cache
from pipeline_engine.core.notes import listening
from pipeline_engine.formats.manifest import new_manifest
from pipeline_engine.inputs.discovery import Search, find_sources
from pipeline_engine.inputs.fingerprints import FileMemo
from pipeline_engine.pipeline.input import Input

POINTER = "version https://git-lfs.github.com/spec/v1\noid sha256:" + "3c" * 32 + "\nsize 7200\n"
ASKED = []


class Marked(Reader):
    format: Literal["marked"]
    extensions: ClassVar = (".x", ".x.gz")

    def read(self, path):
        raise NotImplementedError

    def recognizes(self, path):
        ASKED.append(path)
        return Path(path).read_text() == "mark"

    def header(self, path, fields):
        ASKED.append(path)
        return {"age": "3", "name": "a secret"}


class Plain(Reader):
    format: Literal["plain"]
    extensions: ClassVar = (".x",)

    def read(self, path):
        raise NotImplementedError


def test_content_tells_the_format_and_is_asked_once(put, tmp_path):
    put("d/b.x", "d/e.x.gz", **{"d/a.x": "mark", "d/c.1.X.gz": "mark"})
    time.sleep(0.03)
    readers = {"marked": Marked(format="marked"), "plain": Plain(format="plain")}

    def found():
        ASKED.clear()
        memo = FileMemo(Cache("cache"), "k" * 32)
        with listening() as heard:
            sources = find_sources(
                Input(path="d", header="age"), tmp_path, Search(readers, memo=memo)
            )
        memo.fingerprint(sources)
        assert "1 file passed over" in heard[0]
        return [(source.id, source.format, source.metadata["age"]) for source in sources]

    assert found() == [("a", "marked", "3"), ("b", "plain", ""), ("c.1", "marked", "3")] and ASKED
    assert found()[0][1] == "marked" and not ASKED
    assert not [p for p in Path("cache").rglob("*") if p.is_file() and b"secret" in p.read_bytes()]
    put(**{"d/a.x": "none"})
    assert found()[0][1] == "plain"


def test_unknown_kinds_are_counted_and_companions_are_not(put, find):
    put(
        "d/a.dat",
        **{"d/a.hea": "a 1 250\na.dat 16\n", "d/a.pu1": b"\1\4\0\0", "d/t.csv": "f,n\na,1"},
    )
    put("d/LICENSE.txt", "d/SHA256SUMS.txt", "d/RECORDS", "d/s.wav", "d/s.tsv")
    put("d/cache/CACHEDIR.TAG", "d/cache/3f/3f00")
    table = {"path": "d/t.csv", "key": "f", "missing": "empty"}
    assert find(metadata=table).said == ""
    put("d/1.xyz", "d/a.xyz", "d/b.mwf", "d/strap.csv", "d/s.mp3")
    said = find(metadata=table).said
    for words in ("2 .xyz", "1 .mwf (b.mwf; not read: MFER)", "1 text file", "strap.csv", "s.mp3"):
        assert words in said
    with pytest.raises(PipelineError, match=r"not read \(MFER\)"):
        find(path="d/b.mwf")


def test_inspect_counts_them_and_names_header_fields_without_values(project):
    (project.data / "r.hea").write_text("r 1 100 2\nr.dat 16\n# Name: Secret\n")
    (project.data / "r.dat").write_bytes(bytes(4))
    (project.data / "scan.pdf").touch()
    status, said = project.command("inspect", "data", "--fs", 100)
    assert status == 0 and "1 .pdf" in said and "Name" in said and "Secret" not in said


def test_a_sound_that_a_header_names_is_one_recording(put, find):
    put("d/a.wav", **{"d/a.hea": "a 1 2000\na.wav 16+44\n"})
    for path in ("d", "d/*", ["d/a.wav", "d/a.hea"]):
        assert [(s.id, s.format) for s in find(path=path).plan.sources] == [("a", "wfdb")]


@pytest.mark.parametrize("header", ["", POINTER, "a 1 250\nlost.dat 16\n"])
def test_a_damaged_header_does_not_clash_with_its_signal(put, find, header):
    put("d/a.mat", "d/b.wav", **{"d/a.hea": header})
    assert [(s.id, s.format) for s in find().plan.sources] == [("a", "wfdb"), ("b", "wav")]


@pytest.mark.parametrize("pair", [("p1", "P1"), ("A/x", "a/x"), ("\u00e9", "e\u0301")])
def test_ids_that_are_one_name_elsewhere_are_an_error(put, find, pair):
    put(f"d/{pair[0]}.wav", f"d/{pair[1]}.flac")
    if len(os.listdir("d")) < 2:
        pytest.skip("this file system has one folder for both")
    with pytest.raises(PipelineError, match="one name on Windows and macOS") as error:
        find()
    assert all(f"`{id}`" in str(error.value) for id in pair)


@pytest.mark.parametrize(
    "name", ["b.csv", "b.wav", "b.npy", "b.xml", "a.hea", "a.dat", "a.atr", "t.csv"]
)
def test_a_pointer_in_any_files_place_is_named(put, name):
    put(**{"a.hea": "a 1 250\na.dat 16\n", "a.dat": bytes(8), "a.atr": bytes(2), "t.csv": "f\na\n"})
    put(**{name: POINTER})
    with pytest.raises(PipelineError, match="git lfs pull"):
        if name.startswith("b"):
            read(name, fs=250)
        read("a", annotations="atr", metadata={"path": "t.csv", "key": "f"})


@pytest.mark.parametrize(("out", "path"), [("d", "d"), ("d/sub", "d"), ("d", "d/**/*.wav")])
def test_other_runs_outputs_are_left_out_and_their_neighbours_are_not(put, find, out, path):
    manifest = new_manifest(outputs={"clean": {"files": {"clean/a.wav": "0"}}})
    put(
        "d/a.wav",
        "d/sub/b.wav",
        f"{out}/clean/a.wav",
        **{f"{out}/manifest.json": json.dumps(manifest)},
    )
    found = find(path=path)
    assert list(found.sources) == ["a", "sub/b"] and "outputs of other runs" in found.said
    assert list(find(path=f"{out}/clean").sources) == ["a"]


@pytest.mark.parametrize("path", ["d", "d/*/*.wav"])
def test_recordings_in_the_output_folder_are_not_hidden_in_silence(put, find, path):
    manifest = new_manifest(outputs={"x": {"files": {"x.wav": "0"}}})
    put("d/a/1.wav", "d/b/x.wav", **{"d/b/manifest.json": json.dumps(manifest)})
    assert find(path=path, out="d/b").said == ""
    put("d/b/3.wav")
    said = find(path=path, out="d/b").said
    assert "3.wav" in said and "x.wav" not in said
