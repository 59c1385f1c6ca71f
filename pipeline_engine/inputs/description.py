"""`input` as the manifest has it."""

import os
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from pipeline_engine.inputs.collect import table_paths
from pipeline_engine.inputs.discovery import readers_of
from pipeline_engine.inputs.simulation import simulator_of
from pipeline_engine.pipeline.graph import Pipeline


def describe_input(pipeline: Pipeline) -> dict[str, Any]:
    """With every default filled in, but without `path`: data may move."""
    described = {name: _describe(pipeline, name) for name in pipeline.input.data_sets}
    return {"sources": described} if pipeline.input.sources else described[""]


def _describe(pipeline: Pipeline, name: str) -> dict[str, Any]:
    data_set, simulator = pipeline.input.data_sets[name], simulator_of(pipeline, name)
    input = data_set.model_dump(mode="json", exclude={"path", "sources"})
    for reader in readers_of(name, pipeline.readers).values():
        input |= {key: to_jsonable_python(getattr(reader, key)) for key in reader.own_options()}
    input["simulate"] = simulator and simulator.model_dump(mode="json")
    metadata, events = input["metadata"], input["annotations"]
    tables = [*metadata] if isinstance(metadata, list) else [metadata]
    for table in (*tables, *(events.values() if isinstance(events, dict) else ())):
        if isinstance(table, dict):
            table["path"] = portable(table["path"])
    return input


def tables_of(pipeline: Pipeline) -> dict[str, Path]:
    """The metadata tables, each by a name that is its own even once it is made `portable`."""
    tables: dict[str, Path] = {}
    owners: dict[str, Path] = {}
    for data_set, input in pipeline.input.data_sets.items():
        for table in input.metadata_tables:
            paths = table_paths(table, input, pipeline.folder)
            top = os.path.commonpath(paths)
            for path in paths:
                name = path.relative_to(top).as_posix() if paths[1:] else table.path
                while owners.setdefault(portable(name), path) != path:
                    name = f"{data_set or path.parent.name}/{portable(name)}"
                tables[name] = path
    return tables


def portable(name: str) -> str:
    return os.path.basename(name) if os.path.isabs(name) else name
