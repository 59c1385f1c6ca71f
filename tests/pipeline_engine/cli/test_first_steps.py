"""What a new user reads: before the download is there, after a run, and after a mistake."""

import pytest

from tests.forking import quick_workers  # noqa: F401

pytestmark = pytest.mark.usefixtures("quick_workers")


@pytest.mark.parametrize("recipe", ["ptbxl-superclasses", "cinc2016-cycles"])
def test_a_missing_download_is_a_note_to_validate_and_all_that_a_run_says(project, recipe):
    project.file.write_text(f"{{extends: {recipe}, vars: {{data: absent/below}}}}")
    status, text = project.command("validate", "p.yaml")
    assert status == 0 and "there is no" in text and "`--set vars.data=FOLDER`" in text
    status, text = project.command("p.yaml")
    assert status == 2 and "there is no file or folder" in text and "vars.data=FOLDER" in text
    assert ".csv" not in text


@pytest.mark.parametrize("data", ["data", "absent"])
def test_a_file_that_is_missing_apart_from_the_data_is_a_fault(project, data):
    table = {"path": "elsewhere/codes.csv", "column": "class"}
    project.write(
        [{"use": "label", "classes": ["x"], "table": table}], input={"path": data}, plugins=[]
    )
    status, text = project.command("validate", "p.yaml")
    assert status == 2 and "codes.csv" in text


def test_the_summary_has_a_table_of_the_classes(project):
    label = {"use": "label", "column": "record", "classes": {"yes": ["a", "b"], "never": ["z"]}}
    project.add("d")
    project.write(
        [label], input={"split": {"column": "record", "train": "a", "test": "[b-d]"}}, plugins=[]
    )
    lines = [
        " ".join(line.split()) for line in project.command("p.yaml", "--jobs", 1)[1].split("\n")
    ]
    first = lines.index("Classes at stage `label`, in recordings:")
    assert lines[first + 1 : first + 4] == [
        "class all train test",
        "yes 2 1 1",
        "no class: `c` 1, `d` 1",
    ]
    assert "x.npy (2, 2, 200), target `label` (2, 2)" in lines


def test_a_failure_that_all_recordings_share_is_said_once(project):
    project.write([{"use": "gain"}, {"use": "select", "keep": {"absent": 1}}])
    status, text = project.command("p.yaml", "--jobs", 1)
    assert status == 1 and text.count("no column `absent`") == 1 and "Likewise: b, c." in text
    assert len(project.record()["failed"]) == 3


def test_no_recipe_is_described_by_half_a_sentence(project):
    assert " et al.\n" not in project.command("init", "--list")[1]


def test_validate_names_a_table_that_is_missing_beside_its_recordings(project):
    project.write([], input={"metadata": {"path": "lables.csv", "key": "record"}})
    status, text = project.command("validate", "p.yaml")
    assert status == 0 and "lables.csv" in text and "A run would stop here." in text


def test_a_run_without_data_names_a_misspelt_variable(project):
    project.file.write_text("{extends: torch-ecg, vars: {dta: data}}")
    assert "`dta`. Did you mean `data`?" in project.command("p.yaml")[1]


def test_a_tilde_as_a_class_is_told_to_be_quoted(project):
    project.file.write_text("{extends: cinc2021, stages: [{id: label, classes: [N, ~]}]}")
    assert 'write it in quotes, "~"' in project.command("validate", "p.yaml")[1]


def test_a_split_on_a_stages_column_is_told_why_there_is_none(project):
    project.write(
        [], input={"metadata": {"path": "t.csv", "key": "id"}, "split": {"stratify": "label"}}
    )
    (project.folder / "t.csv").write_text("id,kind\na,x\nb,x\nc,y\n")
    assert "Splits come before all stages" in project.command("validate", "p.yaml")[1]


@pytest.mark.parametrize(
    ("column", "status"), [("type_share", 0), ("type_share_2", 0), ("event", 0), ("type_shar", 2)]
)
def test_validate_knows_the_columns_below_windows(project, column, status):
    stages = [
        {"use": "select_channels", "channels": [0]},
        {"use": "window_sliding", "length_s": 1},
        {"use": "window_sliding", "id": "halves", "length_s": 0.5},
        {"use": "select", "keep": {column: 1}},
    ]
    project.write(stages, plugins=[])
    found, text = project.command("validate", "p.yaml")
    assert found == status and ("Did you mean `type_share`" in text) == bool(status)


def test_validate_refuses_no_column_that_events_bring_to_windows(project):
    stages = [{"use": use} for use in ("detect_qrs", "rr_features", "window_events")]
    project.write([*stages, {"use": "select", "keep": {"rr_pre": {"min": 0.3}}}], plugins=[])
    assert project.command("validate", "p.yaml")[0] == 0


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["validate", "p.yaml", "--set", "data=x"], "write `data` as `vars.data`"),
        (["p.yaml", "--input", "data/*.hea"], "no file matches"),
        (["validate", "p.yaml"], "no recording has a file ntoes/{id}.csv"),
    ],
)
def test_a_slip_in_a_path_is_named(project, words, said):
    diary = {"path": "ntoes/{id}.csv", "optional": True}
    input = {"path": "${data}", "annotations": {"diary": diary}}
    project.write([], input=input, vars={"data": "data"})
    assert said in project.command(*words)[1]
