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
        own = definition(model)["properties"]
        own |= {key: value for key, value in step["properties"].items() if key not in own}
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
    file["properties"]["version"]["maximum"] = 1
    # A sweep may give a stage the parameters that it needs.
    needs = [
        _when("use", name, {"required": required})
        for name, model in stages
        if len(required := definition(model).pop("required")) > 1
    ]
    known = {"properties": {"use": {"enum": [name for name, _ in stages]}}}
    whole: Schema = {
        "required": file.pop("required"),
        "properties": {
            "input": reference[Input],
            "stages": {"items": reference[Step]},
            "outputs": {"additionalProperties": reference[Output]},
        },
    }
    # Plugins bring stages, formats and options that are not known here.
    source: Schema = {
        "propertyNames": {"enum": list(keys)},
        "properties": {"format": _or_variable(keys["format"])},
    }
    sources = {"sources": {"additionalProperties": source}}
    input = source | {"properties": source["properties"] | sources}
    built_in: Schema = {"properties": {"stages": {"items": known}, "input": input}}
    built_in["properties"]["outputs"] = {
        "additionalProperties": {
            "properties": {"format": _or_variable(output["properties"]["format"])}
        }
    }
    for open_to_plugins in (keys, output["properties"]):
        plain = {
            "type": ["string", "null"],
            "examples": [*registry.readers] if open_to_plugins is keys else [*writers],
        }
        open_to_plugins["format"] = plain | {
            "description": open_to_plugins["format"]["description"]
        }
    del definition(Input)["additionalProperties"]
    has_data = {"anyOf": [{"required": [key]} for key in ("path", "simulate", "sources")]}
    complete = {"properties": {"stages": {"items": {"allOf": needs}}, "input": has_data}}
    whole["allOf"] = [
        {"if": {"required": ["plugins"]}, "else": built_in},
        {"if": {"required": ["sweep"]}, "else": complete},
    ]
    for each in (file, *definitions.values()):
        for key, value in each.get("properties", {}).items():
            each["properties"][key] = value if key == "use" else _or_variable(value)
    definitions["Variable"] = {"type": "string", "pattern": r"\$\{"}
    # A file that extends another states only parts, so they are offered but not demanded.
    offered = {"anyOf": [{"properties": whole["properties"]}, {}]}
    file |= {"if": {"required": ["extends"]}, "then": offered, "else": whole}
    return {"$schema": _Plain.schema_dialect, **file, "$defs": definitions}


def _or_variable(schema: Schema) -> Schema:
    """`${NAME}` may stand for any value, also inside a list or a mapping."""
    if not schema.keys() & {"type", "anyOf", "oneOf", "enum", "$ref"} or "const" in schema:
        return schema
    outer = {key: schema[key] for key in ("description", "default") if key in schema}
    inner = {key: value for key, value in schema.items() if key not in outer}
    members = inner["anyOf"] if list(inner) == ["anyOf"] else [inner]
    members = [
        member
        | {
            k: _or_variable(member[k])
            for k in ("items", "additionalProperties")
            if isinstance(member.get(k), dict)
        }
        | (
            {"prefixItems": list(map(_or_variable, member["prefixItems"]))}
            if "prefixItems" in member
            else {}
        )
        for member in members
    ]
    return outer | {"anyOf": [*members, {"$ref": "#/$defs/Variable"}]}


def model_schema(model: Any) -> Schema:
    return dict(model.model_json_schema(schema_generator=_Plain))


def first_line(model: type) -> str:
    """What a stage is for."""
    return " ".join(inspect.cleandoc(model.__doc__ or "").partition("\n\n")[0].split())


def _when(key: str, value: str, then: Schema) -> Schema:
    return {"if": {"properties": {key: {"const": value}}, "required": [key]}, "then": then}
