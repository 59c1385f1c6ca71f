"""Stages that label or choose items by their columns, and never touch a sample.

What they give is kept apart from the signals, under keys of its own. An item carries only its
`origin`, a row of that table, and is joined with it on its way out. So an edit of labels
recomputes no signal, unless it changes which items are kept.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.core.apply import numbered
from pipeline_engine.core.batch import Batch
from pipeline_engine.core.columns import (
    EVENT,
    Column,
    Columns,
    column_of,
    free_ending,
    objects,
    stacked,
)
from pipeline_engine.core.context import Context
from pipeline_engine.core.flow import Target
from pipeline_engine.core.item_events import Integers
from pipeline_engine.core.parameters import Refers, references
from pipeline_engine.core.recording import Recording
from pipeline_engine.core.stage import Stage, Summary
from pipeline_engine.core.timeline import Timeline


@dataclass(frozen=True)
class Labels:
    """What a column stage makes of all items of one recording."""

    keep: NDArray[Any] | None = None
    """A mask, or rising positions, which may repeat if the stage gives views. Default: all."""
    column: Any = None
    """A value for each item that it was given. The column is named after the stage's id."""
    target: NDArray[Any] | Timeline | None = None
    """An array for each item that it was given, or what `target_of` needs."""


class ColumnStage(Stage):
    """Labels, drops or repeats items by their columns of the index."""

    counts_first: ClassVar[bool] = False
    """It learns from all recordings of its `OnlySplit`, by `summarize_columns` and `learn`."""

    @property
    def target(self) -> Target | None:
        """If it gives each item a target."""
        return None

    @property
    def reads_columns(self) -> tuple[str, ...]:
        """Those that it needs, so that a wrong name is found before any signal is read."""
        return ()

    @abstractmethod
    def label(self, columns: Columns, context: Context) -> Labels:
        """`columns` are those of the index, for all items of a recording that has any."""

    def summarize_columns(self, columns: Columns, context: Context) -> Summary:
        """What `learn` needs from one recording, such as counts."""
        raise NotImplementedError(f"stage `{self.use}` learns, but has no `summarize_columns`.")

    def target_of(self, batch: Batch, timeline: Timeline) -> NDArray[Any]:
        """For a target that is `per_sample`: `[items, rows, time]`, for items of one length."""
        raise NotImplementedError(f"stage `{self.use}` gives a timeline, but has no `target_of`.")

    def for_inference(self) -> Stage | None:
        return None

    def apply(self, recording: Recording, context: Context) -> list[Recording]:
        return [item for each in labelled(self, [Batch.of([recording])], context) for item in each]


