"""`NAME.json`: the stages that prepare one new recording, with all that they have learned."""

import base64
import json
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from pydantic import Field

from pipeline_engine.core.batch import Batch
from pipeline_engine.core.parameters import Refers, dump_with, references
from pipeline_engine.core.stage import Stage
from pipeline_engine.formats.manifest import as_text
from pipeline_engine.formats.writing import Shape, Writer
from pipeline_engine.pipeline.graph import Pipeline
from pipeline_engine.pipeline.models import INPUT
from pipeline_engine.plugins.code import CodeScanner, own_version
from pipeline_engine.util.sizes import format_size

if TYPE_CHECKING:
    from pipeline_engine.planning.plan import Plan

KIND = "cardiopipe-pipeline"
VERSION = 1
LARGEST_FILE = 1_000_000
_MOST_LAYOUTS = 200


class PipelineWriter(Writer):
    """The preprocessing itself, for `load_pipeline`."""

    format: Literal["pipeline"]
    layout: Literal["channels_first", "time_first"] | None = Field(
        None, description="Of the array that it gives. Default: as in the stage's array outputs."
    )
    dtype: Literal["float32", "float16"] | None = Field(
        None, description="Of the array that it gives. Default: as in the stage's array outputs."
    )

    shape: ClassVar[Shape] = "pipeline"
    suffixes: ClassVar[tuple[str, ...]] = (".json",)
    needs_signal: ClassVar[bool] = False

    def check(self, pipeline: Pipeline, name: str) -> None:
        """`ValueError` for what cannot be frozen."""
        self._arrangement(pipeline)
        for id, stage in _needed(pipeline, str(self.upstream)).items():
            needs = {
                "random draws": stage.random,
                "metadata": stage.reads_metadata,
                "the recording's id": CodeScanner().of_class(type(stage)).reads_id,
            }
            if need := next((what for what, needed in needs.items() if needed), None):
                raise ValueError(
                    f"stage `{id}` needs {need}, which a new recording lacks. Set `from` to a "
                    "stage above it, or give it a method `for_inference`."
                )
            for kind, file in _named_files(pipeline, stage):
                path = pipeline.path(file)
                size = os.path.getsize(path) if path.exists() else 0  # It may come with the data.
                if kind is Refers.RECORDING or size > LARGEST_FILE:
                    raise ValueError(
                        f"stage `{id}` names {path.name}, but only plain files of up to "
                        f"{format_size(LARGEST_FILE)} can be frozen. List it in the stage's "
                        "`data_files`."
                    )

    def describe(self, values: Mapping[str, Iterable[Batch]]) -> Any:
        """In a worker: what one recording is like."""
        [batch] = values[INPUT]
        return batch.channels, batch.units, batch.fs.item(0)

    def content(self, plan: "Plan") -> dict[str, Any]:
        """All but what the recordings were like."""
        pipeline = plan.pipeline
        needed = _needed(pipeline, str(self.upstream))
        files: dict[str, bytes] = {}
        tables: dict[str, None] = {}

        def spelled(kind: Refers, name: str) -> str:
            if kind is Refers.EVENTS and name not in pipeline.nodes:
                tables[name] = None
            if kind not in (Refers.FILE, Refers.MODEL):
                return name
            if kind is Refers.MODEL and name in pipeline.nodes:
                content, suffix = json.dumps(plan.learned[name]).encode(), ".json"
            else:
                content, suffix = (
                    pipeline.path(name).read_bytes(),
                    "".join(Path(name).suffixes[-2:]),
                )
            files[own := f"file{len(files)}{suffix}"] = content
            return own

        stages = []
        for id, stage in needed.items():
            node = pipeline.nodes[id]
            upstream = [_standing_for(pipeline, each) for each in (node.upstream, *node.joined)]
            common = {"id": id, "from": upstream if node.joined else upstream[0]}
            confined = {"channels": list(node.channels)} if node.channels else {}
            aliases = {name: f.alias or name for name, f in type(stage).model_fields.items()}
            own = {
                aliases[name]: value
                for name, value in dump_with(stage, spelled).items()
                if name in aliases
            }
            stages.append(common | confined | own)
        return {
            "kind": KIND,
            "version": VERSION,
            "cardiopipe": own_version(),
            "stages": stages,
            "from": _standing_for(pipeline, str(self.upstream)),
            **self._arrangement(pipeline),
            "learned": {id: plan.learned[id] for id in needed if id in plan.learned},
            "files": {name: base64.b64encode(content).decode() for name, content in files.items()},
            "code": {id: plan.signatures.stages[id].code.digest for id in needed},
            "tables": list(tables),
            "choices": _channel_choices(pipeline),
        }

    def write(self, plan: "Plan", descriptions: Mapping[str, Any], path: Path) -> None:
        layouts = Counter((channels, units) for channels, units, _ in descriptions.values())
        seen = [{"channels": c, "units": u} for (c, u), _ in layouts.most_common(_MOST_LAYOUTS)]
        rates = sorted({fs for _, _, fs in descriptions.values()})
        path.write_bytes(as_text(self.content(plan) | {"seen": seen, "rates": rates}))

    def _arrangement(self, pipeline: Pipeline) -> dict[str, str]:
        own = _standing_for(pipeline, str(self.upstream))
        arrays = [
            o for o in pipeline.outputs.values() if o.shape != "pipeline" and hasattr(o, "layout")
        ]
        same = [o for o in arrays if o.upstream == self.upstream] or [
            o for o in arrays if _standing_for(pipeline, str(o.upstream)) == own
        ]
        chosen = {}
        for key, default in (("layout", "channels_first"), ("dtype", "float32")):
            values = {getattr(self, key)} - {None} or {getattr(o, key) for o in same} or {default}
            if len(values) > 1:
                raise ValueError(
                    f"the arrays of `{self.upstream}` differ in `{key}`. Give it here."
                )
            [chosen[key]] = values
        return chosen


