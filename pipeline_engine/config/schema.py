"""The JSON Schema of the pipeline file, generated from the models."""

import inspect
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from pipeline_engine.formats.writing import Output
from pipeline_engine.pipeline.input import Input
from pipeline_engine.pipeline.models import PipelineFile, Step
from pipeline_engine.plugins.registry import Registry

Schema = dict[str, Any]


class _Plain(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def pipeline_schema(registry: Registry) -> Schema:
    stages, simulators = sorted(registry.stages.items()), sorted(registry.simulators.items())
    writers = {name: registry.writer(name) for name in registry.writer_names}
    models: list[Any] = [
        PipelineFile,
        Input,
        Step,
        Output,
        *(model for _, model in stages + simulators),
    ]
    models += [*writers.values(), *registry.readers.values()]
    found, top = models_json_schema([(m, "validation") for m in models], schema_generator=_Plain)
    reference = {model: found[model, "validation"] for model in models}
    definitions: dict[str, Schema] = top["$defs"]

    def definition(model: type) -> Schema:
        return definitions[reference[model]["$ref"].rpartition("/")[2]]

    step = definition(Step)
    use = step["properties"].pop("use")
    for _, model in stages:
        definition(model)["properties"] |= step["properties"]
    # One branch for each `use`, so that an editor offers and checks only that stage's parameters.
    step.pop("additionalProperties")
    step["allOf"] = [_when("use", name, reference[model]) for name, model in stages]
    names = [{"const": name, "description": first_line(model)} for name, model in stages]
    step["properties"] = {"use": use | {"anyOf": [*names, {"type": "string"}]}}

    for _, simulator in simulators:
        definition(simulator).pop("required", None)
    kinds = {"enum": [name for name, _ in simulators]}
    definition(Input)["properties"]["simulate"] |= {
        "anyOf": [kinds, *(reference[model] for _, model in simulators), {"type": "null"}]
    }

    keys = definition(Input)["properties"]
    keys["format"]["anyOf"][0] = {"enum": list(registry.readers)}
    for reader in registry.readers.values():
        keys |= {key: definition(reader)["properties"][key] for key in reader.own_options()}
        del definitions[reference[reader]["$ref"].rpartition("/")[2]]

    output = definition(Output)
    output["properties"] = {"format": output["properties"]["format"] | {"enum": list(writers)}}
    output["allOf"] = [_when("format", name, reference[model]) for name, model in writers.items()]
    del output["additionalProperties"]

    file = definitions.pop(PipelineFile.__name__)
    file["properties"]["input"] |= reference[Input]
    file["properties"]["stages"]["anyOf"][0]["items"] = reference[Step]
    file["properties"]["outputs"]["additionalProperties"] = reference[Output]
    known = {"properties": {"use": {"enum": [name for name, _ in stages]}}}
    file |= {"if": {"required": ["plugins"]}, "else": {"properties": {"stages": {"items": known}}}}
    return {"$schema": _Plain.schema_dialect, **file, "$defs": definitions}


def model_schema(model: Any) -> Schema:
    return dict(model.model_json_schema(schema_generator=_Plain))


def first_line(model: type) -> str:
    """What a stage is for."""
    return " ".join(inspect.cleandoc(model.__doc__ or "").partition("\n\n")[0].split())


def _when(key: str, value: str, then: Schema) -> Schema:
    return {"if": {"properties": {key: {"const": value}}, "required": [key]}, "then": then}
