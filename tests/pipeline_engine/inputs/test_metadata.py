from collections import Counter

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pipeline_engine import PipelineError
from pipeline_engine.core.notes import listening
from pipeline_engine.inputs.metadata import join
from pipeline_engine.inputs.source import Source
from pipeline_engine.inputs.splits import Shares, assign_splits
from pipeline_engine.pipeline.input import Metadata
from pipeline_engine.pipeline.split import Split

CLEAN = "file,patient,note\n00010,15709,grün\nsub/b,7,\n"
ROWS = [("15709", "grün"), ("7", "")]


@pytest.fixture
def attach(tmp_path):
    def attach(content, ids=("00010", "sub/b"), split=None, **table):
        path = tmp_path / "t.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        spec = Metadata(**{"path": "t.csv", "key": "file"} | table)
        sources = join([Source(id, "wav") for id in ids], spec, [path], (".wav", ".hea"))
        return assign_splits(sources, Split(**split)) if split else sources

    return attach


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace(",", ", ").replace("\n", ",\n\n,,\n"),
        "My study, 2024\n\n# exported\n" + CLEAN.replace("file", "FILE"),
        "file\n" + CLEAN,
        CLEAN.replace("00010", "10"),
        CLEAN.replace("00010", "10.0"),
        CLEAN.replace("00010", "C:\\data\\00010.WAV").replace("sub/b", "records/sub/b.hea"),
        CLEAN + CLEAN,
    ],
)
def test_a_table_as_people_save_it(attach, saved):
    sources = attach(saved)
    assert [(s.metadata["patient"], s.metadata["note"]) for s in sources] == ROWS


def test_a_recording_without_a_row_or_with_two_fails_alone(attach):
    sources = attach(CLEAN + "c,1,\nc,2,\n", ["00010", "c", "absent", "b", "sub/b"])
    assert [bool(source.fault) for source in sources] == [False, True, True, True, False]
    assert "lines 4 and 5" in sources[1].fault
    assert "t.csv has no row" in sources[2].fault


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("file", "files"), "no column `file`.*Did you mean `files`"),
        (CLEAN + "c,1,a,b\n", "line 4 has 4 cells"),
        (CLEAN.replace("grün", '"grün'), "quote"),
        ("file,x,x\n00010,1,2\n", "two columns"),
        ("file,x\n", "no rows"),
        ("file,x\nother,1\n", "record 00010: .*values look like `other`"),
        (b"PK\x03\x04\0\0", "Save it as CSV"),
    ],
)
def test_a_wrong_table_names_its_fault(attach, content, message):
    with pytest.raises(PipelineError, match=message):
        attach(content)


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, len(CLEAN)), st.integers(0, 9), st.binary(max_size=5))
def test_a_damaged_table_gives_rows_or_our_own_error(attach, at, removed, inserted):
    whole = CLEAN.encode()
    try:
        sources = attach(whole[:at] + inserted + whole[at + removed :])
    except PipelineError as error:
        assert "t.csv" in str(error)
    else:
        assert all(source.metadata or source.fault for source in sources)


def test_a_patient_is_in_one_split_however_the_number_is_written(attach):
    forms = ("{}", "{}.0", "000{}")
    rows = [f"r{n}-{i},{form.format(n)}" for n in range(40) for i, form in enumerate(forms)]
    ids = [row.partition(",")[0] for row in rows]
    sources = attach("\n".join(["file,patient", *rows]), ids, {"by": "Patient"})
    assert len({(s.id.partition("-")[0], s.split) for s in sources}) == 40
    assert {s.split for s in sources} == {"train", "val", "test"}


def split_of(group, split):
    shares = Shares(split)
    return shares.names[shares.draw(group)]


def test_shares_hold_and_assignments_never_change():
    split = Split(train=0.8, val=0.1, test=0.1)
    counts = Counter(split_of(str(n), split) for n in range(10_000))
    assert counts == pytest.approx({"train": 8000, "val": 1000, "test": 1000}, abs=120)
    halves = [Split(train=0.5, test=0.5, seed=seed) for seed in (0, 1)]
    drawn = ["".join(split_of(str(n), half)[1] for n in range(12)) for half in halves]
    assert drawn == ["eerrerrrreer", "rerrerrererr"]  # Users' patients must stay where they are.


def test_a_value_in_no_list_is_left_out_and_counted(attach):
    with listening() as heard:
        sources = attach(CLEAN, split={"column": "patient", "train": [15709.0], "test": [1]})
    assert [(source.id, source.split) for source in sources] == [("00010", "train")]
    assert "1 recording left out" in heard[0]
    assert "the split `test` is empty" in heard[1]


def test_a_table_that_moved_with_the_data_is_found_and_named(project):
    (project.data / "t.csv").write_text("record,age\na,1\nb,2\nc,3\n")
    project.write([], input={"metadata": {"path": "old/t.csv", "key": "record"}})
    assert "the table beside the data is used" in project.run().warnings[0].message
    lines = (project.out / "x.csv").read_text().splitlines()
    assert lines[0].endswith(",split,age") and lines[2].endswith(",,2")
