"""How one manifest differs from another, in words, from the inputs down."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from pipeline_engine.formats.manifest import Manifest, files_of
from pipeline_engine.pipeline.models import INPUT
from pipeline_engine.util.errors import counted, listing


class Difference(NamedTuple):
    where: str
    """`input`, a stage's id, or empty for what concerns all."""
    text: str
    of_code: bool = False
    """Whether it lies in the installation or a plugin, and not in the data or the file."""


def causes(old: Manifest, new: Manifest) -> list[Difference]:
    """Differences in what the outputs are made from."""
    before, now = old["pipeline"], new["pipeline"]
    found = [Difference(INPUT, text) for text in _recordings(old["inputs"], new["inputs"])]
    upgraded = old["code"] != new["code"]

    def settings(where: str, subject: str, then: Any, today: Any) -> Iterator[Difference]:
        """A parameter that the old code did not have is no edit of the file."""
        edits = set(changes(then, _known_to(then, today) if upgraded else today))
        return (Difference(where, f"{subject}: {c}", c not in edits) for c in changes(then, today))

    found += settings(INPUT, "input", before["input"], now["input"])
    found += [
        Difference("", f"the file {name} changed")
        for name, digest in new["named_files"].items()
        if old["named_files"].get(name, digest) != digest
    ]
    found += [Difference("", c) for c in changes({"seed": old["seed"]}, {"seed": new["seed"]})]
    stages = {stage["id"]: stage for stage in before["stages"]}
    for stage in now["stages"]:
        id, subject = stage["id"], f"stage `{stage['id']}`"
        if id not in stages:
            found.append(Difference(id, f"{subject} is new"))
            continue
        found += settings(id, subject, stages.pop(id) | {"cache": None}, stage | {"cache": None})
        if old["code"].get(subject) != new["code"][subject]:
            found.append(Difference(id, f"the code of {subject} changed", True))
    found += [Difference(id, f"stage `{id}` is gone") for id in stages]
    found += [
        Difference("", f"the code of {name} changed", True)
        for name, digest in new["code"].items()
        if not name.startswith("stage") and old["code"].get(name, digest) != digest
    ]
    found += [
        Difference("", f"the library {name} was {old['libraries'][name]}, and is {version}", True)
        for name, version in new["libraries"].items()
        if old["libraries"].get(name, version) != version
    ]
    return found


def effects(old: Manifest, new: Manifest) -> list[str]:
    """Differences in the output files."""
    before, now = files_of(old), files_of(new)
    return list(_compared("output file", before, now))


def _known_to(old: Any, new: Any) -> Any:
    """`new` without the keys that `old` lacks, at any depth."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: _known_to(old[key], value) for key, value in new.items() if key in old}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(_known_to, old, new))
    return new


def _recordings(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    def with_files(id: str) -> str:
        files = [name for name, digest in new[id].items() if old[id].get(name) != digest]
        return f"{id} ({listing(files, 3)})" if files else id

    return _compared("recording", old, new, with_files)


def _compared(
    thing: str, old: Mapping[str, Any], new: Mapping[str, Any], spell: Any = str
) -> Iterator[str]:
    for state, names in (
        ("changed", [spell(name) for name in new if name in old and old[name] != new[name]]),
        ("added", [name for name in new if name not in old]),
        ("gone", [name for name in old if name not in new]),
    ):
        if names:
            yield f"{counted(len(names), thing)} {state}: {listing(names, 5)}"


def changes(old: Any, new: Any, name: str = "") -> Iterator[str]:
    alike = isinstance(old, list) and isinstance(new, list) and len(old) == len(new)
    if alike and all(isinstance(element, dict) for element in old + new):
        old, new = dict(enumerate(old)), dict(enumerate(new))
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            yield from changes(old.get(key), new.get(key), f"{name}.{key}".lstrip("."))
    elif old != new:
        yield f"`{name}` was {json.dumps(old)}, and is {json.dumps(new)}"
