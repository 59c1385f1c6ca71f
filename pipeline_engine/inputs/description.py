"""`input` as the manifest has it."""

import os
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from pipeline_engine.inputs.collect import metadata_path
from pipeline_engine.pipeline.graph import Pipeline


def describe_input(pipeline: Pipeline) -> dict[str, Any]:
    """With every default filled in, but without `path`: data may move."""
    input = pipeline.input.model_dump(mode="json", exclude={"path"})
    for reader in pipeline.readers.values():
        input |= {key: to_jsonable_python(getattr(reader, key)) for key in reader.own_options()}
    input["simulate"] = pipeline.simulator and pipeline.simulator.model_dump(mode="json")
    if input["metadata"]:
        input["metadata"]["path"] = portable(input["metadata"]["path"])
    return input


def tables_of(pipeline: Pipeline) -> dict[str, Path]:
    """The files that `input` reads besides recordings, by the name that it gives each."""
    table, path = pipeline.input.metadata, metadata_path(pipeline)
    return {table.path: path} if table and path else {}


def portable(name: str) -> str:
    return os.path.basename(name) if os.path.isabs(name) else name
