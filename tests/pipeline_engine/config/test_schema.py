import json

import jsonschema
import pytest
import yaml

from pipeline_engine.config.schema import pipeline_schema
from pipeline_engine.plugins.registry import Registry
from tests.conftest import ROOT

STORED = json.loads((ROOT / "schemas" / "pipeline.schema.json").read_text())
EDITOR = jsonschema.Draft202012Validator(STORED)


def test_the_stored_schema_is_that_of_the_models():
    """To renew it: run-pipeline schema > schemas/pipeline.schema.json"""
    EDITOR.check_schema(STORED)
    assert pipeline_schema(Registry.installed()) == STORED


def test_every_parameter_has_a_description():
    lacking = [
        f"{model}.{name}"
        for model, definition in {"file": STORED, **STORED["$defs"]}.items()
        for name, parameter in definition.get("properties", {}).items()
        if "description" not in parameter and "const" not in parameter
    ]
    assert not lacking


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("examples/pipelines/*.yaml")), ids=lambda p: p.stem
)
def test_an_editor_accepts_the_examples(path):
    EDITOR.validate(yaml.safe_load(path.read_text()))


@pytest.mark.parametrize(
    ("stage", "valid"),
    [
        ({"use": "normalize", "id": "n", "from": "input", "cache": False}, True),
        ({"use": "normalize", "per_chanel": True}, False),
        ({"use": "bandpass", "order": 0}, False),
        ({"use": "bandpas"}, False),
        ({"use": "augment", "transforms": [{"use": "jitter", "p": 2}]}, False),
    ],
)
def test_an_editor_marks_a_wrong_stage(stage, valid):
    file = {"input": {"simulate": "ecg"}, "stages": [stage], "outputs": {"x": {"format": "npy"}}}
    assert EDITOR.is_valid(file) == valid
