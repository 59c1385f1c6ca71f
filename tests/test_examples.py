"""Every example runs: on simulated recordings, and on the public ones where they are at hand."""

import numpy as np
import pandas
import pytest
import yaml

from pipeline_engine import load_pipeline, run
from tests.conftest import ROOT

EXAMPLES = ROOT / "examples" / "pipelines"
ECG = {"input.path": None, "input.annotations": [], "input.simulate": {"kind": "ecg", "count": 3}}
PCG = ECG | {"input.simulate": {"kind": "pcg", "count": 8}}
WITHOUT_TABLE = {"input.metadata": None, "input.split": {"train": 1}, "input.exclude": []}
SIMULATED = {
    "apnea-minutes": ECG | {"input.simulate.duration": 130},
    "heart-cycles-hsmm": PCG | {"trained.events": "truth", "scores.reference": "truth"},
    "heart-cycles-peaks": PCG,
    "mitdb-beats": ECG | WITHOUT_TABLE,
    "ptbxl-contrastive": ECG | WITHOUT_TABLE,
    "sinus-beats": ECG,
    "train-default-hsmm": PCG,
}

# The array that a deployed model would take, and its stage.
FROZEN = {
    "apnea-minutes": ("minutes", "window_sliding"),
    "heart-cycles-hsmm": ("cycles", "cycles"),
    "heart-cycles-peaks": ("cycles", "cycles"),
    "mitdb-beats": ("beats", "window_events"),
    "own-stage": ("clipped", "soft_clip"),
    "ptbxl-contrastive": ("clean", "views"),
    "quickstart": ("beats", "views"),
    "raw-sinus-beats": ("beats", "standardize_windows"),
    "sinus-beats": ("beats", "views"),
}


@pytest.fixture
def example(tmp_path):
    def example(name, **options):
        file = EXAMPLES / f"{name}.yaml" if isinstance(name, str) else name
        result = run(file, out=tmp_path / "out", cache=tmp_path, **options)
        assert not result.failed
        return result

    return example


def is_a_recipe(path):
    """Those run on their own data sets, in tests of their own."""
    return "data" in yaml.safe_load(path.read_text("utf-8")).get("vars", {})


@pytest.mark.parametrize(
    "name", sorted(path.stem for path in EXAMPLES.glob("*.yaml") if not is_a_recipe(path))
)
def test_on_simulated_recordings(example, name):
    output, stage = FROZEN.get(name, (None, None))
    file = {"extends": str(EXAMPLES / f"{name}.yaml")}
    if stage:
        file["outputs"] = {"prepare": {"format": "pipeline", "from": stage}}
    outcome = example(file, set=SIMULATED.get(name, {}), jobs=1)
    if stage:
        first = outcome.recordings[0]
        plugins = [EXAMPLES / "soft_clip.py"] * (name == "own-stage")
        prepare, new = (
            load_pipeline(outcome.outputs["prepare"], plugins),
            outcome.value("input", first),
        )
        rows, stored = prepare(new.signal, new.fs, events=new.events), outcome.load(output)
        expected = stored[first]["signal"] if name == "own-stage" else stored[: len(rows)]
        assert len(rows) and rows.tobytes() == expected.tobytes()
    for result in getattr(outcome, "results", {name: outcome}).values():
        for output in result.manifest["outputs"].values():
            assert output["files"] and output.get("rows") != 0 and 0 not in output.get("shape", ())


def test_sinus_beats(example, shared):
    result = example("sinus-beats", input=shared / "data" / "sinus")
    assert (result.load("beats").shape, result.load("views").shape) == (
        (13, 12, 500),
        (26, 12, 500),
    )
    again = example("sinus-beats", input=shared / "data" / "sinus")
    assert not any(counts["computed"] for counts in again.stages.values())


def test_mitdb_beats(example, shared):
    import wfdb

    result = example("mitdb-beats", input=shared / "data" / "mitdb", limit=3)
    index = pandas.read_csv(result.folder / "beats.csv")
    assert result.load("beats").shape == (len(index), 1, 252)
    assert index.groupby("patient")["split"].nunique().max() == 1
    labels = wfdb.rdann(str(shared / "data" / "mitdb" / "100"), "atr")
    at = dict(zip(labels.sample, labels.symbol, strict=True))
    first = index[index["record"] == 100]
    assert [at[round(start * 360) + 90] for start in first["start_s"]] == first["type"].tolist()
    assert len(first) == 2271


def test_ptbxl_has_statistics_of_the_training_folds_alone(example, shared):
    result = example("ptbxl-contrastive", input=shared / "data" / "ptbxl")
    index, clean = pandas.read_csv(result.folder / "clean.csv"), result.load("clean")
    train = (index["split"] == "train").to_numpy()
    assert result.load("views").shape == (100, 12, 5000)
    assert train.tolist() == (index["strat_fold"] <= 8).tolist()
    np.testing.assert_allclose(clean[train].std(axis=(0, 2), dtype=float), 1, atol=1e-4)
    assert np.abs(clean.std(axis=(0, 2), dtype=float) - 1).max() > 0.01


def test_apnea_minutes(example, shared):
    result = example("apnea-minutes", input=shared / "data" / "mitdb", limit=2)
    assert result.load("minutes").shape == (60, 1, 6000)
    assert np.abs(result.load("minutes").mean(axis=2)).max() < 0.01


@pytest.mark.parametrize("name", ["heart-cycles-peaks", "heart-cycles-hsmm"])
def test_heart_cycles(example, shared, name):
    result = example(name, input=shared / "data" / "circor", limit=20)
    cycles = pandas.read_csv(result.folder / "cycles.csv")
    assert result.load("cycles").shape == (len(cycles), 1, 1000)
    assert len(cycles) > 100
    assert 0.35 < (cycles["end_s"] - cycles["start_s"]).median() < 0.9  # Children's hearts.
