"""YAML text to a document, within limits, and back."""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from pipeline_engine.config.document import MAX_DEPTH, MAX_NODES, Fault, Place, Value, refuse
from pipeline_engine.util.errors import PipelineError

_TOO_DEEP = f"nested over {MAX_DEPTH} deep. Flatten it."

# YAML 1.2's core rules, except that a number with leading zeros stays text.
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,30})")
_FLOAT = re.compile(r"[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def from_yaml(text: str, source: str, faults: list[Fault], *, lines: bool = True) -> Value:
    """Parse one YAML document. Duplicate keys go to `faults`; worse ones raise at once."""
    builder = _Builder(yaml.parse(text, _Loader), source, faults, lines)
    try:
        return builder.document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        if "nesting" in str(error.problem):  # The parser looks ahead, and has a limit of its own.
            raise builder.fatal(mark, _TOO_DEEP) from None
        line = text.splitlines()[mark.line : mark.line + 1] if mark else []
        mend = "Check the indentation, brackets and quotes here and just above."
        if line and "\t" in line[0]:
            mend = "Indent with spaces: YAML allows no tabs."
        elif "escape" in str(error.problem) or "hexdecimal" in str(error.problem):
            mend = "Put text with backslashes in single quotes."
        elif "alias" in str(error.context) or "alphabetic" in str(error.problem):
            mend = "Put text that starts with `*` or `&` in quotes."
        raise builder.fatal(mark, f"this is not valid YAML: {error.problem}. {mend}") from None
    except (yaml.YAMLError, UnicodeError):
        message = "it holds control characters, so it is no YAML text. Save it as plain UTF-8."
        raise refuse([Fault(Place(source, 1, 1), message)]) from None


class _Builder:
    """Builds nodes from the parser's events, and so can stop at a limit before memory is taken."""

    def __init__(
        self, events: Iterator[Any], source: str, faults: list[Fault], lines: bool
    ) -> None:
        self.events, self.source, self.faults, self.lines = events, source, faults, lines
        self.anchors: dict[str, Value] = {}
        self.nodes = 0

    def place(self, mark: Any) -> Place:
        if self.lines and mark:
            return Place(self.source, mark.line + 1, mark.column + 1)
        return Place(self.source)

    def fatal(self, mark: Any, message: str) -> PipelineError:
        return refuse([*self.faults, Fault(self.place(mark), message)])

    def document(self) -> Value:
        root = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                node = self.node(event, 1)
                if root is not None and node.content is not None:
                    raise self.fatal(event.start_mark, "a second document. Remove the `---`.")
                root = root or node
        return root or Value(None, Place(self.source, int(self.lines), 1))

    def count(self, event: Any, depth: int) -> None:
        self.nodes += 1
        if depth > MAX_DEPTH:
            raise self.fatal(event.start_mark, _TOO_DEEP)
        if self.nodes > MAX_NODES:
            message = f"over {MAX_NODES:,} values, with aliases expanded. Make the file smaller."
            raise self.fatal(event.start_mark, message)

    def node(self, event: Any, depth: int) -> Value:
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event, depth)
        self.count(event, depth)
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            raise self.fatal(event.start_mark, f"the tag `{event.tag}` is not allowed. Remove it.")
        node = Value(None, self.place(event.start_mark))
        if isinstance(event, yaml.ScalarEvent):
            plain = not event.style and not event.tag
            node.content = _typed(event.value) if plain else event.value
            node.spelling = event.value if isinstance(node.content, int | float) else None
        elif isinstance(event, yaml.SequenceStartEvent):
            node.content = [self.node(child, depth + 1) for child in self.until_end()]
        else:
            self.fill_mapping(node, depth)
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def alias(self, event: Any, depth: int) -> Value:
        if event.anchor not in self.anchors:
            message = f"`*{event.anchor}` names no anchor above it. If it is text, quote it."
            raise self.fatal(event.start_mark, message)
        waiting = [(self.anchors[event.anchor], depth)]
        while waiting:
            node, level = waiting.pop()
            self.count(event, level)
            waiting.extend((child, level + 1) for child in node.children())
        return self.anchors[event.anchor].copy()

    def until_end(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def fill_mapping(self, node: Value, depth: int) -> None:
        node.content = {}
        merged: list[Value] = []
        for event in self.until_end():
            if not isinstance(event, yaml.ScalarEvent):
                raise self.fatal(event.start_mark, "a key must be plain text.")
            key, place = event.value, self.place(event.start_mark)
            value = self.node(next(self.events), depth + 1)
            bases = value.content if isinstance(value.content, list) else [value]
            if key == "<<" and all(isinstance(base.content, dict) for base in bases):
                merged.extend(bases)
            elif key in node.content:
                first = f" (first on line {node.keys[key].line})" if self.lines else ""
                self.faults.append(Fault(place, f"duplicate key `{key}`{first}. Keep one."))
            else:
                node.content[key], node.keys[key] = value, place
        for base in merged:
            node.content, node.keys = base.content | node.content, base.keys | node.keys


def _typed(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _FLOAT.fullmatch(text) else text


def as_yaml(root: Value) -> str:
    """Text that reads back as this document."""

    def represented(node: Value) -> Any:
        if isinstance(node.content, dict):
            pairs = [(text(key), represented(value)) for key, value in node.content.items()]
            return yaml.MappingNode(
                "tag:yaml.org,2002:map", pairs, flow_style=is_flat(node) and node is not root
            )
        if isinstance(node.content, list):
            entries = list(map(represented, node.content))
            return yaml.SequenceNode("tag:yaml.org,2002:seq", entries, flow_style=is_flat(node))
        if isinstance(node.content, str):
            return text(node.content)
        spelled = node.spelling or "null"
        return yaml.ScalarNode(
            yaml.resolver.Resolver().resolve(yaml.ScalarNode, spelled, (True, False)), spelled
        )

    def text(content: str) -> Any:
        style = None if isinstance(_typed(content), str) else "'"
        return yaml.ScalarNode("tag:yaml.org,2002:str", content, style=style)

    def is_flat(node: Value) -> bool:
        return not any(isinstance(each.content, dict) for each in list(node.walk())[1:])

    return str(yaml.serialize(represented(root), allow_unicode=True, width=100))
