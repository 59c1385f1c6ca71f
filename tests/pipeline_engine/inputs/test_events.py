"""Events from tables, and `read`."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pipeline_engine import PipelineError, read, run
from pipeline_engine.core.notes import listening

EVENTS = [(50, 125, "run"), (200, 200, "fall")]
NAMED = {"start": "from", "type": "what"}


@pytest.fixture
def events(put):
    np.save("a.npy", np.zeros((2, 400)))

    def events(content, **table):
        if content is not None:
            put(**{"notes/a.csv": content})
        table = {"path": "notes/{id}.csv"} | table
        found = read("a.npy", fs=100, annotations={"diary": table}).events["diary"]
        return list(zip(found.sample, found.end, found.type, strict=True))

    return events


@pytest.mark.parametrize(
    ("content", "table"),
    [
        ("from,to,what\n2,,fall\n0.5,1.25,run\n", NAMED | {"end": "to"}),
        ("Diary\n\nFrom;To;What\n0,5;1,25;run\n2;2;fall\n".encode("utf-16"), NAMED | {"end": "to"}),
        ("from,for,what\n500,750,run\n2000,0,fall\n", NAMED | {"duration": "for", "unit": "ms"}),
        ("start,end,type\n50,125,run\n200,200,fall\n", {"unit": "samples"}),
        ("onset\tduration\ttrial_type\n0.5\t0.75\trun\n2\tn/a\tfall\n", {}),
        ("0.500000\t1.250000\trun\n\\\t10.0\t99.0\n2.000000\t2.000000\tfall\n", {}),
        ("record,type,sample,end,time_s,end_s\na,run,1,2,0.5,1.25\na,fall,9,9,2,2\n", {}),
        (
            "who,from,to,what\na.npy,.5,1.25,run\nb,1,1,x\na,2,2,fall",
            NAMED | {"end": "to", "record": "who"},
        ),
    ],
)
def test_every_layout_gives_the_same_events(events, content, table):
    assert events(content, **table) == EVENTS


@pytest.mark.parametrize(
    ("content", "table", "message"),
    [
        (None, {}, "no annotation file .*a.csv"),
        ("form,what\n1,x\n", NAMED, "no column `from`, which `start` names"),
        ("from,wat\n1,x\n", NAMED, "no column `what`.*Did you mean `wat`"),
        ("when,what\n1,x\n", {}, "name the column of its times with `start`"),
        ("start,end\n2,1\n", {}, "line 2 ends before it starts"),
        ("start\n10:30\n", {}, "line 2 is `10:30`, but must be a number"),
        ('start,type\n"1,250",x\n', {}, "a mark of thousands"),
        ("start;type\n1.250;x\n", {"unit": "samples"}, "a mark of thousands"),
        ("start\n1\n", {"end": "a", "duration": "b"}, "not both"),
    ],
)
def test_a_wrong_table_names_its_cause(events, content, table, message):
    with pytest.raises(PipelineError, match=message):
        events(content, **table)


def test_no_events_are_taken_in_silence_only_if_optional(events, put):
    with listening() as heard:
        assert events(None, optional=True) == [] and not heard
        assert events("") == [] and "a.csv is empty" in heard.pop()
        assert events("r,start\nb,1\n", record="r") == [] and "no row" in heard.pop()
        for content in ("", "start\tend\tstate\n0\t1\t0\n"):
            put(**{"a.tsv": content})
            assert not len(read("a.npy", fs=100, annotations="tsv").events["tsv"])
            assert "gives no events" in heard.pop()


@settings(max_examples=100, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 50), st.integers(0, 9), st.binary(max_size=5))
def test_a_damaged_table_gives_events_or_our_own_error(events, at, removed, inserted):
    whole = b"onset\tduration\ttrial_type\n0.5\t0.75\trun\n2\tn/a\tfall\n"
    try:
        with listening():
            found = events(whole[:at] + inserted + whole[at + removed :])
    except PipelineError as error:
        assert str(error).startswith("a.csv: ")
    else:
        assert all(0 <= start <= end <= 400 for start, end, _ in found)


def test_our_events_are_read_back_for_each_of_two_copies(put):
    put("d/.keep", **{"d/e.csv": "record,start,type\n007,1,+\n7,2.5,=N\n"})
    for id in ("007", "7"):
        np.save(f"d/{id}.npy", np.zeros(400))

    def written(table, out, **more):
        input = {"path": "d", "fs": 100, "format": "npy", "annotations": {"marks": {"path": table}}}
        file = {"input": input, "outputs": {"e": {"format": "events"}}} | more
        return run(file, out=out, jobs=1).outputs["e"]

    first = written("d/e.csv", "o1", stages=[{"use": "resample", "fs": 50}])
    lines = written(str(first), "o2").read_text().splitlines()
    assert lines[1:] == ["007,+,100,100,1,1,,0,", "7,'=N,250,250,2.5,2.5,,0,"]
    put(**{"d/e.csv": "start\n1\n"})
    with pytest.raises(PipelineError, match="every recording the same events"):
        written("d/e.csv", "o3")


def test_read_takes_the_options_of_input(put, tmp_path):
    np.save("p1_rest.npy", np.arange(20.0).reshape(10, 2))
    found = read(
        tmp_path / "p1_rest.npy",
        fs=5,
        channels={"II": ("II", 1)},
        time_axis="first",
        pattern="{p}_*",
    )
    assert (found.id, found.channels, found.metadata) == ("p1_rest", ("II",), {"p": "p1"})
    assert found.signal[0, :2].tolist() == [1, 3]
    np.save("other.npy", np.zeros(9))
    for path, options, message in (
        ("p1_rest.npy", {"chanels": 0}, "Did you mean `channels`"),
        ("p1_rest.npy", {"fs": -1}, "`fs`"),
        ("p1_rest.npy", {"fs": 5, "channels": {"II": "MLII"}}, "lists for II .*ch0, ch1"),
        (".", {}, "holds 2 recordings"),
        ("absent", {}, "no file or folder"),
    ):
        with pytest.raises(PipelineError, match=message):
            read(path, **options)


@pytest.mark.parametrize("table", ["{id}.csv", "d/{id}_marks.csv", "d/notes/{id}.csv"])
def test_tables_of_events_are_told_from_text_recordings(put, find, table):
    put("d/a.csv", table.format(id="a"))
    found = find(annotations={"marks": {"path": table}})
    assert (list(found.sources), found.faults, found.said) == (["a"], {}, "")
