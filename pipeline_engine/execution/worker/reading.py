"""The value of `input` for one recording."""

from functools import lru_cache
from pathlib import Path

from pipeline_engine.core.context import random_stream
from pipeline_engine.core.recording import Recording
from pipeline_engine.formats.options import ReadOptions
from pipeline_engine.inputs.discovery import source_of_file
from pipeline_engine.inputs.source import Source
from pipeline_engine.pipeline.graph import Pipeline
from pipeline_engine.readers.read import read_recording
from pipeline_engine.util.digests import digest_of_file, stamp_of


def read_source(source: Source, pipeline: Pipeline) -> Recording:
    options = pipeline.input.read_options
    if pipeline.simulator:
        rng = random_stream("simulate", pipeline.simulation_seed, source.id)
        made = pipeline.simulator.simulate(rng).replace(id=source.id)
        return made.select(list(map(made.position, options.channels))) if options.channels else made
    recording = read_recording(source.files[0], source.format, options, source.annotations)
    for path, stamp, digest in zip(source.files, source.stamps, source.digests, strict=True):
        # Otherwise the new content would be cached under the key of the old.
        if stamp_of(path) != stamp and digest_of_file(path) != digest:
            raise ValueError(f"{Path(path).name} changed during the run. Run again.")
    return recording.replace(id=source.id)


def read_named(path: Path) -> Recording:
    """A recording that a stage's parameter names."""
    source = source_of_file(path)
    return _read_once(source.files[0], source.format, str(list(map(stamp_of, source.files))))


@lru_cache(maxsize=8)
def _read_once(path: str, format: str, as_of: str) -> Recording:
    recording = read_recording(path, format, ReadOptions())
    recording.signal.flags.writeable = False
    return recording
