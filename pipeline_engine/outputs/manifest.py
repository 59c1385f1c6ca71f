"""`manifest.json`: all that the outputs were made from. It holds no time and no absolute path."""

import os
import platform
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from pydantic_core import to_jsonable_python

from pipeline_engine.core.parameters import dump_with
from pipeline_engine.formats.manifest import Manifest, new_manifest
from pipeline_engine.util.digests import digest_of, digest_of_file

if TYPE_CHECKING:
    from pipeline_engine.pipeline.graph import Node, Pipeline
    from pipeline_engine.planning.plan import Plan


def describe_run(
    plan: "Plan", limit: int | None, outputs: Mapping[str, Any], failed: Iterable[str] = ()
) -> Manifest:
    from pipeline_engine.inputs.collect import metadata_path
    from pipeline_engine.plugins.code import own_version
    from pipeline_engine.util.machine import processor_kind

    pipeline, signatures = plan.pipeline, plan.signatures
    named = {_portable(name): digest for name, digest in signatures.files.items()}
    if (table := metadata_path(pipeline)) and pipeline.input.metadata:
        named[_portable(pipeline.input.metadata.path)] = digest_of_file(table)
    reports = {f"output `{name}`" for name, o in pipeline.outputs.items() if o.format == "report"}
    return new_manifest(
        pipeline=describe_pipeline(pipeline),
        seed=pipeline.seed,
        trial=limit is not None,
        limit=limit,
        processor=processor_kind(),
        libraries={"cardiopipe": own_version(), "python": platform.python_version()}
        | signatures.libraries,
        code={name: code.digest for name, code in signatures.code.items() if name not in reports},
        digests="xxh3-128",
        named_files=named,
        inputs={
            source.id: {
                file.rpartition(os.sep)[2]: d
                for file, d in zip(source.files, source.digests, strict=True)
            }
            or {"simulated": digest_of([source.id, pipeline.simulation_seed])}
            for source in plan.sources
        },
        failed=sorted(set(failed)),
        outputs=dict(outputs),
    )


def describe_pipeline(pipeline: "Pipeline") -> dict[str, Any]:
    """The file with every default filled in, but without `input.path`: data may move."""
    input = pipeline.input.model_dump(mode="json", exclude={"path"})
    for reader in pipeline.readers.values():
        input |= {key: to_jsonable_python(getattr(reader, key)) for key in reader.own_options()}
    input["simulate"] = pipeline.simulator and pipeline.simulator.model_dump(mode="json")
    if input["metadata"]:
        input["metadata"]["path"] = _portable(input["metadata"]["path"])
    return {
        "version": 1,
        "name": pipeline.name,
        "seed": pipeline.seed,
        "plugins": list(map(_portable, pipeline.plugins)),
        "input": input,
        "stages": [_describe_stage(pipeline.nodes[id]) for id in pipeline.listed],
        "outputs": {
            name: o.model_dump(mode="json", by_alias=True) for name, o in pipeline.outputs.items()
        },
    }


def _describe_stage(node: "Node") -> dict[str, Any]:
    parameters = dump_with(node.stage, lambda kind, name: _portable(name))
    return {"id": node.id, "from": node.upstream, "cache": node.cache, **parameters}


def _portable(name: str) -> str:
    return os.path.basename(name) if os.path.isabs(name) else name
