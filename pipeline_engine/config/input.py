"""Check `input`: its own keys, and those that the readers add."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

from pipeline_engine.config.checking import check
from pipeline_engine.config.document import Fault, Place, Value, from_python
from pipeline_engine.config.overrides import as_mapping
from pipeline_engine.core.stage import Simulator
from pipeline_engine.formats.reading import Reader
from pipeline_engine.inputs.source import within
from pipeline_engine.pipeline.input import ORIGINS, Input
from pipeline_engine.pipeline.pattern import compiled
from pipeline_engine.pipeline.split import SPLITS
from pipeline_engine.plugins.registry import Registry
from pipeline_engine.util.errors import PipelineError, listing, suggestion
from pipeline_engine.util.names import spelling_in

PathLike = str | os.PathLike[str]
InputPaths = PathLike | Sequence[PathLike] | Mapping[str, PathLike | Sequence[PathLike]]

_SOURCE_NAME = re.compile(r"\w[\w+-]*")


def check_input(
    node: Value, registry: Registry, faults: list[Fault], subject: str = "`input`"
) -> tuple[Input | None, dict[str, Reader]]:
    """With a reader for each data set and format. None after adding faults."""
    before = len(faults)
    input, readers = _check_data_set(node.without(["sources"]), registry, faults, subject)
    listed = node.at("sources")
    if listed.content is None:
        return input, readers
    if not (listed.content and isinstance(listed.content, dict)):
        message = f"{subject}: `sources` must be a mapping, such as `{{mit: {{path: mitdb}}}}`."
        faults.append(Fault(listed.place, message))
    if len(faults) > before or not input:  # Or each source would repeat the defaults' faults.
        return None, {}
    sources: dict[str, Input | None] = {}
    readers = {}
    for name, own in _data_sets(node).items():
        place, about = listed.keys.get(name, own.place), f"source `{name}`"
        if not _SOURCE_NAME.fullmatch(name):
            faults.append(Fault(place, f"{about}: a name has only letters, digits, `_` and `-`."))
        elif (other := spelling_in(name, sources)) is not None:
            faults.append(Fault(place, f"{about} and `{other}` differ only in letter case."))
        if own.get("sources"):
            faults.append(Fault(own.place_of("sources"), f"{about} cannot have `sources` itself."))
        source, its_readers = _check_data_set(own.without(["sources"]), registry, faults, about)
        if source and source.simulate is not None:
            registry.add_installed()
            source = source.model_copy(update={"simulate": check_simulator(own, registry, faults)})
        sources[name] = source
        readers |= {within(name, format): reader for format, reader in its_readers.items()}
    return None if len(faults) > before else input.model_copy(update={"sources": sources}), readers


def _data_sets(input: Value) -> dict[str, Value]:
    """Each source with the defaults laid under it; or `input` itself, under the empty name."""
    if not isinstance(listed := input.at("sources").content, dict):
        return {"": input}
    merged = {}
    for name, own in listed.items():
        merged[name] = own = Value({}, own.place) if own.content is None else own
        if isinstance(own.content, dict):
            placed = any(own.at(key).content is not None for key in ORIGINS)
            defaults = input.without(ORIGINS if placed else ["sources"]).copy()
            keys = defaults.keys | own.keys
            merged[name] = Value(defaults.content | own.content, own.place, keys=keys)
    return merged


def _check_data_set(
    node: Value, registry: Registry, faults: list[Fault], subject: str
) -> tuple[Input | None, dict[str, Reader]]:
    if (split := node.at("split")).at("column").content is not None:
        for value in (v for name in SPLITS for v in (split.at(name), *split.at(name).children())):
            if value.spelling is not None and "." in value.spelling:  # The id `1.10` is not 1.1.
                value.content, value.spelling = value.spelling, None
    added = {key: None for reader in registry.readers.values() for key in reader.own_options()}
    input = check(Input, node.without(added), subject, faults, also_known=list(added))
    if input and input.format and input.format not in registry.readers:
        mend = suggestion(input.format, registry.readers)
        message = f"{subject}: `format` is `{input.format}`, which cannot be read. {mend}"
        faults.append(Fault(node.place_of("format"), message))
    common = input.read_options if input else {}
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
    names: list[str] = []
    for own in _data_sets(input).values():
        annotations = own.at("annotations")
        if own.at("simulate").content is not None:
            names.append("truth")
        elif isinstance(annotations.content, dict):
            names += annotations.content
        else:
            names += (name.lstrip(".") for name in annotations.texts())
    return tuple(dict.fromkeys(names))


def check_consistency(node: Value, input: Input, faults: list[Fault]) -> None:
    def fault(at: Value, key: str, message: str, name: str = "") -> None:
        subject = f"source `{name}`" if name else "`input`"
        faults.append(Fault(at.keys.get(key, at.place), f"{subject} {message}"))

    listed = node.at("sources").children()
    if input.path and listed and all(own.get("path") or own.get("simulate") for own in listed):
        fault(node, "path", "has both `path` and `sources`. Move it into a source.")
    for name, at in _data_sets(node).items():
        own = input.data_sets[name]
        if not own.path and own.simulate is None:
            fault(at, "path", "needs `path` (your recordings) or `simulate`. Add one.", name)
        if own.path and own.simulate is not None:
            fault(at, "simulate", "has both `path` and `simulate`. Keep one.", name)
    known = _columns_known(node, input)
    for name, at in _data_sets(node).items() if known is not None else ():
        split = input.data_sets[name].split
        for column in split.columns.values() if split else ():
            if known is not None and not spelling_in(column, known):
                mend = suggestion(column, known) if known[2:] else "Add `metadata` or `pattern`."
                fault(at, "split", f"splits on the column `{column}`, but has no table. {mend}")


def _columns_known(node: Value, input: Input) -> list[str] | None:
    """The recordings' columns, if the file alone tells them."""
    known = ["record", "source" if input.sources else "record"]
    for name, at in _data_sets(node).items():
        own = input.data_sets[name]
        if own.metadata or at.at("rows").content:
            return None
        known += [*(compiled(own.pattern)[1] if own.pattern else ()), *own.header]
    return known


def replace_input(root: Value, input: InputPaths) -> list[str]:
    """What `--input` does. Gives the keys that it has set.

    With `sources`, each path is `SOURCE=PATH`, or they are a mapping.
    """
    section = root.content.setdefault("input", Value(None, Place("--input")))
    if section.content is None:
        section.content = {}
    sources = section.at("sources").content
    names = list(sources) if isinstance(sources, dict) else []
    given: dict[str, list[str]] = {}
    for name, paths in input.items() if isinstance(input, Mapping) else [("", input)]:
        for path in [paths] if isinstance(paths, str | os.PathLike) else paths:
            path = os.fspath(path)
            source, _, rest = path.partition("=") if names and not name else (name, "", path)
            if names and not rest:
                raise PipelineError(
                    f"--input {path}: the file has `sources`, so write it as SOURCE=PATH. "
                    f"They are: {listing(names)}."
                )
            if source and source not in names:
                mend = suggestion(source, names) if names else "The file has no `sources`."
                raise PipelineError(f"--input: there is no source `{source}`. {mend}")
            # These count from the current folder, not from the pipeline file.
            given.setdefault(source, []).append(os.path.abspath(os.path.expanduser(rest)))
    for source, paths in (given or {"": []}).items():
        if source and sources[source].content is None:
            sources[source].content = {}
        if isinstance(content := (sources[source] if source else section).content, dict):
            content.pop("simulate", None)
            content["path"] = from_python(paths, "--input")
    return [f"input.sources.{source}.path" if source else "input.path" for source in given]
