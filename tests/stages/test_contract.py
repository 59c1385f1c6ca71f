"""Every registered stage keeps the contract, and the test of it can fail."""

from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np
import pytest
from pydantic import ValidationError

from pipeline_engine import JoiningStage, SignalStage, Stage
from pipeline_engine.config.reference import parts_of
from pipeline_engine.config.schema import model_schema
from pipeline_engine.core.flow import Flow
from pipeline_engine.core.parameters import references
from pipeline_engine.pipeline.graph import Node, Pipeline
from pipeline_engine.pipeline.input import Input
from pipeline_engine.planning.signatures import Signatures
from pipeline_engine.plugins.registry import Registry
from pipeline_engine.testing import check_stage
from tests.support import run_stage

REGISTRY = Registry.installed()
TRANSFORMS = parts_of([REGISTRY.stages["augment"]]).keys() - {"one_of", "recorded_noise"}
CODES = {"path": str(Path(__file__).parent / "labels" / "codes.csv"), "column": "group"}
SETTINGS = {
    "augment": {"transforms": [{"use": use, "p": 1} for use in sorted(TRANSFORMS)]},
    "crop": {"duration_s": 2},
    "resample": {"fs": 128},
    "score_events": {"reference": "truth"},
    "select_channels": {"channels": ["II"]},
    "train_hsmm": {"fit": "all"},
    "window_rhythm": {
        "onset_criteria": {"type": "(", "number": 0},
        "offset_criteria": {"type": ")", "number": 2},
        "reference_criteria": {"type": "N"},
    },
    "window_sliding": {"length_s": 1},
    "label": {"classes": ["N", "V"], "table": CODES, "unlabelled": "keep"},
    "select": {"keep": {"fs": {"min": 1}}},
    "mask": {"events": "truth", "classes": ["P", "QRS", "T"]},
    "balance": {"column": "type"},
}
OF_ONE_BRANCH = [n for n, stage in REGISTRY.stages.items() if not issubclass(stage, JoiningStage)]
FOR_SOUNDS = ("despike", "envelope", "segment_hsmm", "segment_pcg", "train_hsmm")
FOR_ENVELOPES = ("adv_peak", "peak_sort_diff", "segment_peaks")


def stage_named(name):
    return REGISTRY.stages[name](**SETTINGS.get(name, {}))


@cache
def simulated(kind, **settings):
    return REGISTRY.simulators[kind](kind=kind, **settings).simulate(np.random.default_rng(0))


@pytest.mark.parametrize("name", OF_ONE_BRANCH)
def test_the_contract(name):
    recording = simulated("ecg", leads=2)
    if name in FOR_SOUNDS + FOR_ENVELOPES:
        recording = simulated("pcg", rate=1000)
    for earlier in ("envelope", "adv_peak") if name in FOR_ENVELOPES else ():
        [recording] = run_stage(stage_named(earlier), recording)
    check_stage(stage_named(name), recording)


def other_values(schema, value):
    for member in schema.get("anyOf", [schema]):
        yield from member.get("enum", ())
    if isinstance(value, int | float):
        yield from (not value, value + 1, value / 2)
    yield from (
        1,
        9,
        0.5,
        "I",
        ["N"],
        "db4",
        [0.3],
        "V",
        {"flat": 0.1},
        {"type": "N"},
        {"type": "p"},
    )
    yield [{"use": "jitter"}]


@pytest.mark.parametrize("name", REGISTRY.stages)
def test_every_parameter_changes_the_key(name, tmp_path):
    def key(stage):
        nodes = {"s": Node("s", stage, "input", takes=Flow())}
        pipeline = Pipeline("p", 0, tmp_path, (), Input(), None, nodes, {}, ("s",))
        return Signatures(pipeline, ()).stages["s"].key

    stage = stage_named(name)
    # What a name refers to is in the key by its content, which the engine's tests cover.
    names = {location[0] for location, _, _ in references(stage)} | {"use"}
    for parameter, schema in model_schema(type(stage))["properties"].items():
        if parameter in names or "const" in schema:
            continue
        others = []
        for value in other_values(schema, getattr(stage, parameter)):
            try:
                others.append(type(stage)(**SETTINGS.get(name, {}) | {parameter: value}))
            except ValidationError:
                continue
        other = next((other for other in others if other != stage), None)
        assert other, f"no other value of {parameter} was found"
        assert key(other) != key(stage), parameter


class Faulty(SignalStage):
    """Breaks the contract as its subclass says."""

    use: Literal["faulty"]


class Writes(Faulty):
    """."""

    def transform(self, signal, fs):
        signal += 1
        return signal


class Draws(Faulty):
    """."""

    def transform(self, signal, fs):
        return np.random.default_rng().random(signal.shape)


class Divides(Faulty):
    """."""

    def transform(self, signal, fs):
        return signal / signal.std()


class Indexes(Faulty):
    """."""

    def transform(self, signal, fs):
        return signal - signal[0, 100]


class Spreads(Stage):
    """."""

    use: Literal["spreads"]

    def apply(self, recording, context):
        return recording.replace(signal=recording.signal.cumsum(axis=1))


@pytest.mark.parametrize(
    ("stage", "fault"),
    [
        (Writes, "writes into its input"),
        (Draws, "another result each time"),
        (Divides, "infinite values for a flat line"),
        (Indexes, "crashes on three samples"),
        (Spreads, "spreads NaN"),
    ],
)
def test_a_breach_is_found(stage, fault):
    with pytest.raises(AssertionError, match=fault):
        check_stage(stage())
