"""Check each entry of `stages`."""

from pipeline_engine.config.checking import check, salvage
from pipeline_engine.config.document import Fault, Value
from pipeline_engine.config.extending import id_of, place_stages
from pipeline_engine.config.overrides import as_mapping
from pipeline_engine.config.paths import Paths
from pipeline_engine.config.wiring import Entry
from pipeline_engine.core.parameters import Refers, references
from pipeline_engine.core.stage import Stage
from pipeline_engine.pipeline.models import INPUT, MAX_STAGES, Step
from pipeline_engine.plugins.registry import Registry

_ALWAYS = ("id", "from", "cache")
UNLESS_ITS_OWN = ("enabled", "after", "channels")
"""A stage that has a parameter of such a name keeps it."""
_RESERVED_TABLES = ("edf",)


def check_stages(
    stages: Value, registry: Registry, tables: tuple[str, ...], paths: Paths, faults: list[Fault]
) -> list[Entry]:
    """`tables` are those of the input, whose names no stage may have."""

    def is_own(node: Value, key: str) -> bool:
        model = registry.stages.get(str(node.at("use").content))
        fields = model.model_fields if model else {}
        return any(key in (name, field.alias) for name, field in fields.items())

    place_stages(stages, is_own, faults)
    listed = stages.content[:MAX_STAGES] if isinstance(stages.content, list) else []
    ids, entries, above = set(map(id_of, listed)), dict[str, Entry](), INPUT
    for position, node in enumerate(listed, 1):
        if not isinstance(node.content, dict):
            name = node.content if isinstance(node.content, str) else "NAME"
            faults.append(Fault(node.place, f"a stage is written as `- use: {name}`."))
            node = as_mapping(node, "use")
        keys, known = [*_ALWAYS, *(k for k in UNLESS_ITS_OWN if not is_own(node, k))], len(faults)
        common = node.only(["use", *keys])
        step = check(Step, common, f"stage {position}", faults) or salvage(Step, common)
        id = step.id or step.use or f"stage {position}"
        stage = None
        if model := registry.stages.get(step.use):
            stage = _stage(model, node.without(keys), id, keys, ids, paths, faults)
        elif step.use:
            message = f"unknown stage `{step.use}`. {registry.mend_for(step.use)}"
            faults.append(Fault(node.place_of("use"), message))
        if id in entries or id in (*tables, *_RESERVED_TABLES):
            other = "another stage" if id in entries else "an event table"
            message = f"duplicate id: `{id}` names {other} already. Give this stage its own `id`."
            faults.append(Fault(node.place_of("id"), message))
            id = f"{id} (stage {position})"
        upstream = [step.upstream] if isinstance(step.upstream, str) else step.upstream or [above]
        entries[id] = Entry(id, upstream, step, stage, node, len(faults) == known)
        above = id
    return list(entries.values())


def _stage(
    model: type[Stage],
    node: Value,
    id: str,
    keys: list[str],
    ids: set[str],
    paths: Paths,
    faults: list[Fault],
) -> Stage:
    def checked() -> Stage | None:
        return check(model, node, f"stage `{id}`", faults, noun="parameter", also_known=keys)

    stage = checked()
    moved = [
        paths.resolve(node.nearest(location)[0])
        for location, kind, value in references(stage or salvage(model, node))
        if kind in (Refers.FILE, Refers.RECORDING)
        or (kind is Refers.MODEL and str(value) not in ids)
        if node.nearest(location)[1] == location
    ]
    return (checked() if stage and any(moved) else stage) or salvage(model, node)
