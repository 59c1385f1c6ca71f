"""Targets from the pipeline file to the data set."""

import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import wfdb

from pipeline_engine import PipelineError, open_dataset, run

CLASSES = {"a": [0, 2, 3, 5, 6], "b": [1, 7], "c": 4}
CLASS_OF_WINDOW = np.array([0, 1, 0, 0, 2, 0, 0, 1])


def windows(*below, classes=CLASSES):
    """Eight windows of 250 samples from each of six recordings."""
    return {
        "plugins": [str(Path(__file__).with_name("clock.py"))],
        "input": {
            "simulate": {"kind": "ecg", "count": 6, "duration": 8, "rate": 250, "leads": 1},
            "split": {"train": 0.6, "test": 0.4},
        },
        "stages": [
            {"use": "clock"},
            {"use": "mask", "events": "truth", "classes": ["P", "QRS", "T"]},
            {"use": "window_sliding", "length_s": 1},
            {"use": "label", "column": "window", "classes": classes},
            *below,
        ],
        "outputs": {"x": {"format": "npy"}},
    }


def started(pipeline, folder, **options):
    options = {"out": folder / "out", "cache": folder / "cache", "jobs": 1, **options}
    result = run(pipeline, progress=False, **options)
    assert not result.failed
    return result


def files_of(result):
    return {path.name: path.read_bytes() for path in result.folder.glob("x.*")}


