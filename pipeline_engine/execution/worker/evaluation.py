"""One recording's values on demand: from memory, from the cache, or computed."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, partial

import numpy as np

from pipeline_engine.cache.store import Damaged, EntryWriter
from pipeline_engine.cache.values import pack_labels, unpack_labels
from pipeline_engine.core.apply import apply_stage, numbered
from pipeline_engine.core.batch import Batch
from pipeline_engine.core.column_stage import ColumnStage, ColumnView, LabelTable
from pipeline_engine.core.columns import plain
from pipeline_engine.core.context import Context
from pipeline_engine.core.items import Items
from pipeline_engine.core.joining import JoiningStage, narrowed, side_by_side
from pipeline_engine.core.notes import Kind, Note, Notes, as_notes, is_unpaired
from pipeline_engine.core.recording import Recording
from pipeline_engine.core.stage import Summary
from pipeline_engine.core.timeline import Timeline, with_borrowed
from pipeline_engine.execution.worker.evaluator import Evaluator
from pipeline_engine.execution.worker.stored import close, store, stored
from pipeline_engine.execution.worker.value import Value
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
        self._pipeline, self._cache = evaluator.pipeline, evaluator.cache
        self._nodes = evaluator.pipeline.nodes
        self._running = partial(evaluator.running, self.source.id)
        self._kept: dict[str, Value | RecordingError] = {}
        self._labels: dict[str, tuple[LabelTable, Notes]] = {}
        takers, lineage = evaluator.takers(tuple(wanted))
        self._takers, self._unsettled = dict(takers), set(lineage)
        """The unsettled stages still count among the takers of their parents."""

    @contextmanager
    def value(self, id: str, signals: bool = True, labels: bool = True) -> Iterator[Value]:
        """A stage's items. Without `signals` they may be zeros, which can save reading."""
        value = self._get(id, signals)
        try:
            yield self._with_labels(id, value) if labels else value
        finally:
            self._let_go([id])

    def summary(self, node: Node, key: str) -> tuple[Summary, Notes]:
        """What a fitted stage needs of this recording."""
        if entry := self._cache.load(key):
            names, upstream, own = entry.header
            summary = dict(zip(names, entry.arrays, strict=True))
            notes = self.work.notes_by_id(upstream, self._pipeline, node.parents)
            return summary, notes | {node.id: own}
        context, heard = self._context(node), list[str]()
        given = self._taken_by(node, context, signals=not node.labels)
        with self._running(node.id, heard):
            if isinstance(node.stage, ColumnStage):
                view = self._columns(node, given)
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
            self._cache.save(key, header, list(summary.values()))
        return summary, given.notes | {node.id: as_notes(heard)}

    def labels(self, node: Node) -> tuple[LabelTable, Notes]:
        """What a column stage and those above it say of the items that it keeps."""
        if node.id not in self._labels:
            entry = node.cache and self._cache.load(self.work.label_keys[node.id])
            if entry:
                header, own, lent = entry.header
                notes = self.work.notes_by_id(lent, self._pipeline, node.parents) | own
                self._labels[node.id] = unpack_labels(entry._replace(header=header)), notes
            else:
                self._labels[node.id] = self._label(node)
        return self._labels[node.id]

    # Which values are in memory.

    def _get(self, id: str, signals: bool = True) -> Value:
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
            self._let_go(self._nodes[id].parents)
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
                    waiting += self._nodes[id].parents

    # Where they come from.

    def _find(self, id: str, signals: bool) -> Value:
        if self.source.fault:
            raise RecordingError(INPUT, self.source.fault)
        node = self._nodes.get(id)
        if node and node.passes_on(self.source.split):
            return self._get(node.upstream, signals)
        derive = partial(self._choose, node) if node and node.labels else partial(self._derive, id)
        return Value(derive, signals).hold(self._pipeline.flow(id).whole)

    def _derive(self, id: str, value: Value) -> Iterator[Batch]:
        node, key, done = self._nodes.get(id), self.work.keys[id], 0
        tables = self._pipeline.flow(id).tables
        cached = self._cache.folder and (
            node.cache if node else self._pipeline.caches(self.source.format)
        )
        if cached and self._cache.has(key):
            upstream = partial(self._get, node.upstream) if node else tuple
            batches = stored(
                self._cache, key, self.source.id, tables, upstream if value.has_signals else None
            )
            try:
                while True:
                    yield next(batches)
                    done += 1
            except StopIteration as end:
                value.notes = self.work.notes_by_id(end.value, self._pipeline, [id])
                return
            except Damaged:
                pass  # What it has not given yet is computed.
        value.has_signals |= not done
        made = self._compute(node, value) if node else self._read(value)
        with EntryWriter(self._cache, key) as entry:
            for batch, shares in made:
                if cached:
                    with self._running(id):
                        store(entry, batch, tables, shares)
                if (done := done - 1) < 0:
                    yield batch
            # A partner may have failed by mishap, so what was made without it is not kept.
            if cached and not is_unpaired(value.notes):
                close(entry, self.work.notes_by_key(value.notes))

    def _read(self, value: Value) -> Iterator[tuple[Batch, int | None]]:
        heard: list[str] = []
        with self._running(INPUT, heard):
            batch = Batch.of([self.evaluator.read(self.source, self._pipeline)])
        value.notes = {INPUT: as_notes(heard)} if heard else {}
        yield batch.replace(id=self.source.id), None

    def _compute(self, node: Node, value: Value) -> Iterator[tuple[Batch, int | None]]:
        """Each batch, with the number of the one upstream whose samples it still has."""
        context, heard, own = self._context(node), list[str](), list[Note]()
        context.learned = self.evaluator.learned.get(node.id)
        given = self._taken_by(node, context)
        context.windows = Items(given, self.evaluator.scratch) if node.takes.windows else ()
        if node.id in self.work.partners:
            context.other_recording = cache(partial(self._partner, node, own))
        number, samples = -1, None

        def taken() -> Iterator[Batch]:
            nonlocal number, samples
            for number, batch in enumerate(given):  # noqa: B007
                samples = batch.samples
                yield batch

        others = {id: self._get(id) for id in node.joined}
        if isinstance(stage := node.stage, JoiningStage):
            branches = side_by_side({node.upstream: taken(), **others})
            results: Iterator[Batch] = (stage.join(parts, context) for parts in branches)
        else:
            views, scratch = node.takes.views, self.evaluator.scratch
            results = apply_stage(stage, taken(), context, views, scratch, node.channels)
        labelled = node.stage.reads_metadata and node.takes.labelled_by
        while True:
            with self._running(node.id, heard):
                batch = next(results, None)
            if batch is None:
                break
            if labelled:  # They are joined again on the way out.
                measures = {n: c for n, c in batch.measures.items() if n not in labelled}
                batch = batch.replace(measures=measures, targets={})
            yield batch, number if batch.samples is samples and not labelled else None
        self.evaluator.vouch(node, self.source.id, self.work.keys[node.id])
        own += _notes_of(context, heard)
        above = {id: n for each in (given, *others.values()) for id, n in each.notes.items()}
        value.notes = above | {node.id: own} if own else above
        self.evaluator.computed[node.id].add(self.source.id)
        context.windows, context.other_recording = (), tuple

    def _taken_by(self, node: Node, context: Context, signals: bool = True) -> Value:
        """The items above, with the tables of other branches. It fills in `context.timelines`."""
        if node.parents == (node.upstream,) and not (
            self.source.metadata or node.stage.reads_metadata
        ):
            return self._get(node.upstream, signals)
        # Other branches first: their signals are gone before this one's is made.
        borrowed, lent_notes = self._timelines(node, node.borrowed)
        context.timelines, notes = self._timelines(node, node.timelines)
        above, lent_notes = self._get(node.upstream, signals), lent_notes | notes
        metadata: Mapping[str, str] = self.source.metadata
        items = (
            self._with_labels(node.upstream, above)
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
            value = self._get(id, signals=False)
            with self._running(node.id):
                timelines[table] = Timeline.of(value, table)
            notes |= value.notes
        return timelines, notes

    def _context(self, node: Node) -> Context:
        return Context(
            node.id,
            self._pipeline.seed,
            node.rank,
            self._pipeline.folder,
            models={id: self.evaluator.learned[id] for id in node.models},
            read=read_named,
            may_draw=node.stage.random,
            on_path=WATCHER.add if node.id in self.evaluator.watched else None,
        )

    def _partner(self, node: Node, notes: list[Note]) -> Sequence[Recording]:
        work = self.work.partners[node.id]
        try:
            with Evaluation(self.evaluator, work, [node.upstream]).value(
                node.upstream, labels=False
            ) as value:
                items = list(Items(value))
        except RecordingError:
            notes.append((Kind.UNPAIRED, work.source.id, 1))
            return ()
        finally:
            if self.evaluator.entering:
                self.evaluator.entering(self.source.id, node.id)
        notes.extend(n for found in value.notes.values() for n in found if n[0] == Kind.UNPAIRED)
        return items

    # What column stages say.

    def _choose(self, node: Node, value: Value) -> Iterator[Batch]:
        above = self._get(node.upstream, value.has_signals)
        table, _ = self.labels(node)
        value.has_signals = above.has_signals
        yield from numbered(table.choose(above), node.stage.gives)
        value.notes = above.notes

    def _label(self, node: Node) -> tuple[LabelTable, Notes]:
        assert isinstance(node.stage, ColumnStage)
        context, heard = self._context(node), list[str]()
        context.learned = self.evaluator.learned.get(node.id)
        given = self._taken_by(node, context, signals=False)
        with self._running(node.id, heard):
            table = LabelTable.of(node.stage, self._columns(node, given), context)
        self.evaluator.vouch(node, self.source.id, self.work.label_keys[node.id])
        self.evaluator.computed[node.id].add(self.source.id)
        earlier = self._last_labeller(node.upstream)
        notes = given.notes | (self.labels(earlier)[1] if earlier else {})
        if own := _notes_of(context, heard):
            notes[node.id] = own
        if node.cache and self._cache.folder and not is_unpaired(notes):
            header, arrays = pack_labels(table)
            said = {id: notes[id] for id in node.gives.labelled_by if id in notes}
            lent = self.work.notes_by_key({id: n for id, n in notes.items() if id not in said})
            self._cache.save(self.work.label_keys[node.id], [header, said, lent], arrays)
        return table, notes

    def _columns(self, node: Node, batches: Iterable[Batch]) -> ColumnView:
        source, earlier = self.source, self._last_labeller(node.upstream)
        about = {**source.columns, **source.metadata, "record": source.id, "split": source.split}
        return ColumnView.of(batches, about, partial(self._labels_of, earlier) if earlier else None)

    def _last_labeller(self, id: str) -> Node | None:
        nodes = (self._nodes[each] for each in reversed(self._pipeline.flow(id).labelled_by))
        return next((node for node in nodes if not node.passes_on(self.source.split)), None)

    def _labels_of(self, node: Node, batch: Batch) -> LabelTable:
        @cache
        def of_partner(record: str) -> LabelTable:
            work = next(
                each
                for each in _partners(self.work)
                if each.source.id == record and node.id in each.label_keys
            )
            return Evaluation(self.evaluator, work, node.parents).labels(node)[0]

        return self.labels(node)[0].for_items(batch.fields["origin"], batch.mixed, of_partner)

    def _with_labels(self, id: str, items: Value) -> Value:
        node = self._last_labeller(id)
        if node is None:
            return items
        stages = {id: self._nodes[id].stage for id in node.gives.targets}

        def derive(value: Value) -> Iterator[Batch]:
            for batch in items:
                with self._running(node.id):
                    parts = list(self._labels_of(node, batch).onto(batch, stages))
                yield from parts
            value.notes = items.notes | self.labels(node)[1]

        return Value(derive, items.has_signals)


def _partners(work: WorkItem) -> Iterator[WorkItem]:
    for partner in work.partners.values():
        yield partner
        yield from _partners(partner)


def _notes_of(context: Context, heard: list[str]) -> list[Note]:
    notes = as_notes(heard)
    notes += [(Kind.SET_ASIDE, why, plain(n)) for why, n in context.set_asides.items()]
    return notes + [(Kind.TALLY, name, plain(sum)) for name, sum in context.tallies.items()]
