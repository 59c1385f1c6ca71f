"""One recording's values on demand: from memory, from the cache, or computed."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, partial

import numpy as np

from pipeline_engine.cache.store import Damaged, EntryWriter
from pipeline_engine.core.apply import apply_stage
from pipeline_engine.core.batch import Batch
from pipeline_engine.core.column_stage import ColumnStage, LabelTable
from pipeline_engine.core.context import Context
from pipeline_engine.core.items import Items
from pipeline_engine.core.joining import JoiningStage, narrowed, side_by_side
from pipeline_engine.core.notes import Kind, Note, Notes, as_notes, is_unpaired
from pipeline_engine.core.recording import Recording
from pipeline_engine.core.stage import Summary
from pipeline_engine.core.timeline import Timeline, with_borrowed
from pipeline_engine.execution.worker import labelling
from pipeline_engine.execution.worker.evaluator import Evaluator
from pipeline_engine.execution.worker.stored import close, store, stored
from pipeline_engine.execution.worker.value import Value, notes_of
from pipeline_engine.execution.worker.watching import WATCHER
from pipeline_engine.inputs.single import read_named
from pipeline_engine.pipeline.graph import Node
from pipeline_engine.pipeline.models import INPUT
from pipeline_engine.planning.plan import WorkItem
from pipeline_engine.util.errors import RecordingError


class _Withheld(Mapping[str, str]):
    """The metadata, for a stage whose key does not cover it."""

    def __getitem__(self, name: str) -> str:
        raise ValueError("a stage that reads metadata must declare `reads_metadata = True`.")

    def __iter__(self) -> Iterator[str]:
        return iter(self[""])

    def __len__(self) -> int:
        return 1


class Evaluation:
    """A value stays in memory until the last stage, or `wanted`, that takes it has had it."""

    def __init__(self, evaluator: Evaluator, work: WorkItem, wanted: Iterable[str]) -> None:
        self.evaluator, self.work, self.source = evaluator, work, work.source
        self.pipeline, self.cache = evaluator.pipeline, evaluator.cache
        self.nodes = evaluator.pipeline.nodes
        self.running = partial(evaluator.running, self.source.id)
        self._kept: dict[str, Value | RecordingError] = {}
        self.label_tables: dict[str, tuple[LabelTable, Notes]] = {}
        takers, lineage = evaluator.takers(tuple(wanted))
        self._takers, self._unsettled = dict(takers), set(lineage)
        """The unsettled stages still count among the takers of their parents."""

    @contextmanager
    def value(self, id: str, signals: bool = True, labels: bool = True) -> Iterator[Value]:
        """A stage's items. Without `signals` they may be zeros, which can save reading."""
        value = self.get(id, signals)
        try:
            yield labelling.with_labels(self, id, value) if labels else value
        finally:
            self._let_go([id])

    def summary(self, node: Node, key: str) -> tuple[Summary, Notes]:
        """What a fitted stage needs of this recording."""
        if entry := self.cache.load(key):
            names, upstream, own = entry.header
            summary = dict(zip(names, entry.arrays, strict=True))
            notes = self.work.notes_by_id(upstream, self.pipeline, node.parents)
            return summary, notes | {node.id: own}
        context, heard = self.context(node), list[str]()
        given = self.taken_by(node, context, signals=not node.labels)
        with self.running(node.id, heard):
            if isinstance(node.stage, ColumnStage):
                view = labelling.columns_of(self, node, given)
                made = node.stage.summarize_columns(view.columns, context) if view.size else {}
            else:
                confined = Value(lambda _: (narrowed(b, node.channels) for b in given), True)
                items = Items(confined if node.channels else given, self.evaluator.scratch)
                made = node.stage.summarize(items, context)
            summary = {name: np.array(array, order="C") for name, array in made.items()}
            if any(array.dtype.kind not in "biufcU" for array in summary.values()):
                raise ValueError("`summarize` must give arrays of numbers or of text.")
        self.evaluator.vouch(node, self.source.id, key)
        self.evaluator.computed[node.id].add(self.source.id)
        if node.cache and not is_unpaired(given.notes):
            header = [list(summary), self.work.notes_by_key(given.notes), as_notes(heard)]
            self.cache.save(key, header, list(summary.values()))
        return summary, given.notes | {node.id: as_notes(heard)}

    def of_partner(self, work: WorkItem, wanted: Iterable[str]) -> "Evaluation":
        return Evaluation(self.evaluator, work, wanted)

    # Which values are in memory.

    def get(self, id: str, signals: bool = True) -> Value:
        value = self._kept.pop(id, None)
        if value is None or (isinstance(value, Value) and signals and not value.has_signals):
            try:
                value = self._find(id, signals)
            except RecordingError as error:
                self._kept[id] = error
                raise
        self._kept[id] = value
        if isinstance(value, RecordingError):
            raise value
        # One that flows through may need its parents again.
        if id in self._unsettled and value.is_held:
            self._unsettled.remove(id)
            self._let_go(self.nodes[id].parents)
        return value

    def _let_go(self, ids: Iterable[str]) -> None:
        """One taker fewer for each. A stage that nobody takes any more takes nothing itself."""
        waiting = list(ids)
        while waiting:
            id = waiting.pop()
            self._takers[id] = self._takers.get(id, 0) - 1
            if self._takers[id] <= 0:
                self._kept.pop(id, None)
                if id in self._unsettled:
                    self._unsettled.remove(id)
                    waiting += self.nodes[id].parents

    # Where they come from.

    def _find(self, id: str, signals: bool) -> Value:
        if self.source.fault:
            raise RecordingError(INPUT, self.source.fault)
        node = self.nodes.get(id)
        if node and node.passes_on(self.source.split):
            return self.get(node.upstream, signals)
        derive = (
            partial(labelling.chosen, self, node)
            if node and node.labels
            else partial(self._derive, id)
        )
        return Value(derive, signals).hold(self.pipeline.flow(id).whole)

    def _derive(self, id: str, value: Value) -> Iterator[Batch]:
        node, key, done = self.nodes.get(id), self.work.keys[id], 0
        tables = self.pipeline.flow(id).tables
        cached = self.cache.folder and (
            node.cache if node else self.pipeline.caches(self.source.format)
        )
        if cached and self.cache.has(key):
            upstream = partial(self.get, node.upstream) if node else tuple
            batches = stored(
                self.cache, key, self.source.id, tables, upstream if value.has_signals else None
            )
            try:
                while True:
                    yield next(batches)
                    done += 1
            except StopIteration as end:
                value.notes = self.work.notes_by_id(end.value, self.pipeline, [id])
                return
            except Damaged:
                pass  # What it has not given yet is computed.
        value.has_signals |= not done
        made = self._compute(node, value) if node else self._read(value)
        with EntryWriter(self.cache, key) as entry:
            for batch, shares in made:
                if cached:
                    with self.running(id):
                        store(entry, batch, tables, shares)
                if (done := done - 1) < 0:
                    yield batch
            # A partner may have failed by mishap, so what was made without it is not kept.
            if cached and not is_unpaired(value.notes):
                close(entry, self.work.notes_by_key(value.notes))

    def _read(self, value: Value) -> Iterator[tuple[Batch, int | None]]:
        heard: list[str] = []
        with self.running(INPUT, heard):
            batch = Batch.of([self.evaluator.read(self.source, self.pipeline)])
        value.notes = {INPUT: as_notes(heard)} if heard else {}
        yield batch.replace(id=self.source.id), None

    def _compute(self, node: Node, value: Value) -> Iterator[tuple[Batch, int | None]]:
        """Each batch, with the number of the one upstream whose samples it still has."""
        context, heard, own = self.context(node), list[str](), list[Note]()
        context.learned = self.evaluator.learned.get(node.id)
        given = self.taken_by(node, context)
        context.windows = Items(given, self.evaluator.scratch) if node.takes.windows else ()
        if node.id in self.work.partners:
            context.other_recording = cache(partial(self._partner, node, own))
        number, samples = -1, None

        def taken() -> Iterator[Batch]:
            nonlocal number, samples
            for number, batch in enumerate(given):  # noqa: B007
                samples = batch.samples
                yield batch

        others = {id: self.get(id) for id in node.joined}
        if isinstance(stage := node.stage, JoiningStage):
            branches = side_by_side({node.upstream: taken(), **others})
            results: Iterator[Batch] = (stage.join(parts, context) for parts in branches)
        else:
            views, scratch = node.takes.views, self.evaluator.scratch
            results = apply_stage(stage, taken(), context, views, scratch, node.channels)
        labelled = node.stage.reads_metadata and node.takes.labelled_by
        while True:
            with self.running(node.id, heard):
                batch = next(results, None)
            if batch is None:
                break
            if labelled:  # They are joined again on the way out.
                measures = {n: c for n, c in batch.measures.items() if n not in labelled}
                batch = batch.replace(measures=measures, targets={})
            yield batch, number if batch.samples is samples and not labelled else None
        self.evaluator.vouch(node, self.source.id, self.work.keys[node.id])
        own += notes_of(context, heard)
        above = {id: n for each in (given, *others.values()) for id, n in each.notes.items()}
        value.notes = above | {node.id: own} if own else above
        self.evaluator.computed[node.id].add(self.source.id)
        context.windows, context.other_recording = (), tuple

    def taken_by(self, node: Node, context: Context, signals: bool = True) -> Value:
        """The items above, with the tables of other branches. It fills in `context.timelines`."""
        if node.parents == (node.upstream,) and not (
            self.source.metadata or node.stage.reads_metadata
        ):
            return self.get(node.upstream, signals)
        # Other branches first: their signals are gone before this one's is made.
        borrowed, lent_notes = self._timelines(node, node.borrowed)
        context.timelines, notes = self._timelines(node, node.timelines)
        above, lent_notes = self.get(node.upstream, signals), lent_notes | notes
        metadata: Mapping[str, str] = self.source.metadata
        items = (
            labelling.with_labels(self, node.upstream, above)
            if node.stage.reads_metadata and not node.labels
            else above
        )
        if metadata and not node.stage.reads_metadata:
            metadata = _Withheld()

        def derive(value: Value) -> Iterator[Batch]:
            for batch in items:
                batch = with_borrowed(batch, borrowed)
                yield batch.replace(metadata=metadata) if metadata else batch
            value.notes = above.notes | lent_notes

        value = Value(derive, above.has_signals)
        value.notes = above.notes | lent_notes
        return value

    def _timelines(
        self, node: Node, tables: Mapping[str, str]
    ) -> tuple[dict[str, Timeline], Notes]:
        timelines, notes = {}, Notes()
        for table, id in tables.items():
            value = self.get(id, signals=False)
            with self.running(node.id):
                timelines[table] = Timeline.of(value, table)
            notes |= value.notes
        return timelines, notes

    def context(self, node: Node) -> Context:
        return Context(
            node.id,
            self.pipeline.seed,
            node.rank,
            self.pipeline.folder,
            models={id: self.evaluator.learned[id] for id in node.models},
            read=read_named,
            may_draw=node.stage.random,
            on_path=WATCHER.add if node.id in self.evaluator.watched else None,
        )

    def _partner(self, node: Node, notes: list[Note]) -> Sequence[Recording]:
        work = self.work.partners[node.id]
        try:
            with self.of_partner(work, [node.upstream]).value(node.upstream, labels=False) as value:
                items = list(Items(value))
        except RecordingError:
            notes.append((Kind.UNPAIRED, work.source.id, 1))
            return ()
        finally:
            if self.evaluator.entering:
                self.evaluator.entering(self.source.id, node.id)
        notes.extend(n for found in value.notes.values() for n in found if n[0] == Kind.UNPAIRED)
        return items
