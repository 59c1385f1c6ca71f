"""Check `input`: its own keys, and those that the readers add."""

from typing import Any

from pipeline_engine.config.checking import check
from pipeline_engine.config.document import Fault, Value
from pipeline_engine.formats.reading import Reader, ReadOptions
from pipeline_engine.pipeline.models import Input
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
