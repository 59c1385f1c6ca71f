"""From a pipeline file, or a dict of its shape, to validated pipelines."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pipeline_engine.config.document import (
    MAX_BYTES,
    Fault,
    Place,
    Value,
    from_python,
    from_yaml,
    refuse,
)
from pipeline_engine.config.overrides import combinations, override, parse_setting
from pipeline_engine.config.sections import build_pipeline
from pipeline_engine.pipeline.graph import Pipeline
from pipeline_engine.util.encoding import decode
from pipeline_engine.util.errors import PipelineError, cause

PathLike = str | os.PathLike[str]


def load_pipelines(
    file: PathLike | Mapping[str, Any],
    *,
    input: PathLike | Sequence[PathLike] | None = None,
    set: Mapping[str, Any] | Sequence[str] = (),
    seed: int | None = None,
) -> list[Pipeline]:
    """One pipeline, or one for each combination of a sweep. All faults raise as one error."""
    faults: list[Fault] = []
    if isinstance(file, Mapping):
        root, name, folder = from_python(dict(file), "pipeline"), "pipeline", Path()
    else:
        root = from_yaml(_read(Path(file)), str(file), faults)
        name, folder = Path(file).stem, Path(file).parent
    if not isinstance(root.content, dict):
        message = (
            "a pipeline is a mapping with `input` and `outputs`. `run-pipeline init` writes one, "
            "and `run-pipeline inspect` shows what is in a recording."
        )
        raise refuse([Fault(root.place, message)])
    if isinstance(set, Mapping):
        settings = [(key, from_python(value, f"set {key}")) for key, value in set.items()]
    else:
        settings = [
            parse_setting(text, faults) for text in ([set] if isinstance(set, str) else set)
        ]
    if seed is not None:
        settings.append(("seed", from_python(seed, "--seed")))
    if input is not None:
        _replace_input(root, input)
    for target, value in settings:
        override(root, target, value, value.place, faults)
    for target in [target for target, _ in settings] + ["input.path"] * (input is not None):
        if (sweep := root.get("sweep")) and sweep.get(target):  # The call has the last word.
            del sweep.content[target]
    pipelines = [
        build_pipeline(document, name, folder, variant, faults)
        for variant, document in combinations(root, faults)
    ]
    if faults:
        raise refuse(faults)
    return [pipeline for pipeline in pipelines if pipeline]


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise ValueError("a pipeline file may have 1 MB at most. Is this the right file?")
        return decode(data)
    except OSError as error:
        mend = "Give a pipeline file; `run-pipeline init` writes one."
        raise PipelineError(f"{cause(error)} {mend}") from None
    except ValueError as error:
        raise PipelineError(f"{path}:1:1: {error}") from None


def _replace_input(root: Value, input: PathLike | Sequence[PathLike]) -> None:
    given = [input] if isinstance(input, str | os.PathLike) else input
    # These count from the current folder, not from the pipeline file.
    paths = from_python([os.path.abspath(os.path.expanduser(path)) for path in given], "--input")
    section = root.content.setdefault("input", Value(None, Place("--input")))
    if section.content is None:
        section.content = {}
    if isinstance(section.content, dict):
        section.content.pop("simulate", None)
        section.content["path"] = paths
