"""What reading a recording contributes to its key, besides the content of its files."""

from typing import Any

from pipeline_engine.inputs.simulation import seed_of, simulator_of
from pipeline_engine.pipeline.graph import Pipeline
from pipeline_engine.plugins.code import Code, CodeScanner

READING = "pipeline_engine.readers.read"
_ANNOTATIONS = "pipeline_engine.readers.annotations"
_EVENT_TABLES = "pipeline_engine.readers.event_tables"


def reading_of(pipeline: Pipeline, format: str, scanner: CodeScanner) -> tuple[Code, list[Any]]:
    """The code that reads recordings of a `Source.format`, and its settings."""
    data_set = format.rpartition("/")[0]
    input = pipeline.input.data_sets[data_set]
    candidates = list((input.candidates or {}).items())  # Their order counts.
    if simulator := simulator_of(pipeline, data_set):
        # More recordings leave the first ones as they were.
        settings = simulator.model_dump(mode="json", exclude={"count", "seed"})
        seed = seed_of(simulator, pipeline)
        return scanner.of_class(type(simulator)), [candidates or input.channels, settings, seed]
    reader = pipeline.readers[format]
    tables = [
        (name, table if isinstance(table, str) else table.model_dump(exclude={"path"}))
        for name, table in input.event_tables.items()
    ]
    modules = [READING, _ANNOTATIONS] if tables else [READING]
    modules += [_EVENT_TABLES] * any(isinstance(table, dict) for _, table in tables)
    code = scanner.of_class(type(reader), *modules)
    return code, [reader.model_dump(mode="json"), candidates, tables]
