"""`vars` and `${NAME}`."""

import re
from collections.abc import Container

from pipeline_engine.config.document import MAX_BYTES, MAX_DEPTH, MAX_NODES, Fault, Value, refuse
from pipeline_engine.util.errors import did_you_mean, suggestion

_USE = re.compile(r"\$\{(?!env:)([^${}]*)\}")


def expand_variables(root: Value, faults: list[Fault], kept: Container[str] = ()) -> list[str]:
    """Put each variable's value in its place, but for those `kept`. Gives warnings."""
    section = root.get("vars")
    if section is None or not isinstance(section.content, dict | None):
        return []
    expansion = _Expansion(section.content or {}, faults, kept)
    for key, node in root.content.items():
        if key not in ("vars", "sweep"):
            root.content[key] = expansion.of(node, ())
    written = (text for node in root.at("sweep").walk() for text in node.texts())
    used = expansion.used.union(*map(_USE.findall, written))
    return [
        f"{section.keys.get(name, node.place)}: nothing uses the variable `{name}`."
        + f" {did_you_mean(name, used)}".rstrip()
        for name, node in expansion.values.items()
        if name not in used and not node.folders  # A base's may have lost its use on purpose.
    ]


def data_variables(root: Value) -> tuple[str, ...]:
    """Those with which the paths of the recordings start. Before they are expanded."""
    input = root.at("input")
    data_sets = [input, *input.at("sources").children()] if root.get("vars") else []
    uses = (_USE.match(path) for each in data_sets for path in each.at("path").texts())
    return tuple(dict.fromkeys(use[1].strip() for use in uses if use))


class _Expansion:
    def __init__(self, values: dict[str, Value], faults: list[Fault], kept: Container[str]) -> None:
        self.values, self._faults, self._kept = values, faults, kept
        self.used: set[str] = set()
        self._nodes = self._letters = 0

    def of(self, node: Value, inside: tuple[str, ...], depth: int = 0) -> Value:
        """A copy. `inside` has the variables whose values it is in."""
        self._nodes += 1
        if self._nodes > 2 * MAX_NODES or self._letters > 2 * MAX_BYTES or depth > 2 * MAX_DEPTH:
            message = "with its variables written out, the file is too large or too deep."
            raise refuse([*self._faults, Fault(node.place, f"{message} Make it smaller.")])
        content = node.content
        if isinstance(content, dict):
            content = {key: self.of(value, inside, depth + 1) for key, value in content.items()}
        elif isinstance(content, list):
            content = [self.of(value, inside, depth + 1) for value in content]
        elif isinstance(content, str) and _USE.search(content):
            return self._text(node, inside, depth)
        return Value(content, node.place, node.spelling, dict(node.keys), node.folders)

    def _text(self, node: Value, inside: tuple[str, ...], depth: int) -> Value:
        if whole := _USE.fullmatch(node.content):
            return self._value(whole[1].strip(), node, inside, depth) or node.copy()
        folders = node.folders

        def spelled(use: re.Match[str]) -> str:
            nonlocal folders
            value = self._value(use[1].strip(), node, inside, depth)
            if value is None:
                return use[0]
            if isinstance(value.content, dict | list | None):
                message = f"`{use[0]}` is no text or number, so it cannot be part of a longer text."
                self._faults.append(Fault(node.place, message))
                return use[0]
            folders = folders if use.start() else value.folders
            self._letters += len(text := value.spelling or str(value.content))
            return text

        text = _USE.sub(spelled, node.content)
        return Value(text, node.place, folders=folders)

    def _value(self, name: str, at: Value, inside: tuple[str, ...], depth: int) -> Value | None:
        self.used.add(name)
        if name not in self.values:
            mend = suggestion(name, self.values) if self.values else "Add it under `vars`."
            raise refuse([*self._faults, Fault(at.place, f"there is no variable `{name}`. {mend}")])
        if name in inside:
            circle = " -> ".join((*inside[inside.index(name) :], name))
            raise refuse([*self._faults, Fault(at.place, f"variables form a circle: {circle}.")])
        return (
            None if name in self._kept else self.of(self.values[name], (*inside, name), depth + 1)
        )