@dataclass(frozen=True)
class LabelTable:
    """All that column stages have said of the items which the last of them kept."""

    kept: Integers
    """Their positions among those that it was given."""
    columns: Columns = field(default_factory=dict)
    targets: Mapping[str, NDArray[Any] | Timeline] = field(default_factory=dict)

    @classmethod
    def of(cls, stage: ColumnStage, view: "ColumnView", context: Context) -> "LabelTable":
        """Apply a stage."""
        if not view.size:
            return cls(np.zeros(0, np.int64))
        labels = stage.label(view.columns, context)
        kept = np.arange(view.size)[slice(None) if labels.keep is None else labels.keep]
        if (np.diff(kept) < (stage.gives != "views")).any():
            raise ValueError('`keep` must rise, and may repeat only with `gives = "views"`.')
        columns, targets = dict(view.labels.columns), dict(view.labels.targets)
        if labels.column is not None:
            columns[context.name] = column_of(context.name, labels.column)
        if labels.target is not None:
            targets[context.name] = labels.target
        return cls(kept, columns, targets).at(kept)

    def at(self, rows: Integers) -> "LabelTable":
        return LabelTable(
            rows,
            {name: column[rows] for name, column in self.columns.items()},
            {n: t if isinstance(t, Timeline) else t[rows] for n, t in self.targets.items()},
        )

    def for_items(
        self, origins: Integers, mixed: Column | None, of_record: "Callable[[str], LabelTable]"
    ) -> "LabelTable":
        """A row for each of these items. One that was mixed has the targets in their shares."""
        own = self.at(origins)
        for position, parts in enumerate(() if mixed is None else mixed):
            for name, target in own.targets.items() if parts else ():
                if not isinstance(target, Timeline) and target.dtype.kind == "f":
                    tables: Any = (of_record(record) if record else self for record, _, _ in parts)
                    target[position] = sum(
                        table.targets[name][row] * np.float64(share)
                        for table, (_, row, share) in zip(tables, parts, strict=True)
                    )
        return own

    def choose(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        """The items that were kept, each with its row of this table as its origin."""
        seen = 0
        for batch in batches:
            first, last = self.kept.searchsorted([seen, seen + len(batch)])
            positions, rows = self.kept[first:last] - seen, np.arange(first, last)
            for part in Batch.bounded(batch.lengths[positions] * len(batch.channels)):
                yield batch.take(positions[part]).replace(origin=rows[part], mixed=None)
            seen += len(batch)

    def onto(self, batch: Batch, stages: Mapping[str, Any]) -> Iterator[Batch]:
        """The batch with these columns and targets, of which there is a row for each item."""
        measures = dict(batch.measures)
        for name in measures.keys() & self.columns.keys():  # The stage's id is its column's name.
            measures[name + free_ending([name], measures)] = measures.pop(name)
        arrays = {n: t for n, t in self.targets.items() if not isinstance(t, Timeline)}
        batch = batch.replace(measures={**self.columns, **measures}, targets=arrays)
        if len(arrays) == len(self.targets):
            yield batch
            return
        for run in np.split(np.arange(len(batch)), np.flatnonzero(np.diff(batch.lengths)) + 1):
            part = batch.take(run)
            targets = {
                name: stages[name].target_of(part, t)
                if isinstance(t, Timeline)
                else part.targets[name]
                for name, t in self.targets.items()
            }
            yield part.replace(targets=targets)


@dataclass(frozen=True)
class ColumnView:
    """All items of a recording, as a column stage sees them."""

    size: int
    columns: Columns
    labels: LabelTable

    @classmethod
    def of(
        cls,
        batches: Iterable[Batch],
        about: Mapping[str, str],
        earlier: Callable[[Batch], LabelTable] | None = None,
    ) -> "ColumnView":
        """`about` is what holds for the whole recording. `earlier` gives a batch's labels."""
        parts, label_parts = [], []
        for batch in batches:
            parts.append((len(batch), _columns(batch)))
            if earlier:
                label_parts.append(earlier(batch))
        size = sum(count for count, _ in parts)
        labels = LabelTable(np.arange(size))
        if label_parts:
            targets = {
                name: first
                if isinstance(first, Timeline)
                else np.concatenate([p.targets[name] for p in label_parts])  # type: ignore[arg-type]
                for name, first in label_parts[0].targets.items()
            }
            columns = stacked([(len(part.kept), part.columns) for part in label_parts])
            labels = replace(labels, columns=columns, targets=targets)
        alike = {name: np.broadcast_to(objects([value]), size) for name, value in about.items()}
        return cls(size, {**alike, **stacked(parts), **labels.columns}, labels)


def _columns(batch: Batch) -> Columns:
    first, last = np.round(batch.span_s, 9)
    columns = {n: batch.fields[n] for n in ("window", "view", "fs")} | {"type": batch.type}
    columns |= {"start_s": first, "end_s": last}
    events = {EVENT: batch.fields[EVENT]} if (batch.fields[EVENT] >= 0).all() else {}
    return {**events, **batch.measures, **columns}


def labelled(stage: ColumnStage, batches: list[Batch], context: Context) -> Iterator[Batch]:
    """A column stage by itself, outside a pipeline."""
    if not batches:
        return
    if stage.reads_timelines and not context.timelines:
        named = (value for _, kind, value in references(stage) if kind is Refers.EVENTS)
        names = [
            name for value in named for name in (value if isinstance(value, list) else [value])
        ]
        context = replace(context, timelines={n: Timeline.of(batches, n) for n in names})
    about = {**batches[0].metadata, "record": batches[0].id, "split": ""}
    table = LabelTable.of(stage, ColumnView.of(batches, about), context)
    for batch in numbered(table.choose(batches), stage.gives):
        for part in table.at(batch.fields["origin"]).onto(batch, {context.name: stage}):
            yield part.replace(origin=-1)
