"""Where metadata comes from: the id, the header, and tables."""

import datetime
import gzip
import unicodedata

import openpyxl
import pytest

from pipeline_engine import PipelineError, read_table
from pipeline_engine.inputs import rows
from pipeline_engine.pipeline.pattern import compiled

TABLE = {"path": "t.csv", "key": "file"}


@pytest.mark.parametrize(
    ("pattern", "id", "fields"),
    [
        ("{patient}_{site}", "50782_MV_1", ("50782", "MV_1")),
        ("{source}/**", "georgia/g8/E07500", ("georgia",)),
        ("**/{patient}-*", "a/b/p1-2-3", ("p1",)),
        ("**/{patient}-*", "p1-2", ("p1",)),
        ("{a}.{b}", "1x2", None),
        ("{patient}_{site}", "folder/1_MV", None),
        ("{p}/{p}_*", "7/7_1", ("7",)),
        ("{p}/{p}_*", "7/8_1", None),
    ],
)
def test_a_pattern_takes_the_shortest_runs(pattern, id, fields):
    match = compiled(pattern)[0].fullmatch(id)
    assert (match and match.groups()) == fields


def test_pattern_header_and_tables_apply_in_that_order(put, find):
    for id, ward in (("07_AV", "x"), ("07_MV", "x"), ("8_AV", "y"), ("odd", "x")):
        put(f"d/{id}.dat", **{f"d/{id}.hea": f"r 1 250\n{id}.dat 16\n# Ward: {ward}\n# Name: Z\n"})
    put(**{"p.csv": "Patient ID,site\n7,home\n8.0,clinic\n", "w.csv": "ward,floor\nx,1\ny,2\n"})
    tables = [
        {"path": "p.csv", "key": "Patient ID", "match": "patient"},
        {"path": "w.csv", "key": "ward", "match": "WARD"},
    ]
    found = find(pattern="{patient}_{site}", header=["ward", "Dx"], metadata=tables)
    assert list(found.sources["8_AV"].metadata.items()) == [
        *{"patient": "8", "site": "AV", "ward": "y", "Dx": "", "Patient ID": "8.0"}.items(),
        *{"site_2": "clinic", "floor": "2"}.items(),
    ]
    assert found.column("site_2") == {"07_AV": "home", "07_MV": "home", "8_AV": "clinic"}
    assert list(found.faults) == ["odd"] and "`input.pattern`" in found.faults["odd"]
    assert "`site_2`" in found.said and "header field Dx" in found.said


def test_a_recording_without_a_row_fails_or_is_skipped_or_empty(put, find):
    put("d/a.wav", "d/b.wav", **{"t.csv": "file,age\na,1\n"})
    assert list(find(metadata=TABLE).faults) == ["b"]
    skipped = find(metadata=TABLE | {"missing": "skip"})
    assert list(skipped.sources) == ["a"] and "1 recording skipped" in skipped.said
    assert find(metadata=TABLE | {"missing": "empty"}).column("age") == {"a": "1", "b": ""}


def test_a_bare_name_finds_the_one_recording_that_has_it(put, find):
    put("d/x/a.wav", "d/x/b.wav", "d/y/b.wav", "d/c.wav", "d/y/c.wav")
    put(**{"t.csv": "file,n\na.wav,1\nb,2\nc,3\n"})
    found = find(metadata=TABLE)
    assert found.column("n") == {"x/a": "1", "c": "3"}
    assert "several recordings" in found.faults["x/b"] and "no row" in found.faults["y/c"]


def test_each_folders_table_without_a_header_names_its_own(put, find):
    put("d/x/1.wav", "d/y/1.wav", **{"d/x/REF.csv": "1,-1\n", "d/y/REF.csv": "id;label\n1;1\n"})
    table = {"path": "d/*/REF.csv", "key": "id"}
    found = find(metadata=table | {"columns": ["id", "label"]})
    assert (found.column("label"), found.said) == ({"x/1": "-1", "y/1": "1"}, "")
    with pytest.raises(PipelineError, match=r"seems to have no header.*`columns: \[id"):
        find(metadata=table)


