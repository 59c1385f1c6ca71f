"""`manifest.json`: all that the outputs were made from. It holds no time and no absolute path."""

import os
import platform
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel

from pipeline_engine.core.parameters import dump_with
from pipeline_engine.formats.manifest import Manifest, new_manifest
from pipeline_engine.inputs.description import describe_input, portable, tables_of
from pipeline_engine.util.digests import digest_of, digest_of_file

if TYPE_CHECKING:
    from pipeline_engine.pipeline.graph import Pipeline
    from pipeline_engine.planning.plan import Plan


def describe_run(
    plan: "Plan", limit: int | None, outputs: Mapping[str, Any], failed: Iterable[str] = ()
) -> Manifest:
    from pipeline_engine.plugins.code import own_version

    pipeline, signatures = plan.pipeline, plan.signatures
    spell = partial(_as_written, pipeline)
    named = {spell(name): digest for name, digest in signatures.files.items()}
    named |= {spell(name): digest_of_file(path) for name, path in tables_of(pipeline).items()}
    reports = {f"output `{name}`" for name, o in pipeline.outputs.items() if o.format == "report"}
    return new_manifest(
        pipeline=describe_pipeline(pipeline),
        seed=pipeline.seed,
        trial=limit is not None,
        limit=limit,
        processor=signatures.processor,
        libraries={"cardiopipe": own_version(), "python": platform.python_version()}
        | signatures.libraries,
        code={name: code.digest for name, code in signatures.code.items() if name not in reports},
        digests="xxh3-128",
        named_files=named,
        inputs=describe_inputs(plan),
        fits=dict(plan.fits),
        failed=sorted(set(failed)),
        outputs=dict(outputs),
    )


def describe_inputs(plan: "Plan") -> dict[str, dict[str, str]]:
    return {
        source.id: {
            file.rpartition(os.sep)[2]: d
            for file, d in zip(source.files, source.digests, strict=True)
        }
        or {"simulated": digest_of([source.id, plan.pipeline.simulation_seed])}
        for source in plan.sources
    }


def describe_pipeline(pipeline: "Pipeline") -> dict[str, Any]:
    """The file with every default filled in, but without `input.path`: data may move."""
    return {
        "version": 1,
        "name": pipeline.name,
        "seed": pipeline.seed,
        "plugins": [_as_written(pipeline, plugin) for plugin in pipeline.plugins],
        "input": describe_input(
            replace(pipeline, input=_respelled(pipeline.input, pipeline.written))
        ),
        "stages": [describe_stage(pipeline, id) for id in pipeline.listed],
        "outputs": {
            name: o.model_dump(mode="json", by_alias=True) for name, o in pipeline.outputs.items()
        },
    }


def describe_stage(pipeline: "Pipeline", id: str) -> dict[str, Any]:
    node = pipeline.nodes[id]
    parameters = dump_with(node.stage, lambda kind, name: _as_written(pipeline, name))
    upstream = [node.upstream, *node.joined] if node.joined else node.upstream
    confined = {"channels": list(node.channels)} if node.channels else {}
    return {"id": id, "from": upstream, "cache": node.cache, **confined, **parameters}


def _as_written(pipeline: "Pipeline", path: str) -> str:
    """Nothing of this machine: no absolute path, and no value from its environment."""
    return pipeline.written.get(path) or portable(path)


def _respelled(value: Any, written: Mapping[str, str]) -> Any:
    if not written:
        return value
    if isinstance(value, BaseModel):
        return value.model_copy(update={key: _respelled(own, written) for key, own in value})
    if isinstance(value, dict):
        return {key: _respelled(own, written) for key, own in value.items()}
    if isinstance(value, list):
        return [_respelled(own, written) for own in value]
    return written.get(value, value) if isinstance(value, str) else value
