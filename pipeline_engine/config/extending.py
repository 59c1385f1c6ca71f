"""Files that build on files: `extends`, and `after`."""

import os
from collections.abc import Callable
from pathlib import Path

from pipeline_engine.config.document import MAX_BYTES, Fault, Value, refuse
from pipeline_engine.config.templates import templates
from pipeline_engine.config.yaml_text import from_yaml
from pipeline_engine.pipeline.input import ORIGINS
from pipeline_engine.pipeline.models import INPUT
from pipeline_engine.util.encoding import decode
from pipeline_engine.util.errors import PipelineError, cause, suggestion

MAX_BASES = 20
_REPLACED_WHOLE = ("split", "classes")


def read_text(path: Path) -> str:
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


def extended(root: Value, folder: Path, chain: tuple[Path, ...], faults: list[Fault]) -> Value:
    """The document laid over its base. `chain` has the files so far, and `folder` is the last's."""
    named = root.content.pop("extends", None)
    if named is None or named.content is None:
        return root
    path, is_template = _base_of(named, folder, faults)
    real = Path(os.path.realpath(path))
    if real in chain or len(chain) > MAX_BASES:
        circle = " -> ".join(file.name for file in (*chain, real))
        what = f"form a circle: {circle}" if real in chain else f"are over {MAX_BASES} deep"
        raise refuse([*faults, Fault(named.place, f"the files of `extends` {what}. Remove one.")])
    base = from_yaml(read_text(path), str(path), faults)
    if not isinstance(base.content, dict):
        raise refuse([*faults, Fault(base.place, "a file that is extended must be a mapping.")])
    own = os.path.abspath(path.parent)
    for node in base.walk():
        node.folders = (own, os.path.abspath(folder)) if is_template else (own,)
    base = extended(base, folder if is_template else path.parent, (*chain, real), faults)
    base.content.pop("name", None)
    if isinstance(base.at("input").content, dict) and (
        kinds := root.at("input").only(ORIGINS).content
    ):
        base.content["input"] = base.at("input").without(set(ORIGINS) - kinds.keys())
    stages = _merged_stages(base.at("stages"), root.at("stages"), faults)
    merged = _merged(base, root)
    merged.content["stages"] = stages
    for section in (merged.at("outputs"), merged.at("sweep"), merged.at("input").at("sources")):
        if isinstance(section.content, dict):
            section.content = {k: v for k, v in section.content.items() if v.content is not None}
    return merged.without(["sweep"] * (merged.at("sweep").content is None))


def _base_of(named: Value, folder: Path, faults: list[Fault]) -> tuple[Path, bool]:
    name = named.spelling or named.content
    if not isinstance(name, str):
        raise refuse([*faults, Fault(named.place, "`extends` names one file, or one template.")])
    path, known = folder / Path(name).expanduser(), templates()
    if os.path.isfile(path):
        return Path(os.path.normpath(path)), False
    if name in known:
        return known[name], True
    mend = (
        suggestion(name, known) if path.suffix == "" else "It counts from the file that states it."
    )
    message = f"`extends`: there is no file {path}, and no template of that name. {mend}"
    raise refuse([*faults, Fault(named.place, message)])


def _merged(base: Value, over: Value) -> Value:
    if not (isinstance(base.content, dict) and isinstance(over.content, dict)):
        return over
    content = dict(base.content)
    for key, value in over.content.items():
        whole = key in _REPLACED_WHOLE or key not in content
        content[key] = value if whole else _merged(content[key], value)
    return Value(content, over.place, keys=base.keys | over.keys)


def id_of(entry: Value) -> str:
    """Of an entry of `stages`, before it is checked."""
    return next(iter(entry.at("id").texts() or entry.at("use").texts()), "")


def _merged_stages(base: Value, over: Value, faults: list[Fault]) -> Value:
    if not (isinstance(base.content, list) and isinstance(over.content, list)):
        return base if over.content is None else over
    entries = list(base.content)
    places = {id_of(entry): place for place, entry in enumerate(entries)}
    known, uses = list(places), {str(entry.at("use").content): id_of(entry) for entry in entries}
    for entry in over.content:
        id, use = id_of(entry), entry.at("use").content
        if id in places:
            old = entries[place := places.pop(id)]
            same = use in (None, old.at("use").content)
            entries[place] = (
                _merged(old, entry) if same else _merged(old.only(("from", "after")), entry)
            )
            continue
        if id and use is None:
            message = (
                f"the base has no stage `{id}`. {suggestion(id, known)} A new one needs `use`."
            )
            faults.append(Fault(entry.place_of("id"), message))
            continue
        if str(use) in uses and id not in known and not entry.get("after"):
            message = (
                f"the base has a `{use}` already. To change it, write `id: {uses[use]}`; to add a "
                "second, say where with `after`."
            )
            faults.append(Fault(entry.place, message))
        entries.append(entry)
    return Value(entries, over.place)


def place_stages(stages: Value, is_own: Callable[[Value, str], bool], faults: list[Fault]) -> None:
    """Move each entry that has `after` there. `is_own` tells a stage's parameter of that name."""
    if not isinstance(stages.content, list):
        return
    last_after: dict[str, str] = {}
    for entry in [
        each for each in stages.content if each.get("after") and not is_own(each, "after")
    ]:
        after = entry.content.pop("after")
        name = "".join(after.texts()[:1])
        others = [other for other in stages.content if other is not entry]
        ids = [INPUT, *map(id_of, others)]
        if name not in ids:
            message = (
                f"stage `{id_of(entry)}`: `after` names no stage `{name}`. {suggestion(name, ids)}"
            )
            faults.append(Fault(after.place, message))
            continue
        # Several that one file puts after the same stage keep their order.
        own = f"{after.place.source if after.place.line else ''}:{name}"
        others.insert(ids.index(last_after.get(own, name)), entry)
        stages.content, last_after[own] = others, id_of(entry)
