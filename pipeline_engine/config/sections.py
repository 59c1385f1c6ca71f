"""Check each section of a document on its own, so that one fault hides no other."""

from functools import cache
from pathlib import Path

from pipeline_engine.config.checking import check
from pipeline_engine.config.document import Fault, Value
from pipeline_engine.config.input import (
    check_consistency,
    check_input,
    check_simulator,
    input_tables,
)
from pipeline_engine.config.paths import Paths
from pipeline_engine.config.stages import check_stages
from pipeline_engine.config.wiring import Entry, Wiring
from pipeline_engine.core.flow import Flow
from pipeline_engine.formats.writing import RUN_FILES, Output, Writer
from pipeline_engine.inputs.discovery import embedded_tables, missing_with_input
from pipeline_engine.pipeline.graph import Pipeline
from pipeline_engine.pipeline.models import PipelineFile, file_name
from pipeline_engine.plugins.loading import forget_other_plugins, plugin_file
from pipeline_engine.plugins.registry import Registry
from pipeline_engine.util.errors import suggestion


def prepare(root: Value, folder: Path, faults: list[Fault]) -> tuple[Registry, list[Entry], Paths]:
    """Load the plugins, put the stages in their places, and spell every path from `folder`."""
    paths = Paths(folder, faults)
    for plugin in root.at("plugins").children() or [root.at("plugins")]:
        _resolve_plugin(plugin, paths)
    paths.resolve_below(root.at("input"))
    registry = _registry(root, root.at("plugins").texts(), folder, faults)
    entries = check_stages(
        root.at("stages"), registry, input_tables(root.get("input")) or (), paths, faults
    )
    return registry, entries, paths


def _resolve_plugin(node: Value, paths: Paths) -> None:
    """A module's name is a path only if a base has such a file beside it."""
    if isinstance(node.content, str) and node.folders and not node.content.endswith(".py"):
        beside = (plugin_file(node.content, Path(folder)) for folder in node.folders)
        node.content, node.folders = next(filter(None, beside), node.content), ()
    paths.resolve(node)


def build_pipeline(
    root: Value, default_name: str, folder: Path, faults: list[Fault], fitted: bool = False
) -> Pipeline | None:
    """The pipeline, or None after adding all that is wrong to `faults`."""
    file = check(PipelineFile, root, "the file", faults)
    registry, entries, paths = prepare(root, folder, faults)
    paths.refuse_elsewhere(root)
    node = root.get("input")
    input, readers = check_input(node, registry, faults) if node else (None, {})
    simulator = node and check_simulator(node, registry, faults)
    tables = input_tables(node)
    if node and input:
        check_consistency(node, input, faults)
    wiring = Wiring(
        entries,
        None if tables is None else Flow(input_tables=tables),
        cache(lambda: embedded_tables(input, folder, readers) if input else ()),
        input.splits if input and not fitted else None,
        folder,
        faults,
        lambda path: bool(input and missing_with_input(path, input, folder)),
    )
    outputs = _outputs(root.get("outputs"), registry, wiring, faults)
    if faults or not file or not input:
        return None
    pipeline = Pipeline(
        file.name or default_name,
        file.seed,
        folder.absolute(),
        tuple(root.at("plugins").texts()),
        input,
        simulator or None,
        wiring.nodes,
        outputs,
        tuple(wiring.entries),
        readers=readers,
        written=paths.written,
    )
    return _with_frozen_outputs_checked(pipeline, root, faults)


def _with_frozen_outputs_checked(pipeline: Pipeline, root: Value, faults: list[Fault]) -> Pipeline:
    for name, output in pipeline.outputs.items():
        if output.shape == "pipeline":
            try:
                output.check(pipeline, name)  # type: ignore[attr-defined]
            except ValueError as error:
                faults.append(Fault(root.place_of("outputs", name), f"output `{name}`: {error}"))
    return pipeline


def _registry(root: Value, plugins: list[str], folder: Path, faults: list[Fault]) -> Registry:
    entries = (root.get("stages") or Value(None, root.place)).children()
    uses = {name for entry in entries for name in entry.at("use").texts()}
    registry = Registry()
    registry.add_formats()
    registry.add_installed(mentioning=uses)
    forget_other_plugins(plugins, folder)
    for position, plugin in enumerate(plugins):
        try:
            registry.add_plugin(plugin, folder)
        except ValueError as error:
            faults.append(Fault(root.place_of("plugins", position), f"plugin `{plugin}`: {error}"))
    input = root.get("input")
    if uses - registry.stages.keys() or (input and input.get("simulate")):
        registry.add_installed()
    return registry


def _outputs(
    section: Value | None, registry: Registry, wiring: Wiring, faults: list[Fault]
) -> dict[str, Writer]:
    outputs: dict[str, Writer] = {}
    taken = dict.fromkeys(RUN_FILES, "every run")
    if section is None or not isinstance(section.content, dict):
        return outputs
    for name, node in section.content.items():
        subject, place = f"output `{name}`", section.keys.get(name, node.place)
        try:
            file_name(name)
        except ValueError as error:
            faults.append(Fault(place, f"{subject}: {error}."))
        if output := _writer(node, subject, registry, faults):
            outputs[name] = wiring.output(name, output, node)
            for suffix in output.files(wiring.flows.get(str(outputs[name].upstream)) or Flow()):
                # Letter case does not tell files apart on macOS and Windows.
                if (owner := taken.setdefault((name + suffix).lower(), subject)) != subject:
                    message = f"{subject}: {owner} writes {name}{suffix} too. Rename it."
                    faults.append(Fault(place, message))
        elif (source := node.get("from")) and isinstance(source.content, str):
            wiring.flow_from(source.content, node, subject)
    return outputs


def _writer(node: Value, subject: str, registry: Registry, faults: list[Fault]) -> Writer | None:
    format = node.get("format")
    if format is None:
        check(Output, node, subject, faults)
        return None
    format.content = name = str(format.data()).lower()
    if name in registry.writer_names:
        return check(registry.writer(name), node, subject, faults)
    mend = suggestion(name, registry.writer_names)
    faults.append(Fault(format.place, f"{subject}: `format` is `{name}`, which is unknown. {mend}"))
    return None
