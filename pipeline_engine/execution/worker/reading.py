"""The value of `input` for one recording."""

from pathlib import Path

from pipeline_engine.core.recording import Recording
from pipeline_engine.inputs.simulation import simulate
from pipeline_engine.inputs.single import read_source
from pipeline_engine.inputs.source import Source
from pipeline_engine.pipeline.graph import Pipeline
from pipeline_engine.util.digests import digest_of_file, stamp_of


def read_input(source: Source, pipeline: Pipeline) -> Recording:
    if not source.files:
        return simulate(source, pipeline)
    recording = read_source(source, pipeline.readers)
    for path, stamp, digest in zip(source.files, source.stamps, source.digests, strict=True):
        # Otherwise the new content would be cached under the key of the old.
        if stamp_of(path) != stamp and digest_of_file(path) != digest:
            raise ValueError(f"{Path(path).name} changed during the run. Run again.")
    return recording
