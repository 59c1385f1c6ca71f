"""From a pipeline file, or a dict of its shape, to validated pipelines."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pipeline_engine.config.document import Fault, Value, from_python, refuse
from pipeline_engine.config.extending import extended, read_text
from pipeline_engine.config.input import InputPaths, PathLike, replace_input
from pipeline_engine.config.overrides import combinations, override, parse_setting
from pipeline_engine.config.sections import build_pipeline, prepare
from pipeline_engine.config.variables import data_variables, expand_variables
from pipeline_engine.config.yaml_text import as_yaml, from_yaml
from pipeline_engine.pipeline.graph import Pipeline


def load_pipelines(
    file: PathLike | Mapping[str, Any],
    *,
    input: InputPaths | None = None,
    set: Mapping[str, Any] | Sequence[str] = (),
    seed: int | None = None,
    fitted: bool = False,
) -> list[Pipeline]:
    """One pipeline, or one for each combination of a sweep. All faults raise as one error.

    Where all is `fitted` already, the splits that stages name need not exist.
    """
    faults: list[Fault] = []
    root, name, folder = _document(file, input, set, seed, faults)
    pipelines = []
    for variant, document in combinations(root, faults):
        variables = data_variables(document)
        warnings = tuple(expand_variables(document, faults))
        if pipeline := build_pipeline(document, name, folder, faults, fitted):
            pipelines.append(
                replace(pipeline, variant=variant, warnings=warnings, data_variables=variables)
            )
    if faults:
        raise refuse(faults)
    return pipelines


def flat_text(
    file: PathLike,
    *,
    input: InputPaths | None = None,
    set: Sequence[str] = (),
    seed: int | None = None,
) -> str:
    """The one file that a valid file comes to, to stand in its place."""
    root, _, folder = _document(file, input, set, seed, [])
    swept = [key.split(".")[1] for key in root.at("sweep").data() or () if key.startswith("vars.")]
    expand_variables(root, [], kept=swept)
    variables = root.at("vars").only(swept)
    written = prepare(root, folder, [])[2].written
    for node in root.walk():
        if isinstance(node.content, str):
            node.content = written.get(node.content, node.content)
    root.content["vars"] = variables
    return as_yaml(root.without(["vars"] * (not swept)))


def _document(
    file: PathLike | Mapping[str, Any],
    input: InputPaths | None,
    set: Mapping[str, Any] | Sequence[str],
    seed: int | None,
    faults: list[Fault],
) -> tuple[Value, str, Path]:
    """With its bases and the call's settings, its default name and its folder."""
    chain: tuple[Path, ...] = ()
    if isinstance(file, Mapping):
        root, name, folder = from_python(dict(file), "pipeline"), "pipeline", Path()
    else:
        root = from_yaml(read_text(Path(file)), str(file), faults)
        name, folder, chain = Path(file).stem, Path(file).parent, (Path(os.path.realpath(file)),)
    if not isinstance(root.content, dict):
        message = (
            "a pipeline is a mapping with `input` and `outputs`. `run-pipeline init` writes one, "
            "and `run-pipeline inspect` shows what is in a recording."
        )
        raise refuse([Fault(root.place, message)])
    root = extended(root, folder, chain, faults)
    if isinstance(set, Mapping):
        settings = [(key, from_python(value, f"set {key}")) for key, value in set.items()]
    else:
        settings = [
            parse_setting(text, faults) for text in ([set] if isinstance(set, str) else set)
        ]
    if seed is not None:
        settings.append(("seed", from_python(seed, "--seed")))
    replaced = [] if input is None else replace_input(root, input)
    for target, value in settings:
        override(root, target, value, value.place, faults)
    for target in [target for target, _ in settings] + replaced:
        if (sweep := root.get("sweep")) and sweep.get(target):  # The call has the last word.
            del sweep.content[target]
    return root, name, folder
