"""The same preprocessing for one new recording: the `pipeline` output, and `--fitted`."""

import json
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from pipeline_engine import PipelineError, load_pipeline, open_dataset, run
from pipeline_engine.config.load import load_pipelines

STAGES = [
    {"use": "detect_qrs", "channel": "II"},
    {"use": "bandpass", "from": "input"},
    {"use": "score_events", "events": "detect_qrs", "reference": "truth"},
    {"use": "normalize", "fit": "train", "per_channel": True},
    {"use": "window_events", "events": "detect_qrs"},
    {"use": "augment", "split": "train", "transforms": [{"use": "jitter"}]},
]


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trained")
    pipeline = {
        "input": {
            "simulate": {"kind": "ecg", "count": 6, "leads": 3},
            "split": {"train": 0.5, "test": 0.5},
        },
        "stages": STAGES,
        "outputs": {
            "x": {"format": "npy", "layout": "time_first"},
            "prepare": {"format": "pipeline"},
        },
    }
    result = run(pipeline, out=folder, no_cache=True, jobs=1)
    index = pd.read_csv(folder / "x.csv")
    id = index["record"][index["split"] == "test"].iloc[0]
    rows = result.load("x")[index["record"] == id]
    return result, result.value("input", id), rows


def test_it_gives_the_bytes_of_the_run_also_in_threads_and_after_pickling(trained):
    result, new, rows = trained
    prepare = pickle.loads(pickle.dumps(load_pipeline(result.outputs["prepare"])))
    with ThreadPoolExecutor(3) as threads:
        for x in threads.map(prepare, [new.signal] * 6, [500] * 6):
            assert x.shape == rows.shape and x.tobytes() == rows.tobytes()
    assert new.signal.flags.writeable
    items = prepare.apply(new)
    assert items.stack().transpose(0, 2, 1).tobytes() == rows.tobytes()
    assert items[0].type == "N" and "detect_qrs" in items[0].events
    text = result.outputs["prepare"].read_text()
    assert not any(
        word in text for word in ("jitter", "score_events", "ecg000", str(result.folder))
    )


def test_shuffled_leads_in_microvolts_give_the_same(trained):
    result, new, rows = trained
    names = [new.channels[2].lower(), "other", new.channels[0], new.channels[1]]
    signal = np.insert(new.signal[[2, 0, 1]], 1, 0, axis=0).astype(float) * 1000
    x = load_pipeline(result.outputs["prepare"])(signal, 500, names, "µV")
    assert x.tobytes() == rows.tobytes()


@pytest.mark.parametrize(
    ("rows", "call", "message"),
    [
        (2, {"channels": ["I", "II"]}, "lacks the channel III"),
        (2, {}, "a row for each of I, II, III"),
        (3, {"fs": 360}, "the run saw 500 Hz, and no stage resamples"),
        (3, {"units": "mmHg"}, "cannot be converted to the run's mV"),
    ],
)
def test_what_does_not_fit_is_refused(trained, rows, call, message):
    result, new, _ = trained
    with pytest.raises(PipelineError, match=message):
        load_pipeline(result.outputs["prepare"])(new.signal[:rows], **{"fs": 500} | call)


def test_a_file_that_is_cut_short_damaged_or_of_a_later_version(trained, tmp_path):
    text = trained[0].outputs["prepare"].read_text()
    content = json.loads(text)
    for changed, message in (
        (text[:-40], "is cut short"),
        (json.dumps(content | {"version": 2}), "has version 2, but this release reads 1"),
        (json.dumps(content | {"files": 3}), "is damaged"),
        ((trained[0].folder / "manifest.json").read_text(), "is not from an output"),
    ):
        (tmp_path / "p.json").write_text(changed)
        with pytest.raises(PipelineError, match=message):
            load_pipeline(tmp_path / "p.json")


def test_the_wrong_kind_of_argument_is_told_the_right_one(trained):
    for path in (trained[0].folder, "p.yaml"):
        with pytest.raises(PipelineError, match="is no frozen pipeline"):
            load_pipeline(path)
    with pytest.raises(PipelineError, match=r"not str. For a file, give it `read\(path\)`"):
        load_pipeline(trained[0].outputs["prepare"]).apply("new.hea")
    with pytest.raises(PipelineError, match="Name a run's output folder"):
        open_dataset(trained[0].outputs["prepare"])


def test_a_users_stage_with_its_file_needs_only_the_plugin(project):
    (project.folder / "by.txt").write_text("5")
    stages = [{"use": "gain_from_file", "file": "by.txt"}, {"use": "centre", "fit": "all"}]
    project.write(stages, {"x": {"format": "npy"}, "f": {"format": "pipeline"}})
    expected, signal = project.run().load("x")[1:2].tobytes(), project.signal("b")
    shutil.rmtree(project.data)
    (project.folder / "by.txt").unlink()
    with pytest.raises(PipelineError, match=r"unknown stage `gain_from_file`(.|\n)*plugins=\["):
        load_pipeline(project.out / "f.json")
    assert (
        load_pipeline(project.out / "f.json", ["toy_stages.py"])(signal, 100).tobytes() == expected
    )
    with (project.folder / "toy_stages.py").open("a") as plugin:
        plugin.write("EDITED = 1\n")
    with pytest.warns(UserWarning, match="is not that of the run"):
        load_pipeline(project.out / "f.json", "toy_stages.py")


@pytest.mark.parametrize(
    ("stage", "message"),
    [
        ({"use": "noise"}, "needs random draws"),
        ({"use": "label"}, "needs metadata"),
        ({"use": "gain_from_file", "file": "large"}, "only plain files of up to 1.0 MB"),
    ],
)
def test_what_cannot_be_frozen_fails_at_validation(project, stage, message):
    (project.folder / "large").write_bytes(bytes(1_000_001))
    project.write([stage], {"f": {"format": "pipeline"}})
    with pytest.raises(PipelineError, match=message):
        load_pipelines(project.file)


def test_fitted_takes_another_runs_statistics_and_needs_no_training_split(project):
    project.write([{"use": "gain"}, {"use": "centre"}], input={"split": {"train": 1}})
    expected = project.run().load("x")[1:2].copy()
    status, text = project.command(project.file, "--input", "data/b.npy", "--out", "anew")
    assert status == 0 and "centre was fitted on 1 recording." in text and "--fitted" in text
    project.write([{"use": "gain"}, {"use": "centre"}])
    options = {"input": "data/b.npy", "out": "other", "fitted": project.out}
    assert np.array_equal(project.run(**options).load("x"), expected)
    with pytest.raises(PipelineError, match=r"in stage `gain`, `by` was 2\.0, and is 3\.0"):
        project.run(**options, set={"gain.by": 3})
    with pytest.raises(PipelineError, match="has no fit of stage `other`"):
        project.run(**options, set={"centre.id": "other"})


def test_a_figure_has_a_row_for_each_stage_and_values_print_briefly(trained):
    result, new, _ = trained
    figure = result.plot(new.id, ["input", "detect_qrs", "window_events"], start_s=2, duration_s=3)
    first, beats, windows = figure.axes
    assert first.get_xlim() == (2, 5) and len(first.lines[0].get_ydata()) == 1500
    found = new.seconds(result.value("detect_qrs", new.id).table().sample)
    assert np.allclose(beats.lines[-1].get_xdata(), found[(found >= 2) & (found < 5)])
    assert len(windows.lines) >= 3
    assert repr(new).startswith(f"<Recording {new.id}: I, II, III (mV); 10 s at 500 Hz")
    assert "6 recordings, 0 failed" in repr(result)
