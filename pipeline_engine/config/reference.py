"""A stage's parameters in words, for `run-pipeline stages` and the manual."""

import json
from collections.abc import Iterable
from typing import NamedTuple

from pydantic import BaseModel

from pipeline_engine.config.checking import models_in
from pipeline_engine.config.schema import Schema, model_schema

_TYPES = {
    "boolean": "true or false",
    "integer": "whole number",
    "null": "null",
    "number": "number",
    "object": "mapping",
    "string": "text",
}
_BOUNDS = {"exclusiveMinimum": ">", "minimum": ">=", "exclusiveMaximum": "<", "maximum": "<="}


class Parameter(NamedTuple):
    name: str
    kind: str
    default: str
    """As it is written in a file, or `required`."""
    description: str


def parameters_of(model: type[BaseModel]) -> list[Parameter]:
    whole = model_schema(model)
    definitions = whole.get("$defs", {})
    own = definitions[whole["$ref"].rpartition("/")[2]] if "$ref" in whole else whole
    return [
        Parameter(
            name,
            _kind(schema, definitions),
            "required" if name in own.get("required", ()) else json.dumps(schema.get("default")),
            schema.get("description", ""),
        )
        for name, schema in own["properties"].items()
        if name != "use"
    ]


def parts_of(models: Iterable[type[BaseModel]]) -> dict[str, type[BaseModel]]:
    """The models that are chosen with `use` inside these, such as transforms."""
    parts: dict[str, type[BaseModel]] = {}
    for model in models:
        model.model_rebuild()
        for field in model.model_fields.values():
            for part in models_in(field.annotation):
                if "use" in part.model_fields:
                    parts[part.model_fields["use"].annotation.__args__[0]] = part  # type: ignore[union-attr]
    return dict(sorted(parts.items()))


def _kind(schema: Schema, definitions: dict[str, Schema]) -> str:
    if "$ref" in schema:
        return _kind(definitions[schema["$ref"].rpartition("/")[2]], definitions)
    if members := schema.get("anyOf") or schema.get("oneOf"):
        return " | ".join(dict.fromkeys(_kind(member, definitions) for member in members))
    if "enum" in schema or "const" in schema:
        return " | ".join(map(str, schema.get("enum") or [schema["const"]]))
    if schema.get("type") == "array":
        element = schema.get("items") or next(iter(schema.get("prefixItems", ())), None)
        return f"list of ({_kind(element, definitions)})" if element else "list"
    bounds = [f"{sign} {schema[key]:.10g}" for key, sign in _BOUNDS.items() if key in schema]
    return f"{_TYPES.get(schema.get('type', ''), 'any')} {', '.join(bounds)}".strip()
