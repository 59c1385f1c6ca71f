"""What reading a recording contributes to its key, besides the content of its files."""

from typing import Any

from pipeline_engine.inputs.source import SIMULATED
from pipeline_engine.pipeline.graph import Pipeline
from pipeline_engine.plugins.code import Code, CodeScanner

READING = "pipeline_engine.readers.read"
_ANNOTATIONS = "pipeline_engine.readers.annotations"


def reading_of(pipeline: Pipeline, format: str, scanner: CodeScanner) -> tuple[Code, list[Any]]:
    """The code that reads recordings of a `Source.format`, and its settings."""
    input = pipeline.input
    if format == SIMULATED and (simulator := pipeline.simulator):
        # More recordings leave the first ones as they were.
        settings = simulator.model_dump(mode="json", exclude={"count", "seed"})
        return scanner.of_class(type(simulator)), [
            input.channels,
            settings,
            pipeline.simulation_seed,
        ]
    reader = pipeline.readers[format]
    modules = [READING, _ANNOTATIONS] if input.annotations else [READING]
    return scanner.of_class(type(reader), *modules), [reader.model_dump(mode="json")]
