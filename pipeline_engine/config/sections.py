"""Check each section of a document on its own, so that one fault hides no other."""

from functools import cache
from pathlib import Path

from pipeline_engine.config.checking import check, salvage
from pipeline_engine.config.document import Fault, Value
from pipeline_engine.config.input import (
    check_consistency,
    check_input,
    check_simulator,
    input_tables,
)
from pipeline_engine.config.overrides import as_mapping
from pipeline_engine.config.wiring import Entry, Wiring
from pipeline_engine.core.flow import Flow
from pipeline_engine.formats.writing import RUN_FILES, Output, Writer
from pipeline_engine.inputs.discovery import embedded_tables
from pipeline_engine.pipeline.graph import Pipeline
from pipeline_engine.pipeline.models import INPUT, MAX_STAGES, PipelineFile, Step, file_name
from pipeline_engine.plugins.registry import Registry, forget_other_plugins
from pipeline_engine.util.errors import suggestion

STEP_KEYS = ("id", "from", "cache")


def build_pipeline(
    root: Value, default_name: str, folder: Path, variant: dict[str, str], faults: list[Fault]
) -> Pipeline | None:
    """The pipeline, or None after adding all that is wrong to `faults`."""
    file = check(PipelineFile, root, "the file", faults)
    plugins = root.at("plugins").texts()
    registry = _registry(root, plugins, folder, faults)
    node = root.get("input")
    input, readers = check_input(node, registry, faults) if node else (None, {})
    simulator = node and check_simulator(node, registry, faults)
    tables = input_tables(node)
    if node and input:
        check_consistency(node, input, faults)
    wiring = Wiring(
        _entries(root.get("stages"), registry, tables or (), faults),
        None if tables is None else Flow(input_tables=tables),
        cache(lambda: embedded_tables(input, folder, readers) if input else ()),
        input and tuple(input.split.parts if input.split else ()),  # type: ignore[arg-type]
        folder,
        faults,
    )
    outputs = _outputs(root.get("outputs"), registry, wiring, faults)
    if faults or not file or not input:
        return None
    return Pipeline(
        file.name or default_name,
        file.seed,
        folder.absolute(),
        tuple(plugins),
        input,
        simulator or None,
        wiring.nodes,
        outputs,
        tuple(wiring.entries),
        variant,
        readers,
    )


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


def _entries(
    stages: Value | None, registry: Registry, tables: tuple[str, ...], faults: list[Fault]
) -> dict[str, Entry]:
    entries: dict[str, Entry] = {}
    above = INPUT
    listed = stages.content if stages and isinstance(stages.content, list) else []
    embedded = {table for reader in registry.readers.values() for table in reader.tables}
    for position, node in enumerate(listed[:MAX_STAGES], 1):
        if not isinstance(node.content, dict):
            name = node.content if isinstance(node.content, str) else "NAME"
            faults.append(Fault(node.place, f"a stage is written as `- use: {name}`."))
            node = as_mapping(node, "use")
        common = node.only(("use", *STEP_KEYS))
        step = check(Step, common, f"stage {position}", faults) or salvage(Step, common)
        id = step.id or step.use or f"stage {position}"
        model, stage, known = registry.stages.get(step.use), None, len(faults)
        if model:
            own = node.without(STEP_KEYS)
            stage = check(
                model, own, f"stage `{id}`", faults, noun="parameter", also_known=STEP_KEYS
            ) or salvage(model, own)
        elif step.use:
            message = f"unknown stage `{step.use}`. {suggestion(step.use, registry.stages)}"
            faults.append(Fault(node.place_of("use"), message))
        if id in entries or id in tables or id in embedded:
            other = "another stage" if id in entries else "an event table"
            message = f"duplicate id: `{id}` names {other} already. Give this stage its own `id`."
            faults.append(Fault(node.place_of("id"), message))
            id = f"{id} (stage {position})"
        entries[id] = Entry(
            id, step.upstream or above, step.cache, stage, node, len(faults) == known
        )
        above = id
    return entries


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
