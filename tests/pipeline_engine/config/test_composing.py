"""Files that build on files: `extends`, `after`, `enabled`, `vars` and the environment."""

import json
from pathlib import Path

import pytest
import yaml

from pipeline_engine import PipelineError, run
from pipeline_engine.config.load import flat_text, load_pipelines

BASE = """\
name: base
vars: {data: "${env:TOY_DATA, ../data}", by: 3}
plugins: [../toy_stages.py]
input: {path: "${data}", fs: 100, split: {train: 0.5, test: 0.5}}
stages:
  - {use: gain, by: "${by}"}
  - {use: gain_from_file, file: by.txt}
  - {use: noise}
  - {use: offset, by: 2}
outputs: {x: {format: npy}, y: {format: npz}}
"""


@pytest.fixture
def child(project):
    (project.folder / "bases").mkdir()
    (project.folder / "bases" / "base.yaml").write_text(BASE)
    (project.folder / "bases" / "by.txt").write_text("5")

    def child(text):
        project.file.write_text(f"extends: bases/base.yaml\n{text}")
        return project.file

    return child


def test_a_file_that_extends_gives_the_bytes_of_its_flat_form_from_the_same_cache(project, child):
    child(
        "vars: {by: 4}\ninput: {split: {train: 1}}\noutputs: {y: null}\nstages:\n"
        "  - {id: offset, by: 7}\n  - {use: marks, after: gain}\n  - {use: count, after: gain}\n"
    )
    result = project.run()
    assert list(result.stages) == ["gain", "marks", "count", "gain_from_file", "noise", "offset"]
    assert (result.folder.name, list(result.outputs)) == ("p", ["x"])
    before = project.contents()
    status, text = project.command("validate", project.file, "--print")
    flat = yaml.safe_load(text)
    assert (status, flat["stages"][0], flat["stages"][3]["file"]) == (
        0,
        {"use": "gain", "by": 4},
        "bases/by.txt",
    )
    assert flat["input"]["path"] == "${env:TOY_DATA, data}" and "vars" not in flat
    project.file.write_text(text)
    assert not any(project.computed().values())
    assert project.contents() == before


def test_the_environment_moves_the_data_and_stays_out_of_the_manifest(project, child, monkeypatch):
    child('stages: [{id: gain_from_file, file: "${env:TOY_GAIN}/by.txt"}]')
    project.data.rename(project.folder / "secret-data")
    (project.folder / "secret-gain").mkdir()
    (project.folder / "secret-gain" / "by.txt").write_text("5")
    monkeypatch.setenv("TOY_DATA", str(project.folder / "secret-data"))
    monkeypatch.setenv("TOY_GAIN", "secret-gain")
    manifest = json.dumps(project.run().manifest)
    assert "secret" not in manifest and "${env:TOY_GAIN}/by.txt" in manifest


def test_a_stage_that_is_not_enabled_is_not_there_but_later_draws_stay(child):
    file = child(
        "stages: [{use: noise, id: more, after: offset}]\nsweep: {noise.enabled: [true, false]}"
    )
    on, off = load_pipelines(file)
    assert "noise" not in off.nodes and off.nodes["offset"].upstream == "gain_from_file"
    assert on.nodes["more"].rank == off.nodes["more"].rank == 1


def test_set_and_sweep_reach_variables_and_an_unused_one_is_named(child):
    file = child("sweep: {vars.by: [1, 2]}")
    pipelines = load_pipelines(file, set=["vars.dta=x"])
    assert [pipeline.nodes["gain"].stage.by for pipeline in pipelines] == [1, 2]
    assert "nothing uses the variable `dta`. Did you mean `data`?" in pipelines[0].warnings[0]
    assert yaml.safe_load(flat_text(file))["stages"][0]["by"] == "${by}"
    assert load_pipelines(child("vars: {data: elsewhere}"))[0].input.path == ["elsewhere"]


def test_a_template_brings_its_files_and_takes_the_data_from_here(tmp_path):
    (tmp_path / "p.yaml").write_text("{extends: own-stage, input: {path: mine}}")
    [pipeline] = load_pipelines(tmp_path / "p.yaml")
    assert Path(pipeline.plugins[0]).is_file() and pipeline.simulator is None
    assert pipeline.path(pipeline.input.path[0]) == tmp_path / "mine"


def test_without_vars_such_text_stays_and_a_stage_keeps_its_own_parameters(project):
    (project.folder / "own.py").write_text(
        "from typing import Literal\nfrom pipeline_engine import SignalStage\n"
        "class Own(SignalStage):\n    use: Literal['own']\n    after: str\n    enabled: bool\n"
        "    channels: int\n    def transform(self, signal, fs): return signal\n"
    )
    given = {"use": "own", "after": "${x}", "enabled": False, "channels": 7}
    project.write([given], plugins=["own.py"])
    assert load_pipelines(project.file)[0].nodes["own"].stage.model_dump() == given


BOMB = "vars: {v0: [1, 1], " + ", ".join(f'v{n + 1}: ["${{v{n}}}", "${{v{n}}}"]' for n in range(40))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "stages: [{id: ofset, by: 1}]",
            r"p\.yaml:2:\d+: the base has no stage `ofset`. Did you mean `offset`",
        ),
        ("stages: [{id: ofset, use: offset}]", "write `id: offset`; to add a second, say where"),
        ("stages: [{use: marks, after: gian}]", "`after` names no stage `gian`"),
        ("vars: {by: loud}", r"p\.yaml:2:\d+: stage `gain`: `by` is `loud`"),
        ("input: {split: {train: 2}}\nplugins: []", r"base\.yaml:6:\d+: unknown stage `gain`"),
        ('seed: "${sed}"', "there is no variable `sed`"),
        ('vars: {by: "${a}", a: "${by}"}', "circle: by -> a -> by"),
        ('vars: {data: "${env:TOY_UNSET}"}', "the environment variable TOY_UNSET is not set"),
        ('name: "${env:HOME}x"', "allowed only in paths"),
        (BOMB + ', by: "${v40}"}', "too large or too deep"),
    ],
)
def test_faults_have_their_file_and_line(child, text, message):
    with pytest.raises(PipelineError, match=message):
        run(child(text))


def test_a_circle_of_files_and_a_missing_base(tmp_path):
    (tmp_path / "a.yaml").write_text("extends: b.yaml")
    with pytest.raises(PipelineError, match=r"a\.yaml:1:10: `extends`: there is no file"):
        run(tmp_path / "a.yaml")
    (tmp_path / "b.yaml").write_text("extends: a.yaml")
    with pytest.raises(PipelineError, match=r"circle: a\.yaml -> b\.yaml -> a\.yaml"):
        run(tmp_path / "a.yaml")