@pytest.mark.parametrize(("file", "cell"), [("NFD", "NFC"), ("NFC", "NFD")])
def test_names_agree_in_any_unicode_form(put, find, file, cell):
    id, typed = (unicodedata.normalize(form, "Café") for form in (file, cell))
    put(f"d/{id}.wav", f"d/{id}2.wav", **{"t.csv": f"file,n\n{typed}.wav,1\n"})
    found = find(metadata=TABLE, exclude=f"{typed}2", split={"column": "record", "test": typed})
    assert (found.column("n"), found.splits, found.said) == ({id: "1"}, {id: "test"}, "")


def test_a_workbook_reads_as_its_csv_would(put, find):
    put("d/007.wav", **{"t.gz": gzip.compress(b"file,kg\n7,81.5\n")})
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Labels")
    for row in (
        ["Study"],
        [],
        ["file", "kg", "on", "ill"],
        [7, 81.5, datetime.date(2020, 1, 2), True],
    ):
        sheet.append(row)
    book.save("d/t.xlsx")
    table = {"path": "d/t.xlsx", "key": "file"}
    found = find(metadata=table | {"sheet": "labels"})
    row = {"file": "7", "kg": "81.5", "on": "2020-01-02", "ill": "TRUE"}
    assert (found.sources["007"].metadata, found.said) == (row, "")
    assert find(metadata=table | {"path": "t.gz"}).column("kg") == {"007": "81.5"}
    with pytest.raises(PipelineError, match=r"no sheet `Label`. Did you mean `Labels`"):
        find(metadata=table | {"sheet": "Label"})


@pytest.mark.parametrize(
    ("input", "message"),
    [
        ({"pattern": "{a}_{b}"}, "matches no id"),
        ({"pattern": "{a"}, "write each field as"),
        ({"pattern": "{pat}", "metadata": TABLE | {"match": "patient"}}, "gives that column"),
        ({"metadata": TABLE | {"columns": ["a", "b"]}}, "not among `columns`"),
        ({"metadata": TABLE | {"columns": ["file"]}}, "2 cells, but `columns` has 1"),
        ({"metadata": TABLE | {"columns": ["file", "b", "c"]}}, "its rows have 2 cells"),
        ({"metadata": TABLE | {"sheet": "S"}}, "no Excel workbook"),
        ({"metadata": TABLE | {"path": "*.csv"}}, "tables that are alike"),
        ({"metadata": [TABLE | {"mising": "skip"}]}, "Did you mean `missing`"),
    ],
)
def test_wrong_settings_name_their_cause(put, find, input, message):
    put("d/a.wav", **{"t.csv": "file,age\na,1\n", "u.csv": "file,sex\nb,f\n"})
    with pytest.raises(PipelineError, match=message):
        find(**input)


def test_a_table_is_parsed_once_until_it_is_edited_and_is_in_no_key(put, find, monkeypatch):
    put("d/a.wav", **{"t.csv": "file,age\na,1\n"})
    parsed, read = [], rows._read
    monkeypatch.setattr(rows, "_read", lambda *given: parsed.append(1) or read(*given))
    first = find(metadata=TABLE)
    find(metadata=TABLE, split={"seed": 1})
    assert len(parsed) == 1
    put(**{"t.csv": "file,age\na,2\n"})
    second = find(metadata=TABLE)
    assert (second.column("age"), second.keys) == ({"a": "2"}, first.keys)
    files = [file for code in second.plan.signatures.code.values() for file in code.files]
    assert not [
        f for f in files if f.endswith(("splits.py", "metadata.py", "tables.py", "input.py"))
    ]


@pytest.mark.parametrize("start", ["", "Statements\n\n", "Statements,,\n", "sep=,\n"])
def test_a_stages_table_may_have_a_title_and_an_unnamed_first_column(put, start):
    put(**{"t.csv": start + ",form,class\nNORM,,N\nIMI,1,MI\n"})
    assert read_table("t.csv") == (["", "form", "class"], [["NORM", "", "N"], ["IMI", "1", "MI"]])
