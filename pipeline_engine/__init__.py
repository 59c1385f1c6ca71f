"""Run a YAML pipeline over recordings, and write stages for one.

The names listed here are the public interface. They load on first use, so that the command
starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pipeline_engine.context import Context as Context
    from pipeline_engine.dataset import open_dataset as open_dataset
    from pipeline_engine.errors import PipelineError as PipelineError
    from pipeline_engine.events import Events as Events
    from pipeline_engine.notes import warn as warn
    from pipeline_engine.parameters import Channel as Channel
    from pipeline_engine.parameters import EventsRef as EventsRef
    from pipeline_engine.parameters import FileRef as FileRef
    from pipeline_engine.parameters import FitSplit as FitSplit
    from pipeline_engine.recording import Recording as Recording
    from pipeline_engine.recording import Signal as Signal
    from pipeline_engine.recording import Windows as Windows
    from pipeline_engine.result import Result as Result
    from pipeline_engine.running import run as run
    from pipeline_engine.stage import EventStage as EventStage
    from pipeline_engine.stage import SignalStage as SignalStage
    from pipeline_engine.stage import Stage as Stage
    from pipeline_engine.stage import WindowStage as WindowStage

_HOMES = {
    "Channel": "parameters",
    "Context": "context",
    "EventStage": "stage",
    "Events": "events",
    "EventsRef": "parameters",
    "FileRef": "parameters",
    "FitSplit": "parameters",
    "PipelineError": "errors",
    "Recording": "recording",
    "Result": "result",
    "Signal": "recording",
    "SignalStage": "stage",
    "Stage": "stage",
    "WindowStage": "stage",
    "Windows": "recording",
    "open_dataset": "dataset",
    "run": "running",
    "warn": "notes",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
