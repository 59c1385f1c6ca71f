"""Run a scene's stages, and choose the rows of its picture."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from docs.generate import recordings
from docs.generate.drawing import Overlay, Row, Tiles, Trace
from docs.generate.scenes import Scene
from pipeline_engine import (
    ColumnStage,
    Context,
    Events,
    JoiningStage,
    Recording,
    Stage,
    batches_of,
    runs,
)
from pipeline_engine.core.by_hand import apply_to_items
from pipeline_engine.core.column_stage import ColumnView
from pipeline_engine.plugins.registry import Registry

_registry = cache(Registry.installed)


def rows_of(name: str, scene: Scene) -> list[Row]:
    rows = _rows(name, scene)
    return [replace(r, shown_s=scene.shown_s) if isinstance(r, Trace) else r for r in rows]


def _rows(name: str, scene: Scene) -> Sequence[Row]:
    items: Sequence[Recording] = [scene.recording()]
    if name == "join":
        return _joined(scene.after, items)
    if name in _registry().simulators:
        return [Trace(name, items[0])]
    for step in scene.after:
        items = _apply(step, items)
    step = {"use": name, **scene.parameters}
    if name not in _registry().stages:
        return _transformed(step, items[0], scene.seed)
    if name == "train_hsmm":
        return _trained(step, items[0])

    if isinstance(_stage(step), ColumnStage):
        return _labelled(step, items)

    results, before = _apply(step, items, seed=scene.seed), Trace("before", items[0])
    match name, _stage(step).gives:
        case "quality", _:
            return [Tiles("before", items), Tiles("after", results, _measures, len(items))]
        case "score_events", _:
            return _scored(results[0])
        case "standardize_windows", _:
            return [Overlay("before", items), Overlay("after", results)]
        case _, "windows":
            return [replace(before, windows=results), Tiles("after", results, lambda w: w.type)]
        case _, "views":
            return [before, *_views(results, items[0])]
    return [before, Trace("after", results[0], own_scale=name in ("despike", "envelope"))]


def _stage(step: dict[str, Any]) -> Stage:
    return _registry().stages[step["use"]](**step)


def _apply(step: dict[str, Any], items: Sequence[Recording], **known: Any) -> Sequence[Recording]:
    return apply_to_items(_stage(step), items, Context(step["use"], **known))


def _views(views: Sequence[Recording], original: Recording) -> list[Trace]:
    titles = ["after"] if len(views) == 1 else [f"view {view.view}" for view in views]
    return [Trace(title, view, original) for title, view in zip(titles, views, strict=True)]


def _transformed(transform: dict[str, Any], item: Recording, seed: int) -> list[Trace]:
    views = 2 if "transforms" in transform else 1
    step = {"use": "augment", "views": views, "transforms": [{**transform, "p": 1}]}
    others = [recordings.partner(item)] if _stage(step).needs_partner else []
    results = _apply(
        step, [item], seed=seed, other_recording=lambda: others, read=lambda _: recordings.muscle()
    )
    return [Trace("before", item), *(Trace("partner", o) for o in others), *_views(results, item)]


def _joined(branches: Sequence[dict[str, Any]], items: Sequence[Recording]) -> list[Trace]:
    stage = _stage({"use": "join"})
    assert isinstance(stage, JoiningStage)
    batches = {step["use"]: next(iter(batches_of(_apply(step, items)))) for step in branches}
    return [Trace("input", items[0]), Trace("after", next(iter(stage.join(batches, Context()))))]


def _trained(step: dict[str, Any], labelled: Recording) -> list[Trace]:
    stage = _stage(step)
    model = stage.learn([stage.summarize([labelled], Context())])
    other = recordings.pcg(seed=5, heart_rate=90)
    [segmented] = _apply({"use": "segment_hsmm", "model": "own"}, [other], models={"own": model})
    return [Trace("labels", labelled), Trace("result", segmented)]


def _labelled(step: dict[str, Any], items: Sequence[Recording]) -> list[Row]:
    stage, learned = _stage(step), None
    assert isinstance(stage, ColumnStage)
    if stage.counts_first:
        columns = ColumnView.of(batches_of(items), {"record": items[0].id}).columns
        learned = stage.learn([stage.summarize_columns(columns, Context())])
    results, name = _apply(step, items, learned=learned), step["use"]
    if stage.target and stage.target.per_sample:
        [mask] = results[0].targets[name]
        edges = {str(value): runs(mask == value) for value in set(mask.tolist()) - {0}}
        shown = Events.merged(Events.of(at, value, end=to) for value, (at, to) in edges.items())
        return [Trace("before", items[0]), Trace("after", items[0].replace(events={name: shown}))]

    def said(item: Recording) -> str:
        return str(item.targets[name].astype(int).tolist()) if item.targets else item.type

    places = items[-1].window + 1
    return [Tiles("before", items, lambda w: w.type, places), Tiles("after", results, said, places)]


def _scored(item: Recording) -> list[Trace]:
    scores = _measures(item, ("hits", "missed", "false", "f1"))
    truth, found = (item.replace(events={name: item.table(name)}) for name in ("truth", "found"))
    return [Trace("truth", truth), Trace("found", found, remark=scores)]


def _measures(item: Recording, names: tuple[str, ...] = ("clipped", "mains")) -> str:
    return ", ".join(f"{name} {round(float(item.measures[name]), 2):g}" for name in names)