def test_targets_stay_with_their_rows_through_sorting_jobs_and_the_cache(tmp_path):
    pipeline = windows(
        {"use": "select", "drop": {"window": 0}},
        {"use": "balance", "method": "oversample"},
        {"use": "augment", "views": 2, "transforms": [{"use": "time_shift", "p": 1}]},
        {"use": "window_sliding", "id": "halves", "length_s": 0.4},
    )
    pipeline["outputs"]["whole"] = {"format": "npy", "from": "mask"}
    result = started(pipeline, tmp_path)
    whole = open_dataset(result.folder, "whole", target="mask")
    masks = dict(zip(whole.index["record"], (mask[0] for _, mask in whole), strict=True))
    data = open_dataset(result.folder, "x", target=["label", "mask"])
    counts = {"train": Counter(), "test": Counter()}
    rows = zip(data, data.index["record"], data.index["split"], data.index["label"], strict=True)
    for ([signal], (label, [mask])), record, split, name in rows:
        source = signal[signal > 0].astype(int)
        assert label.tolist() == np.eye(3)[CLASS_OF_WINDOW[source[0] // 250]].tolist()
        assert data.classes[label.argmax()] == name
        assert mask[signal > 0].tolist() == masks[record][source].tolist()
        assert (mask[signal == 0] == -1).all()
        counts[split][name] += 1
    assert len(set(counts["train"].values())) == 1
    assert counts["test"]["a"] == 2 * counts["test"]["b"] == 4 * counts["test"]["c"] > 0

    expected = files_of(result)
    assert files_of(started(pipeline, tmp_path, out=tmp_path / "warm")) == expected
    cold = started(pipeline, tmp_path, out=tmp_path / "cold", cache=tmp_path / "other", jobs=2)
    assert files_of(cold) == expected


def test_mixing_shares_out_the_targets_as_it_does_the_samples(tmp_path):
    mix = {"use": "augment", "views": 2, "transforms": [{"use": "mixup", "p": 1, "alpha": 2}]}
    pipeline = windows({"use": "balance", "split": "all", "ratio": 2}, mix, classes=[0, 1, 2, 3])
    data = open_dataset(started(pipeline, tmp_path).folder, target="label")
    signals, targets = map(np.array, zip(*data, strict=True))
    assert (targets.max(axis=1) < 0.99).mean() > 0.8
    np.testing.assert_allclose(signals[:, 0, 0], 250 * targets @ np.arange(4), atol=0.01)
    pipeline["stages"].append({"use": "label", "id": "late", "classes": ["N"]})
    with pytest.raises(PipelineError, match="stage `late`: its items have been mixed"):
        started(pipeline, tmp_path)


def test_editing_a_table_or_the_classes_recomputes_no_signal(tmp_path):
    table = tmp_path / "table.csv"

    def rerun(classes, groups):
        table.write_text(
            "\n".join(["window,group", *map("{0[0]},{0[1]}".format, enumerate(groups))])
        )
        pipeline = windows({"use": "normalize", "fit": "train"}, classes=classes)
        pipeline["stages"][3]["table"] = {"path": str(table), "column": "group"}
        pipeline["stages"][1]["classes"] = ["P", "QRS", "T"][: len(classes)]
        result = started(pipeline, tmp_path)
        first = np.load(result.folder / "x.label.npy")[:2].tolist()
        return {id for id, counts in result.stages.items() if counts["computed"]}, first, result

    rerun(["a", "b"], "abab")
    assert rerun(["a", "b"], "baab")[:2] == ({"label"}, [[0, 1], [1, 0]])
    computed, first, result = rerun(["b", "c", "a"], "baab")
    assert (computed, first) == ({"label", "mask"}, [[1, 0, 0], [0, 0, 1]])
    assert any("no item has the class `c`" in w.message for w in result.warnings)
    scores = json.loads((result.folder / "run.json").read_text())["scores"]["label"]["all"]
    assert (scores["b"], scores["c"], scores["no class: `7`"]) == (12, 0, 6)
    assert rerun(["b", "c", "a"], "baaba")[0] == {"label", "normalize"}


def test_ludb_masks_are_its_annotations(shared, tmp_path):
    folder, leads = shared / "data" / "ludb", ["ii", "v1"]
    mask = {"use": "mask", "events": leads, "classes": ["P", "QRS", "T"], "unlabelled": "ends"}
    pipeline = {
        "input": {"path": str(folder), "annotations": leads},
        "stages": [mask, {"use": "select_channels", "channels": ["V1", "II"]}],
        "outputs": {"x": {"format": "hdf5", "layout": "time_first"}},
    }
    data = open_dataset(started(pipeline, tmp_path, limit=5).folder, target="mask")
    assert len(data) == 5
    for (_, mask), record in zip(data, data.index["record"], strict=True):
        for found, lead in zip(mask.T, reversed(leads), strict=True):
            marks, expected = wfdb.rdann(str(folder / record), lead), np.full(5000, -1)
            expected[marks.sample[0] : marks.sample[-1] + 1] = 0
            for (onset, _, offset), peak in zip(
                marks.sample.reshape(-1, 3), marks.symbol[1::3], strict=True
            ):
                expected[onset : offset + 1] = 1 + "pNt".index(peak)
            assert np.array_equal(found, expected)


def test_a_tiny_network_learns_beats_of_other_patients(shared, tmp_path):
    torch = pytest.importorskip("torch")
    data, splits = shared / "data" / "mitdb", ("train", "test")
    records = sorted(path.stem for path in data.glob("*.hea"))
    table = ["record,part", *(f"{id},{splits[n % 3 == 2]}" for n, id in enumerate(records))]
    (tmp_path / "parts.csv").write_text("\n".join(table))
    pipeline = {
        "input": {
            "path": str(data),
            "exclude": ["102", "104"],  # Paced, and without MLII
            "annotations": "atr",
            "channels": ["MLII"],
            "metadata": {"path": str(tmp_path / "parts.csv"), "key": "record"},
            "split": {"column": "part", "train": ["train"], "test": ["test"]},
        },
        "stages": [
            {"use": "resample", "fs": 90},
            # Long enough to show the beat before: an ectopic one comes early.
            {"use": "window_events", "before_ms": 900, "after_ms": 400},
            {"use": "label", "classes": {"N": ["N", "L", "R"], "V": ["V", "E"]}},
            {"use": "balance"},
            {"use": "normalize"},
        ],
        "outputs": {"x": {"format": "npy"}},
    }
    folder, nn = started(pipeline, tmp_path).folder, torch.nn
    train, test = (open_dataset(folder, split=split, target="label") for split in splits)
    assert train.class_weights().tolist() == [1, 1]
    torch.manual_seed(0)
    model = nn.Sequential(
        *(nn.Conv1d(1, 8, 9), nn.ReLU(), nn.AdaptiveMaxPool1d(8)),
        *(nn.Flatten(), nn.Linear(64, 2)),
    )
    for _ in range(3):
        for x, y in torch.utils.data.DataLoader(train, 64, shuffle=True):
            model.zero_grad()
            nn.functional.cross_entropy(model(x), y).backward()
            for weights in model.parameters():
                weights.data -= 0.05 * weights.grad
    [(x, y)] = torch.utils.data.DataLoader(test, len(test))
    recalls = [(model(x).argmax(1)[y[:, n] == 1] == n).float().mean().item() for n in (0, 1)]
    assert min(recalls) > 0.75


def test_a_mask_follows_its_channel_into_a_join(tmp_path):
    pipeline = windows()
    pipeline["input"]["simulate"] |= {"count": 2, "leads": 2}
    pipeline["stages"] = [
        {"use": "delineate"},
        {"use": "mask", "classes": ["P", "QRS", "T"]},
        {"use": "clock"},
        {"use": "join", "from": ["mask", "clock"]},
    ]
    pipeline["outputs"]["before"] = {"format": "npy", "from": "mask"}
    folder = started(pipeline, tmp_path).folder
    before, joined = (np.load(folder / f"{name}.mask.npy") for name in ("before", "x"))
    assert set(before.ravel()) == {0, 1, 2, 3}
    assert (before[:, 0] != before[:, 1]).any()
    assert np.array_equal(joined, np.tile(before, (1, 2, 1)))


def test_an_unknown_column_is_found_before_any_signal_is_read(tmp_path):
    pipeline = windows() | {"stages": [{"use": "select", "keep": {"recrod": 1}}]}
    with pytest.raises(PipelineError, match=r"no column `recrod`\. Did you mean `record`"):
        started(pipeline, tmp_path)
