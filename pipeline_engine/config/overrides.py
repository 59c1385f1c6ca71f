"""Values laid over the document before it is checked: `--set`, and a sweep's combinations."""

import itertools
import math
from collections.abc import Iterator

from pipeline_engine.config.document import Fault, Place, Value
from pipeline_engine.config.extending import id_of
from pipeline_engine.config.yaml_text import from_yaml
from pipeline_engine.util.errors import PipelineError, suggestion

MAX_COMBINATIONS = 1000


def parse_setting(setting: str, faults: list[Fault]) -> tuple[str, Value]:
    """`ID.PARAM=VALUE`, with the value in YAML."""
    target, equals, text = setting.partition("=")
    if not equals:
        raise PipelineError(f"--set {setting}: write it as ID.PARAM=VALUE.")
    return target.strip(), from_yaml(text, f"--set {setting}", faults, lines=False)


def override(root: Value, target: str, value: Value, place: Place, faults: list[Fault]) -> None:
    """Set `ID.PARAM`, `input.KEY`, `vars.NAME` or `seed`. More dots go into mappings and lists."""
    owners = {"input": root.get("input")}
    for entry in (root.get("stages") or Value(None, place)).children():
        if name := id_of(entry):
            owners.setdefault(name, entry)
    first, *steps = target.split(".")
    if first == "vars" and first not in owners:  # A stage may have that id.
        owners[first] = root.content.setdefault("vars", Value({}, place))
    node = owners.get(first)
    if target == "seed":
        node, steps = root, [target]
    elif not steps or node is None:
        mend = f"there is no stage `{first}`. {suggestion(first, owners)}"
        form = f"`vars.{target}`" if root.at("vars").get(target) else "ID.PARAM"
        faults.append(Fault(place, mend if steps else f"write `{target}` as {form}."))
        return
    for depth, step in enumerate(steps, 1):
        new = value.copy() if depth == len(steps) else None
        if step != "0" and (node.content is None or steps[: depth - 1] == ["simulate"]):
            node.content = as_mapping(node, "kind").content
        if isinstance(node.content, dict):
            node.content[step] = new or node.get(step) or Value(None, place)
            node.keys[step] = place
            node = node.content[step]
        elif isinstance(node.content, list) and step.isdecimal() and node.get(int(step)):
            node.content[int(step)] = new or node.content[int(step)]
            node = node.content[int(step)]
        else:
            faults.append(Fault(place, f"`{target}` leads nowhere: there is no `{step}` to set."))
            return


def as_mapping(node: Value, key: str) -> Value:
    """Spell out a short form: `simulate: ecg` is `simulate: {kind: ecg}`."""
    if node.content is None:
        return Value({}, node.place)
    return Value({key: node.copy()}, node.place) if isinstance(node.content, str) else node


def combinations(root: Value, faults: list[Fault]) -> Iterator[tuple[dict[str, str], Value]]:
    """The document once for each combination of `sweep`, with that combination's values."""
    sweep = root.get("sweep")
    axes = sweep.content if sweep and isinstance(sweep.content, dict) else {}
    axes = {key: axis.content for key, axis in axes.items() if isinstance(axis.content, list)}
    count = math.prod(len(axis) for axis in axes.values())
    if sweep and count > MAX_COMBINATIONS:
        message = f"`sweep` has {count:,} combinations. Keep to {MAX_COMBINATIONS:,}."
        faults.append(Fault(sweep.place, message))
    if not sweep or not 0 < count <= MAX_COMBINATIONS:
        yield {}, root
        return
    for values in itertools.product(*axes.values()):
        variant = root.copy()
        for target, value in zip(axes, values, strict=True):
            override(variant, target, value, sweep.keys.get(target, value.place), faults)
        yield dict(zip(axes, map(_written, values), strict=True)), variant


def _written(node: Value) -> str:
    if isinstance(node.content, dict):
        return "{" + ", ".join(f"{k}: {_written(v)}" for k, v in node.content.items()) + "}"
    if isinstance(node.content, list):
        return "[" + ", ".join(map(_written, node.content)) + "]"
    return "null" if node.content is None else node.spelling or str(node.content)
