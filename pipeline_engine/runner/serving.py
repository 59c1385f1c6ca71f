"""Prepare one new recording as a run prepared its training set: `load_pipeline`."""

import base64
import json
import os
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline_engine.cache.store import Cache
from pipeline_engine.config.document import Fault, from_python
from pipeline_engine.config.input import PathLike
from pipeline_engine.config.sections import build_pipeline
from pipeline_engine.core.batch import Batch
from pipeline_engine.core.events import Events
from pipeline_engine.core.notes import Kind
from pipeline_engine.core.recording import Recording, Windows
from pipeline_engine.execution.worker.evaluation import Evaluation
from pipeline_engine.execution.worker.evaluator import Evaluator
from pipeline_engine.inputs.source import Source
from pipeline_engine.outputs.frozen import KIND, VERSION
from pipeline_engine.planning.plan import WorkItem
from pipeline_engine.plugins.code import CodeScanner
from pipeline_engine.runner.conforming import Expectation
from pipeline_engine.util.errors import PipelineError, RecordingError, cause, counted, listing
from pipeline_engine.util.threads import one_thread
from pipeline_engine.writers.arrangement import Arrangement


def load_pipeline(path: PathLike, plugins: PathLike | Sequence[PathLike] = ()) -> "Preprocessor":
    """Load what an output of the format `pipeline` wrote.

    Args:
        path: That JSON file. Reading it runs no code.
        plugins: The Python files or modules that define your own stages, if it has any.

    Returns:
        A function from a signal to its rows of the run's array. It can be pickled, and threads can
        share it.

    Example:
        >>> prepare = load_pipeline("out/ptbxl/prepare.json")  # doctest: +SKIP
        >>> x = prepare(signal, fs=500, channels=names, units="uV")  # doctest: +SKIP
    """
    if os.path.isdir(path) or Path(path).suffix in (".yaml", ".yml"):
        raise PipelineError(
            f"{path} is no frozen pipeline. Name the file that an output of the format `pipeline` "
            "wrote, such as out/NAME/prepare.json."
        )
    try:
        content = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise PipelineError(f"{cause(error)} Add an output of the format `pipeline`.") from None
    except (ValueError, RecursionError):
        raise PipelineError(f"{path} is cut short, or no JSON. Copy it again.") from None
    if not isinstance(content, dict) or content.get("kind") != KIND:
        raise PipelineError(
            f"{path} is not from an output of the format `pipeline`. Name that one."
        )
    if content.get("version") != VERSION:
        raise PipelineError(
            f"{path} has version {content.get('version')}, but this release reads {VERSION}. "
            "Upgrade cardiopipe."
        )
    given = [plugins] if isinstance(plugins, str | os.PathLike) else plugins
    named = [os.path.abspath(n) if n.endswith(".py") else n for n in (os.fspath(g) for g in given)]
    try:
        return Preprocessor(content, named, str(path))
    except PipelineError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise PipelineError(f"{path} is damaged ({cause(error)}). Copy it again.") from error


