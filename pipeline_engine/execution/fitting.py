"""Let fitted stages learn: a summary of each recording of the split, reduced to one value."""

import json
import traceback
from collections.abc import Iterable, Sequence
from dataclasses import replace
from time import perf_counter
from typing import Any

from pipeline_engine.core.notes import Notes, is_unpaired, listening
from pipeline_engine.core.stage import Summary
from pipeline_engine.execution.executor import Executor
from pipeline_engine.execution.job import Failed
from pipeline_engine.execution.selecting import find_selections
from pipeline_engine.pipeline.graph import Node
from pipeline_engine.planning.plan import WorkItem, model_key
from pipeline_engine.util.errors import PipelineError, cause


def fit_stages(executor: Executor, node_ids: Iterable[str]) -> None:
    """Fill in `plan.learned` and `plan.selections` for all that these stages depend on."""
    plan = executor.plan
    for id in plan.pipeline.lineage(node_ids, models=True):
        node = plan.pipeline.nodes[id]
        if node.fit and id not in plan.learned:
            plan.learned[id] = _fit(executor, node)
        wanted = node.labels and plan.goes_by_selection(node, bool(executor.cache.folder))
        if wanted and id not in plan.selections:
            plan.selections[id] = find_selections(executor, node)


def _fit(executor: Executor, node: Node) -> Any:
    plan, cache, run_record = executor.plan, executor.cache, executor.run_record
    keys = plan.summary_keys(node)
    if not keys and node.labels:  # It has nothing to work on.
        return None
    if not keys:
        raise PipelineError(
            f"stage `{node.id}` is fitted on the split `{node.fit}`, which is empty. Give it "
            "recordings under `input.split` (or raise `--limit`), or fit on another."
        )
    executor.keys_in_use.update(keys.values())
    entry = cache.load(model_key(keys.values()))
    if entry is None:
        summaries, notes = _summarize(executor, node, keys)
        keys = {position: keys[position] for position in summaries}  # Those that did not fail.
        entry = cache.load(model_key(keys.values()))
    if entry:
        model = entry.header
    else:
        model = _learn(executor, node, list(summaries.values()))
        work_items = plan.work_items(summaries, node.parents)
        model["notes"] = [
            [found.pop(node.id), work.notes_by_key(found)]
            for work, found in zip(work_items, notes, strict=True)
        ]
        if node.cache and not any(map(is_unpaired, notes)):
            cache.save(model_key(keys.values()), model)
    executor.keys_in_use.add(model_key(keys.values()))
    for position, (own, upstream) in zip(keys, model["notes"], strict=True):
        if own or upstream:
            [work] = plan.work_items([position], node.parents)
            found = work.notes_by_id(upstream, plan.pipeline, node.parents)
            run_record.note(work.source.id, found | {node.id: own})
    for message in model["warnings"]:
        run_record.warn(node.id, message)
    run_record.reach(node.id, (plan.sources[position].id for position in keys))
    if not node.labels:  # What those count is of these recordings alone.
        plan.fits[node.id] = {"recordings": len(keys), "learned": model["learned"]}
    return model["learned"]


def _summarize(
    executor: Executor, node: Node, keys: dict[int, str]
) -> tuple[dict[int, Summary], list[Notes]]:
    def items(positions: Sequence[int]) -> list[WorkItem]:
        found = zip(executor.plan.work_items(positions, node.parents), positions, strict=True)
        return [replace(work, summary=(node.id, keys[position])) for work, position in found]

    summaries, notes = {}, []
    for position, result in executor.carry_out(f"Fitting {node.id}", list(keys), items):
        executor.run_record.fail(executor.plan.sources[position].id, result.failures)
        if result.summary:
            summaries[position] = result.summary[0]
            notes.append(result.summary[1])
    if not summaries:
        message = f"every recording of the split `{node.fit}` failed, so nothing can be learned."
        executor.run_record.fail("", [Failed(node.id, message)])
    return summaries, notes


def _learn(executor: Executor, node: Node, summaries: list[Summary]) -> dict[str, Any]:
    from threadpoolctl import threadpool_limits

    started = perf_counter()
    try:
        # One thread, as in the workers: the order of a sum must not depend on the machine.
        with listening() as heard, threadpool_limits(1):
            learned = as_learned(node.stage.learn(summaries))
    except Exception as error:
        executor.run_record.fail("", [Failed(node.id, cause(error), traceback.format_exc())])
    executor.run_record.add_seconds(node.id, perf_counter() - started)
    return {"learned": learned, "warnings": heard}


def as_learned(value: Any) -> Any:
    """Just as it comes back from the cache: arrays and tuples as lists."""
    return json.loads(json.dumps(value, default=lambda array: array.tolist()))
