"""Check `input`: its own keys, and those that the readers add."""

from typing import Any

from pipeline_engine.config.checking import check
from pipeline_engine.config.document import Fault, Value
from pipeline_engine.config.overrides import as_mapping
from pipeline_engine.core.stage import Simulator
from pipeline_engine.formats.reading import Reader, ReadOptions
from pipeline_engine.pipeline.input import Input
from pipeline_engine.plugins.registry import Registry
from pipeline_engine.util.errors import suggestion


def check_input(
    node: Value, registry: Registry, faults: list[Fault], subject: str = "`input`"
) -> tuple[Input | None, dict[str, Reader]]:
    """With a reader for each format. None after adding faults."""
    added = {key: None for reader in registry.readers.values() for key in reader.own_options()}
    input = check(Input, node.without(added), subject, faults, also_known=list(added))
    if input and input.format and input.format not in registry.readers:
        mend = suggestion(input.format, registry.readers)
        message = f"{subject}: `format` is `{input.format}`, which cannot be read. {mend}"
        faults.append(Fault(node.place_of("format"), message))
    common = {name: getattr(input, name) for name in ReadOptions.model_fields} if input else {}
    readers = {}
    for name, model in registry.readers.items():
        own = node.only(model.own_options())
        given = {}
        if own.content:
            own.content["format"] = Value(name, node.place)
            valid = check(model, own, subject, faults)
            given = {key: getattr(valid, key) for key in own.content} if valid else {}
        options: dict[str, Any] = common | given | {"format": name}
        readers[name] = model.model_construct(**options)
    return input, readers


def check_simulator(input: Value, registry: Registry, faults: list[Fault]) -> Simulator | None:
    node = input.get("simulate")
    if node is None or node.content is None:
        return None
    node = as_mapping(node, "kind")
    if isinstance(node.content, dict):
        node.content.setdefault("kind", Value(min(registry.simulators, default=""), node.place))
    kind = str((node.get("kind") or node).data())
    if kind not in registry.simulators:
        message = f"`simulate` has no kind `{kind}`. {suggestion(kind, registry.simulators)}"
        faults.append(Fault(node.place_of("kind"), message))
        return None
    return check(registry.simulators[kind], node, "`simulate`", faults)


def input_tables(input: Value | None) -> tuple[str, ...] | None:
    if input is None or not isinstance(input.content, dict):
        return None
    if input.data().get("simulate") is not None:
        return ("truth",)
    return tuple(dict.fromkeys(name.lstrip(".") for name in input.at("annotations").texts()))


def check_consistency(node: Value, input: Input, faults: list[Fault]) -> None:
    def fault(key: str, message: str) -> None:
        faults.append(Fault(node.keys.get(key, node.place), f"`input` {message}"))

    if not input.path and input.simulate is None:
        fault("path", "needs `path` (your recordings) or `simulate`. Add one.")
    if input.path and input.simulate is not None:
        fault("simulate", "has both `path` and `simulate`. Keep one.")
    if input.split and not input.metadata and (column := input.split.by or input.split.column):
        fault("split", f"splits on the column `{column}`, but has no table. Add `metadata`.")
