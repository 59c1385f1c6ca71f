"""Learn which items a column stage keeps of each recording. Later keys go by that alone."""

from collections.abc import Sequence
from dataclasses import replace

from pipeline_engine.cache.store import Cache
from pipeline_engine.execution.executor import Executor
from pipeline_engine.inputs.collect import memo_key
from pipeline_engine.pipeline.graph import Node
from pipeline_engine.planning.plan import Plan, WorkItem
from pipeline_engine.util.digests import digest_of_texts

_RUNS_REMEMBERED = 6


def known_selections(plan: Plan, cache: Cache, node: Node) -> tuple[dict[str, str], list[int]]:
    """Those of earlier runs, by the key of their labels, and the recordings that have none."""
    entry = cache.load(_memo_key(plan, node))
    known = entry.header if entry and node.cache else {}
    asked = zip(plan.sources, plan.label_keys(node.id), strict=True)
    return known, [
        position
        for position, (source, key) in enumerate(asked)
        if not (key in known or source.fault or node.passes_on(source.split))
    ]


def find_selections(executor: Executor, node: Node) -> list[str]:
    """For each recording. One that fails has the key of its labels instead."""
    plan, keys = executor.plan, executor.plan.label_keys(node.id)
    known, missing = known_selections(plan, executor.cache, node)
    before = len(known)

    def items(positions: Sequence[int]) -> list[WorkItem]:
        found = plan.work_items(positions, node.parents)
        return [
            replace(work, selection=node.id, label_keys=work.label_keys | {node.id: keys[position]})
            for work, position in zip(found, positions, strict=True)
        ]

    for position, result in executor.carry_out(f"Choosing by {node.id}", missing, items):
        executor.run_record.fail(plan.sources[position].id, result.failures)
        if result.selection:
            known[keys[position]] = result.selection
    selections = [known.get(key, key) for key in keys]
    executor.keys_in_use.add(_memo_key(plan, node))
    if len(known) > before:
        if len(known) > _RUNS_REMEMBERED * len(keys):
            known = {key: known[key] for key in keys if key in known}
        executor.cache.save(_memo_key(plan, node), known)
    return selections


def _memo_key(plan: Plan, node: Node) -> str:
    return digest_of_texts(
        "selections", memo_key(plan.pipeline), plan.signatures.stages[node.id].key
    )