class Preprocessor:
    """The frozen stages of a run. See `load_pipeline`."""

    def __init__(self, content: Mapping[str, Any], plugins: Sequence[str], name: str) -> None:
        self._arguments = content, plugins, name
        self._learned, self._last, self._tables = (
            content[k] for k in ("learned", "from", "tables")
        )
        self._arrangement = Arrangement(layout=content["layout"], dtype=content["dtype"])
        folder = Path()
        if content["files"]:  # Stages open them by path.
            self._files = tempfile.TemporaryDirectory(prefix="cardiopipe-")
            folder = Path(self._files.name)
            for file, text in content["files"].items():
                (folder / Path(file).name).write_bytes(base64.b64decode(text))
        document = {
            "plugins": list(plugins),
            "input": {"path": "-", "annotations": self._tables},
            "stages": content["stages"],
            "outputs": {"items": {"format": "table", "from": self._last}},
        }
        faults: list[Fault] = []
        pipeline = build_pipeline(
            from_python(document, name), "frozen", folder, faults, fitted=True
        )
        if pipeline is None:
            unknown = any("unknown stage" in fault.message for fault in faults)
            mend = "\nGive the file that defines a stage of your own as `plugins=[...]`." * unknown
            raise PipelineError("\n".join(f"{name}: {fault.message}" for fault in faults) + mend)
        self._pipeline, scanner = pipeline, CodeScanner()
        stages = {id: type(node.stage) for id, node in pipeline.nodes.items()}
        if other := [
            id
            for id, stage in stages.items()
            if scanner.of_class(stage).digest != content["code"][id]
        ]:
            warnings.warn(
                f"the code of {listing(other)} is not that of the run that wrote {name} "
                f"(cardiopipe {content['cardiopipe']}), so the values may differ.",
                stacklevel=3,
            )
        resamples = any("fs" in stage.model_fields for stage in stages.values())
        self._expected = Expectation(
            content["seen"], content["choices"], None if resamples else content["rates"]
        )
        self._work = WorkItem(Source("", ""), dict.fromkeys(["input", *stages], ""), {}, {})
        self._cache = Cache(None)

    def __call__(
        self,
        signal: ArrayLike,
        fs: float,
        channels: Sequence[str] | None = None,
        units: str | Sequence[str] | None = None,
        events: Mapping[str, Events | ArrayLike] | None = None,
    ) -> NDArray[Any]:
        """The rows of the run's array for `signal`, which is `[channels, time]` or `[time]`.

        `channels` and `units` are by default those of the run. `events` has each table that the
        run read from files, or the sample numbers of its beats.
        """
        recording = self._expected.recording(signal, fs, channels, units, _as_tables(events))
        try:
            parts = [self._arrangement.signals(batch) for batch in self._batches(recording)]
            return np.concatenate(parts) if parts else np.zeros((0, 0, 0), self._arrangement.dtype)
        except PipelineError:
            raise
        except ValueError as error:
            raise PipelineError(f"the items do not fit into one array: {error}") from error

    def apply(
        self, recording: Recording, events: Mapping[str, Events | ArrayLike] | None = None
    ) -> Windows:
        """The items, with their events and columns, of a recording such as `read` gives."""
        if not isinstance(recording, Recording):
            raise PipelineError(
                f"`apply` takes a Recording, not {type(recording).__name__}. For a file, give it "
                "`read(path)`; for an array, call the pipeline itself with `signal, fs`."
            )
        tables = {**recording.events, **_as_tables(events)}
        given = recording.signal, recording.fs, recording.channels, recording.units
        conformed = self._expected.recording(*given, tables).replace(start_s=recording.start_s)
        batches = (batch.replace(id=recording.id) for batch in self._batches(conformed))
        return Windows(item for batch in batches for item in batch)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments

    def __repr__(self) -> str:
        nodes = self._pipeline.nodes
        return f"<{counted(len(nodes), 'stage')} from {self._arguments[2]}: {listing(nodes)}>"

    def _batches(self, recording: Recording) -> list[Batch]:
        if missing := [name for name in self._tables if name not in recording.events]:
            raise PipelineError(
                f"the run read the events `{missing[0]}` from files. Give this recording's as "
                f"`events={{{missing[0]!r}: ...}}`."
            )
        evaluator = Evaluator(self._pipeline, self._cache, self._learned, read=lambda *_: recording)
        try:
            evaluation = Evaluation(evaluator, self._work, [self._last])
            with one_thread, evaluation.value(self._last) as value:
                batches = list(value)
        except RecordingError as error:
            raise PipelineError(str(error)) from error
        for stage, notes in value.notes.items():
            for kind, text, _ in notes:
                if kind == Kind.WARNING:
                    warnings.warn(f"stage `{stage}`: {text}", stacklevel=3)
        return batches


def _as_tables(events: Mapping[str, Events | ArrayLike] | None) -> dict[str, Events]:
    given = (events or {}).items()
    return {name: t if isinstance(t, Events) else Events.of(t, "N") for name, t in given}
