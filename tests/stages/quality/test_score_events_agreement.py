"""`score_events` against an independent scorer, on real labels with seeded mistakes."""

import runpy
from collections import defaultdict

import numpy as np
import pytest

from pipeline_engine import Context, Events
from pipeline_engine.inputs.single import read_file
from stages.common.criteria import BEAT_TYPES
from stages.quality.score_events import ScoreEvents
from tests.support import run_stage

LEADS = ["i", "ii", "iii", "avr", "avl", "avf", "v1", "v2", "v3", "v4", "v5", "v6"]
COUNTS = ("hits", "missed", "false")


@pytest.fixture(scope="module")
def scorers(shared):
    return runpy.run_path(str(shared / "tools/score.py"))["SCORERS"]


def linked(folder, source, names):
    """A folder with just these recordings, since the other scorer takes all that it finds."""
    for name in names:
        for file in source.glob(f"{name}.*"):
            (folder / file.name).symlink_to(file)
    return folder


def with_mistakes(truth, recording, spread_s, rng):
    """A tenth is lost, a tenth is copied to anywhere, and the rest is a little off."""
    kept = np.flatnonzero(rng.random(len(truth)) > 0.1)
    copied = rng.choice(len(truth), size=len(truth) // 10)
    rows = np.concatenate([kept, copied])
    near = truth.sample[kept] + rng.normal(0, spread_s * recording.fs, len(kept))
    sample = np.append(near, rng.integers(recording.length, size=len(copied))).clip(0).round()
    return Events.of(
        sample,
        truth.type[rows],
        end=sample + (truth.end - truth.sample)[rows],
        number=truth.number[rows],
        channel=truth.channel[rows],
    )


def scored(stage, files, tables, find):
    """Our pooled scores, and the found events as the rows of an `events` output."""
    context, rows, rng = Context(), defaultdict(list), np.random.default_rng(0)
    for file in sorted(files):
        annotations = {name: str(file.with_suffix(f".{name}")) for name in tables}
        recording = read_file(str(file), annotations)
        found = find(recording, rng)
        run_stage(stage, recording.replace(events={**recording.events, "found": found}), context)
        times = (found.sample / recording.fs, found.end / recording.fs)
        rows[file.stem] = [
            dict(zip(("type", "number", "channel", "time_s", "end_s"), row, strict=True))
            for row in zip(found.type, found.number, found.channel, *times, strict=True)
        ]
    return stage.pool(context.tallies), rows


def assert_same(ours, theirs, prefix=""):
    assert [ours[prefix + name] for name in COUNTS] == [theirs[name] for name in COUNTS]
    assert ours[prefix + "f1"] == theirs["f1"]
    # Between two equally distant events the other scorer chooses by rounding noise.
    for name in ("mean_ms", "sd_ms"):
        assert ours[prefix + name] == pytest.approx(theirs[name], abs=0.11)


@pytest.mark.parametrize("tolerance", [150, 50])
def test_beats(shared, scorers, tmp_path, tolerance):
    def find(recording, rng):
        table = recording.table("atr")
        beats = table.sample[np.isin(table.type, [*BEAT_TYPES, "!"])]
        return with_mistakes(Events.of(beats, "N"), recording, 0.04, rng)

    source = shared / "data/mitdb"
    names = sorted(file.stem for file in source.glob("*.atr"))[::4]
    folder = linked(tmp_path, source, {*names, "207"})  # 207 has ventricular flutter.
    stage = ScoreEvents(events="found", reference="atr", tolerance_ms=tolerance)
    ours, rows = scored(stage, folder.glob("*.hea"), ["atr"], find)
    assert ours["missed"] > 1000 < ours["false"]
    assert_same(ours, scorers["qrs"](rows, folder)[f"within_{tolerance}_ms"])


@pytest.mark.parametrize(("data", "tables"), [("ludb", LEADS), ("qtdb", ["q1c"])])
def test_waves(shared, scorers, tmp_path, data, tables):
    def find(recording, rng):
        truth = Events.merged(recording.events.values())
        brackets = truth[np.isin(truth.type, ["(", ")"]) & (truth.number < 3)]
        if data == "qtdb":  # Both leads are delineated, and only the first is scored.
            brackets = Events.merged(
                Events.of(brackets.sample, brackets.type, number=brackets.number, channel=lead)
                for lead in recording.channels
            )
        found = with_mistakes(brackets, recording, 0.05, rng)
        # Exactly 150 ms outside the labelled stretch, rounding noise decides for the other scorer.
        reach = 0.150 * recording.fs
        return found[~np.isin(found.sample, [truth.sample - reach, truth.sample + reach])]

    source = shared / "data" / data
    folder = linked(tmp_path, source, sorted(file.stem for file in source.glob("*.hea"))[:21])
    stage = ScoreEvents(events="found", reference=tables, kind="waves")
    ours, rows = scored(stage, folder.glob("*.hea"), tables, find)
    theirs = scorers["waves"](rows, folder)
    assert ours["f1"] == theirs.pop("f1") < 96
    assert ours["sd_ms"] == pytest.approx(theirs.pop("sd_ms"), abs=0.11)
    assert len(theirs) == 6
    for boundary, scores in theirs.items():
        assert_same(ours, scores, f"{boundary}_")


@pytest.mark.parametrize("data", ["circor", "cinc2016"])
def test_sounds(shared, scorers, data):
    def find(recording, rng):
        return with_mistakes(recording.table("tsv"), recording, 0.03, rng)

    folder = shared / "data" / data
    stage = ScoreEvents(events="found", reference="tsv", kind="sounds")
    ours, rows = scored(stage, folder.glob("*.wav"), ["tsv"], find)
    theirs = scorers["pcg"](rows, folder)
    # Our labels are rounded to samples, which decides for an event just at the tolerance.
    for name in COUNTS:
        assert ours[name] == pytest.approx(theirs[name], abs=theirs["hits"] / 1000)
    for name in ("f1", "mean_ms", "sd_ms"):
        assert ours[name] == pytest.approx(theirs[name], abs=0.11)
