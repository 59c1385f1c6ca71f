"""Recordings that are made up, in place of read."""

from pipeline_engine.core.recording import Recording
from pipeline_engine.core.stage import Simulator, simulated
from pipeline_engine.inputs.source import Source
from pipeline_engine.pipeline.graph import Pipeline
from pipeline_engine.readers.read import first_found, renamed


def simulator_of(pipeline: Pipeline, data_set: str) -> Simulator | None:
    return pipeline.input.data_sets[data_set].simulate if data_set else pipeline.simulator


def seed_of(simulator: Simulator, pipeline: Pipeline) -> int:
    return pipeline.seed if simulator.seed is None else simulator.seed


def simulate(source: Source, pipeline: Pipeline) -> Recording:
    """With the channels that `input.channels` asks for."""
    input = pipeline.input.data_sets[source.reading.data_set]
    simulator = simulator_of(pipeline, source.reading.data_set)
    assert simulator
    made = simulated(simulator, seed_of(simulator, pipeline), source.id)
    if not input.channels:
        return made
    wanted = first_found(made.channels, input.candidates) or input.channels
    made = made.select(list(map(made.position, wanted)))
    if not input.candidates:
        return made
    names = dict(zip(made.channels, input.candidates, strict=True))
    events = {name: renamed(table, names) for name, table in made.events.items()}
    return made.replace(channels=tuple(input.candidates), events=events)
