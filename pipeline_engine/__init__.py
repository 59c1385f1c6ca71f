"""Run a YAML pipeline over recordings, and write stages and formats for one.

The names listed here are the public interface. They load on first use, so that the command
starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pipeline_engine.core.batch import Batch as Batch
    from pipeline_engine.core.batch_stage import BatchStage as BatchStage
    from pipeline_engine.core.batch_stage import Cuts as Cuts
    from pipeline_engine.core.batch_stage import CuttingStage as CuttingStage
    from pipeline_engine.core.batch_stage import RowStage as RowStage
    from pipeline_engine.core.column_stage import ColumnStage as ColumnStage
    from pipeline_engine.core.column_stage import Labels as Labels
    from pipeline_engine.core.context import Context as Context
    from pipeline_engine.core.events import Events as Events
    from pipeline_engine.core.flow import Flow as Flow
    from pipeline_engine.core.flow import Target as Target
    from pipeline_engine.core.gaps import Floats as Floats
    from pipeline_engine.core.gaps import across_gaps as across_gaps
    from pipeline_engine.core.gaps import bridged as bridged
    from pipeline_engine.core.gaps import has_gaps as has_gaps
    from pipeline_engine.core.gaps import runs as runs
    from pipeline_engine.core.item_events import ItemEvents as ItemEvents
    from pipeline_engine.core.items import batches_of as batches_of
    from pipeline_engine.core.joining import JoiningStage as JoiningStage
    from pipeline_engine.core.kernels import kernel as kernel
    from pipeline_engine.core.notes import in_pipeline as in_pipeline
    from pipeline_engine.core.notes import warn as warn
    from pipeline_engine.core.parameters import Channel as Channel
    from pipeline_engine.core.parameters import EventsRef as EventsRef
    from pipeline_engine.core.parameters import EventsRefs as EventsRefs
    from pipeline_engine.core.parameters import FileRef as FileRef
    from pipeline_engine.core.parameters import FitSplit as FitSplit
    from pipeline_engine.core.parameters import ModelRef as ModelRef
    from pipeline_engine.core.parameters import OnlySplit as OnlySplit
    from pipeline_engine.core.parameters import Parameters as Parameters
    from pipeline_engine.core.parameters import RecordingRef as RecordingRef
    from pipeline_engine.core.recording import Measures as Measures
    from pipeline_engine.core.recording import Recording as Recording
    from pipeline_engine.core.recording import Signal as Signal
    from pipeline_engine.core.recording import Windows as Windows
    from pipeline_engine.core.recording import channel_position as channel_position
    from pipeline_engine.core.recording import unit_spelling as unit_spelling
    from pipeline_engine.core.stage import EventStage as EventStage
    from pipeline_engine.core.stage import SignalStage as SignalStage
    from pipeline_engine.core.stage import Simulator as Simulator
    from pipeline_engine.core.stage import Stage as Stage
    from pipeline_engine.core.stage import Summary as Summary
    from pipeline_engine.core.stage import WindowStage as WindowStage
    from pipeline_engine.core.streams import random_stream as random_stream
    from pipeline_engine.core.time_map import TimeMap as TimeMap
    from pipeline_engine.core.timeline import Timeline as Timeline
    from pipeline_engine.core.voltages import converted as converted
    from pipeline_engine.core.voltages import voltage_unit as voltage_unit
    from pipeline_engine.formats.reading import Contents as Contents
    from pipeline_engine.formats.reading import Member as Member
    from pipeline_engine.formats.reading import Reader as Reader
    from pipeline_engine.formats.writing import Gatherer as Gatherer
    from pipeline_engine.formats.writing import GatheringWriter as GatheringWriter
    from pipeline_engine.formats.writing import ItemWriter as ItemWriter
    from pipeline_engine.inputs.single import read as read
    from pipeline_engine.outputs.dataset import open_dataset as open_dataset
    from pipeline_engine.outputs.result import Result as Result
    from pipeline_engine.readers.tables import read_table as read_table
    from pipeline_engine.runner.running import run as run
    from pipeline_engine.runner.serving import load_pipeline as load_pipeline
    from pipeline_engine.util.errors import PipelineError as PipelineError
    from pipeline_engine.util.errors import listing as listing

_HOMES = {
    "Batch": "core.batch",
    "BatchStage": "core.batch_stage",
    "Cuts": "core.batch_stage",
    "CuttingStage": "core.batch_stage",
    "RowStage": "core.batch_stage",
    "ColumnStage": "core.column_stage",
    "Labels": "core.column_stage",
    "Context": "core.context",
    "Events": "core.events",
    "Flow": "core.flow",
    "Target": "core.flow",
    "Floats": "core.gaps",
    "across_gaps": "core.gaps",
    "bridged": "core.gaps",
    "has_gaps": "core.gaps",
    "runs": "core.gaps",
    "ItemEvents": "core.item_events",
    "batches_of": "core.items",
    "JoiningStage": "core.joining",
    "kernel": "core.kernels",
    "in_pipeline": "core.notes",
    "warn": "core.notes",
    "Channel": "core.parameters",
    "EventsRef": "core.parameters",
    "EventsRefs": "core.parameters",
    "FileRef": "core.parameters",
    "FitSplit": "core.parameters",
    "ModelRef": "core.parameters",
    "OnlySplit": "core.parameters",
    "Parameters": "core.parameters",
    "RecordingRef": "core.parameters",
    "Measures": "core.recording",
    "Recording": "core.recording",
    "Signal": "core.recording",
    "Windows": "core.recording",
    "channel_position": "core.recording",
    "unit_spelling": "core.recording",
    "EventStage": "core.stage",
    "SignalStage": "core.stage",
    "Simulator": "core.stage",
    "Stage": "core.stage",
    "Summary": "core.stage",
    "WindowStage": "core.stage",
    "random_stream": "core.streams",
    "TimeMap": "core.time_map",
    "Timeline": "core.timeline",
    "converted": "core.voltages",
    "voltage_unit": "core.voltages",
    "Contents": "formats.reading",
    "Member": "formats.reading",
    "Reader": "formats.reading",
    "Gatherer": "formats.writing",
    "GatheringWriter": "formats.writing",
    "ItemWriter": "formats.writing",
    "read": "inputs.single",
    "open_dataset": "outputs.dataset",
    "Result": "outputs.result",
    "read_table": "readers.tables",
    "run": "runner.running",
    "load_pipeline": "runner.serving",
    "PipelineError": "util.errors",
    "listing": "util.errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value
