"""Apply one stage to the items of one recording: the one way from batches to batches."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from pipeline_engine.core.batch import Batch, grouped
from pipeline_engine.core.batch_stage import as_batches
from pipeline_engine.core.columns import column_of
from pipeline_engine.core.context import Context
from pipeline_engine.core.items import Items, batches_of
from pipeline_engine.core.joining import narrowed, widened
from pipeline_engine.core.recording import Recording
from pipeline_engine.core.stage import Stage, WindowStage, whole_windows

_FOR_BATCHES = {"apply_batch", "transform_rows", "place_cuts"}
_FOR_ITEMS = {"apply", "transform", "cut"}


def apply_stage(
    stage: Stage,
    batches: Iterable[Batch],
    context: Context,
    of_views: bool = False,
    scratch: Path | None = None,
    channels: Sequence[int | str] = (),
) -> Iterator[Batch]:
    """The stage's results, with new windows and views numbered and in order.

    Windows that are cut from views must be sorted, for which `scratch` may be needed.
    """

    def of_batch(batch: Batch) -> Iterator[Batch]:
        if not channels:
            return _results(stage, batch, context)
        return widened(_results(stage, narrowed(batch, channels), context), batch, channels)

    results: Iterator[Batch] = chain.from_iterable(map(of_batch, batches))
    if stage.gives != "items":
        results = numbered(results, stage.gives)
    if of_views and stage.gives == "windows":
        results = _sorted(Items(results, scratch))
    return results


def _sorted(items: Items) -> Iterator[Batch]:
    order = np.lexsort((items.fields("view"), items.fields("window")))
    yield from batches_of(map(items.__getitem__, order.tolist()))


def numbered(batches: Iterable[Batch], new: str) -> Iterator[Batch]:
    """Windows count up within each view, and views within each window."""
    if new == "items":
        yield from batches
        return
    counted, within = ("window", "view") if new == "windows" else ("view", "window")
    seen = np.zeros(0, np.int64)
    for batch in batches:
        groups = batch.fields[within]
        counts = np.bincount(groups, minlength=len(seen))
        seen = np.pad(seen, (0, len(counts) - len(seen)))
        order = np.argsort(groups, kind="stable")
        numbers = np.empty(len(batch), np.int64)
        numbers[order] = np.arange(len(batch)) - (np.cumsum(counts) - counts - seen)[groups[order]]
        seen += counts
        yield batch.replace(**{counted: numbers})


@cache
def takes_batches(stage: Any) -> bool:
    """The class that was last to say what the stage does decides how it is called."""
    for owner in stage.__mro__:
        if vars(owner).keys() & _FOR_BATCHES and hasattr(stage, "apply_batch"):
            return True
        if vars(owner).keys() & _FOR_ITEMS:
            break
    return False


def _results(stage: Any, batch: Batch, context: Context) -> Iterator[Batch]:
    # The batch may serve another branch too, so a stage that writes into it must fail.
    for array in (batch.samples, batch.fields, batch.type, *batch.measures.values()):
        array.setflags(write=False)
    if takes_batches(stage.__class__):
        for table in (table.events for table in batch.events.values()):
            for array in (
                table.sample,
                table.end,
                table.type,
                table.number,
                table.channel,
                table.note,
            ):
                array.setflags(write=False)
        made = as_batches(stage.apply_batch(batch, context))
    else:
        made = _item_by_item(stage, batch, context)
    for result in made:
        if not isinstance(result, Batch):
            raise ValueError("`apply_batch` must give batches. Use `batch.with_signals(...)`.")
        if result.id != batch.id or result.metadata:
            result = result.replace(id=batch.id, metadata={})
        if len(result):
            yield result


def _item_by_item(stage: Stage, batch: Batch, context: Context) -> Iterator[Batch]:
    parents: deque[Recording] = deque()

    def results() -> Iterator[Recording]:
        for item in batch:
            made: Any
            if type(stage).apply is WindowStage.apply:
                made = whole_windows(stage, item, context)  # type: ignore[arg-type]
            else:
                made = stage.apply(item, context)
            for number, result in enumerate([made] if isinstance(made, Recording) else made):
                _check(result, several=number > 0 and stage.gives == "items")
                if item.origin and not result.origin:
                    result = result.replace(origin=item.origin)
                parents.append(item)
                yield result

    for group in grouped(results()):
        made, old = Batch.of(group), [parents.popleft() for _ in group]
        if batch.measures:
            made = _with_earlier_columns(made, group, old)
        once_each = len(group) == len(batch) == len(set(map(id, old)))
        if once_each and all(n.signal is o.signal for n, o in zip(group, old, strict=True)):
            made = made.replace(samples=batch.samples)  # So that the cache holds them only once.
        yield made


def _check(result: object, several: bool) -> None:
    if not isinstance(result, Recording):
        raise ValueError("`apply` must give recordings. Use `recording.replace(signal=...)`.")
    if several:
        raise ValueError(
            'a stage that makes several items of one must declare `gives = "windows"` '
            '(as a `WindowStage` does) or `gives = "views"`.'
        )


def _with_earlier_columns(made: Batch, new: Sequence[Recording], old: Sequence[Recording]) -> Batch:
    """Where a stage has written over an earlier one's column, that stays, and its own get `_2`."""
    # A value that was only passed on is the same object.
    own = [
        name
        for name in made.measures
        if not name.startswith("_")
        and any(
            n.measures.get(name) is not o.measures.get(name) for n, o in zip(new, old, strict=True)
        )
    ]
    earlier = {name for item in old for name in item.measures}
    if earlier.isdisjoint(own):
        return made
    measures = {
        name: column_of(name, [item.measures.get(name) for item in old]) if name in own else column
        for name, column in made.measures.items()
        if name in earlier or name not in own
    }
    return made.replace(measures=measures).with_columns({n: made.measures[n] for n in own})