def _for_inference(pipeline: Pipeline, id: str) -> Stage | None:
    node = pipeline.nodes[id]
    return None if node.only_split else node.stage.for_inference()


def _standing_for(pipeline: Pipeline, id: str) -> str:
    """The nearest stage at or above this one that serves more than training."""
    while id != INPUT and not _for_inference(pipeline, id):
        id = pipeline.nodes[id].upstream
    return id


def _needed(pipeline: Pipeline, last: str) -> dict[str, Stage]:
    """In order, each as it is for a new recording."""
    found: dict[str, Stage] = {}
    waiting = [last]
    while waiting:
        id = _standing_for(pipeline, waiting.pop())
        if id != INPUT and id not in found and (stage := _for_inference(pipeline, id)):
            found[id], node = stage, pipeline.nodes[id]
            lenders = (name for kind, name in _named(stage) if kind is Refers.EVENTS)
            waiting += [node.upstream, *node.joined, *(n for n in lenders if n in pipeline.nodes)]
    return {id: found[id] for id in pipeline.nodes if id in found}


def _named(stage: Stage) -> list[tuple[Refers, str]]:
    return [
        (kind, name)
        for _, kind, value in references(stage)
        for name in ([value] if isinstance(value, str) else value or ())
    ]


def _named_files(pipeline: Pipeline, stage: Stage) -> list[tuple[Refers, str]]:
    return [
        (kind, name)
        for kind, name in _named(stage)
        if kind in (Refers.FILE, Refers.RECORDING)
        or (kind is Refers.MODEL and name not in pipeline.nodes)
    ]


def _channel_choices(pipeline: Pipeline) -> list[Any]:
    """How `input.channels` chose among a file's channels: lists, or mappings to candidates."""
    sources = (getattr(pipeline.input, "sources", None) or {}).values()
    choices = (getattr(each, "channels", None) for each in (pipeline.input, *sources))
    return [choice for choice in choices if choice]
