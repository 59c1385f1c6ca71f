"""Plain data that remembers where each value stood."""

from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pipeline_engine.core.parameters import Location
from pipeline_engine.util.errors import PipelineError

MAX_BYTES = 1_000_000
MAX_DEPTH = 50
MAX_NODES = 100_000


class Place(NamedTuple):
    source: str
    line: int = 0
    column: int = 0

    def __str__(self) -> str:
        return f"{self.source}:{self.line}:{self.column}" if self.line else self.source


class Fault(NamedTuple):
    place: Place
    message: str


@dataclass
class Value:
    """A node of the document: a scalar, a list of nodes, or a mapping from text to nodes."""

    content: Any
    place: Place
    spelling: str | None = None
    """How a number or truth value was written, for where text is wanted: `1.10`."""
    keys: dict[str, Place] = field(default_factory=dict)
    folders: tuple[str, ...] = ()
    """Where a path counts from, if not from the pipeline file: the first that has such a file, or
    else the last."""

    def data(self) -> Any:
        if isinstance(self.content, dict):
            return {key: value.data() for key, value in self.content.items()}
        if isinstance(self.content, list):
            return [value.data() for value in self.content]
        return self.content

    def children(self) -> list["Value"]:
        if isinstance(self.content, dict):
            return list(self.content.values())
        return self.content if isinstance(self.content, list) else []

    def walk(self) -> Iterator["Value"]:
        """Itself, and all below it."""
        yield self
        for child in self.children():
            yield from child.walk()

    def at(self, step: str) -> "Value":
        """The child, or an empty node."""
        return self.get(step) or Value(None, self.place)

    def get(self, step: str | int) -> "Value | None":
        if isinstance(self.content, dict):
            return self.content.get(step)
        if isinstance(self.content, list) and isinstance(step, int) and step < len(self.content):
            return self.content[step]
        return None

    def nearest(self, location: Location) -> tuple["Value", Location]:
        """The deepest node on the way, and its location. Steps that lead nowhere are skipped:
        pydantic puts the names of union members among them."""
        node, found = self, []
        for step in location:
            if (child := node.get(step)) is not None:
                node = child
                found.append(step)
        return node, tuple(found)

    def place_of(self, *location: str | int) -> Place:
        return self.nearest(location)[0].place

    def texts(self) -> list[str]:
        """Its text, or those in its list, before anything is checked."""
        nodes = self.children() or [self]
        return [n.spelling or n.content for n in nodes if n.spelling or isinstance(n.content, str)]

    def only(self, keys: Container[str]) -> "Value":
        """A mapping of just these keys."""
        content = self.content if isinstance(self.content, dict) else {}
        return Value({k: v for k, v in content.items() if k in keys}, self.place, keys=self.keys)

    def without(self, keys: Container[str]) -> "Value":
        """A mapping without these keys. Anything else stays as it is."""
        if not isinstance(self.content, dict):
            return self
        return self.only([key for key in self.content if key not in keys])

    def copy(self) -> "Value":
        content = self.content
        if isinstance(content, dict):
            content = {key: value.copy() for key, value in content.items()}
        elif isinstance(content, list):
            content = [value.copy() for value in content]
        return Value(content, self.place, self.spelling, dict(self.keys), self.folders)


def refuse(faults: list[Fault]) -> PipelineError:
    """One error with all faults, in the order of the file."""
    files = list(dict.fromkeys(fault.place.source for fault in faults))
    ordered = sorted(
        dict.fromkeys(faults),
        key=lambda f: (files.index(f.place.source), f.place[1:]) if f.place.line else (-1, ()),
    )
    return PipelineError("\n".join(f"{place}: {message}" for place, message in ordered))


def from_python(data: Any, source: str, depth: int = 0) -> Value:
    """A document from dicts and lists. Its places are paths, such as `pipeline.stages[1]`."""
    if depth > MAX_DEPTH:
        raise PipelineError(f"{source[:60]}: nested over {MAX_DEPTH} deep.")
    if isinstance(data, type):  # Among `plugins`.
        data = data.__module__
    if hasattr(data, "tolist"):
        data = data.tolist()
    if isinstance(data, dict):
        data = {str(k): from_python(v, f"{source}.{k}", depth + 1) for k, v in data.items()}
    elif isinstance(data, list | tuple):
        data = [from_python(v, f"{source}[{i}]", depth + 1) for i, v in enumerate(data)]
    elif hasattr(data, "__fspath__"):
        data = str(data)
    return Value(data, Place(source), str(data) if isinstance(data, int | float) else None)
