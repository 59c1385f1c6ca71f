"""One recording's values on demand: from memory, from the cache, or computed."""

import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from pipeline_engine.cache.items import pack, unpack
from pipeline_engine.cache.store import Cache
from pipeline_engine.core.context import Context
from pipeline_engine.core.notes import Kind, Note, Notes, as_notes, is_unpaired, listening
from pipeline_engine.core.recording import Recording, Windows
from pipeline_engine.core.stage import Summary
from pipeline_engine.execution.worker.reading import read_named, read_source
from pipeline_engine.execution.worker.step import WITHHELD, plain, prepared, step
from pipeline_engine.pipeline.graph import Node, Pipeline
from pipeline_engine.pipeline.models import INPUT
from pipeline_engine.planning.plan import Task
from pipeline_engine.util.errors import PipelineError, RecordingError, cause

_FRAMES_PER_STAGE = 8


class Value(NamedTuple):
    items: Windows
    notes: Notes
    """Its own, and all from upstream."""
    has_signals: bool = True


@dataclass
class Evaluator:
    """What the evaluations of a chunk share, and what they leave for the run's record."""

    pipeline: Pipeline
    cache: Cache
    learned: Mapping[str, Any]
    entering: Callable[[str, str], None] = lambda record, stage: None
    """Hears of each step before it starts. It may raise `RecordingError`."""
    computed: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    """The recordings, by stage."""
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))

    def __post_init__(self) -> None:
        needed = 1000 + _FRAMES_PER_STAGE * len(self.pipeline.nodes)
        sys.setrecursionlimit(max(needed, sys.getrecursionlimit()))

    @contextmanager
    def running(self, record: str, stage: str) -> Iterator[list[Note]]:
        """Time a step, collect its warnings, and blame it for what goes wrong."""
        self.entering(record, stage)
        notes: list[Note] = []
        started = perf_counter()
        try:
            with listening() as heard:
                yield notes
        except (RecordingError, PipelineError):
            raise
        except (Exception, SystemExit) as error:
            raise RecordingError(stage, cause(error)) from error
        finally:
            self.seconds[stage] += perf_counter() - started
        notes.extend(as_notes(heard))


class Evaluation:
    """A value stays in memory until the last stage, or `wanted`, that takes it has had it."""

    def __init__(self, evaluator: Evaluator, task: Task, wanted: Iterable[str]) -> None:
        self.evaluator, self.task, self.source = evaluator, task, task.source
        self._nodes = evaluator.pipeline.nodes
        self._kept: dict[str, Value | RecordingError] = {}
        self._takers = Counter(wanted)
        self._unsettled = set(evaluator.pipeline.lineage(self._takers))
        """The stages that still count among the takers of their parents."""
        for id in self._unsettled:
            self._takers.update(self._nodes[id].parents)

    def value(self, id: str, signals: bool = True) -> Value:
        """Without `signals` they may be zeros, which can save reading the recording."""
        value = self._get(id, signals)
        self._let_go([id])
        return value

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
        if id in self._unsettled:
            self._unsettled.remove(id)
            self._let_go(self._nodes[id].parents)
        return value

    def _let_go(self, ids: Iterable[str]) -> None:
        """One taker fewer for each. A stage that nobody takes any more takes nothing itself."""
        waiting = list(ids)
        while waiting:
            id = waiting.pop()
            self._takers[id] -= 1
            if self._takers[id] <= 0:
                self._kept.pop(id, None)
                if id in self._unsettled:
                    self._unsettled.remove(id)
                    waiting += self._nodes[id].parents

    def summary(self, node: Node, key: str) -> tuple[Summary, Notes]:
        """What a fitted stage needs of this recording."""
        if entry := self.evaluator.cache.load(key):
            names, upstream, own = entry.header
            summary = dict(zip(names, entry.arrays, strict=True))
            notes = self.task.notes_by_id(upstream, self.evaluator.pipeline, node.parents)
            return summary, notes | {node.id: own}
        items, notes = self._taken_by(node)
        with self.evaluator.running(self.source.id, node.id) as own:
            made = node.stage.summarize(items, self._context(node))
            summary = {name: np.array(array, order="C") for name, array in made.items()}
            if any(array.dtype.kind not in "biufcU" for array in summary.values()):
                raise ValueError("`summarize` must give arrays of numbers or of text.")
        self.evaluator.computed[node.id].add(self.source.id)
        if node.cache and not is_unpaired(notes):
            header = [list(summary), self.task.notes_by_key(notes), own]
            self.evaluator.cache.save(key, header, list(summary.values()))
        return summary, notes | {node.id: own}

    def _find(self, id: str, signals: bool) -> Value:
        if self.source.fault:
            raise RecordingError(INPUT, self.source.fault)
        if id == INPUT:
            return (self.source.worth_caching and self._load(id, signals)) or self._read()
        node = self._nodes[id]
        if node.passes_on(self.source.split):
            return self._get(node.upstream, signals)
        return (node.cache and self._load(id, signals)) or self._compute(node)

    def _load(self, id: str, signals: bool) -> Value | None:
        entry = self.evaluator.cache.load(self.task.keys[id])
        if entry is None:
            return None
        stored, upstream = entry.header["signals"], None
        if signals and not stored:
            upstream = [item.signal for item in self._get(self._nodes[id].upstream).items]
        items = unpack(entry, self.source.id, self.evaluator.pipeline.flow(id).tables, upstream)
        notes = self.task.notes_by_id(entry.header["notes"], self.evaluator.pipeline, [id])
        return Value(items, notes, signals or stored)

    def _save(self, id: str, value: Value, with_signals: bool) -> None:
        # A partner may have failed by mishap, so what was made without it is not kept.
        if self.evaluator.cache.folder and not is_unpaired(value.notes):
            header, arrays = pack(
                value.items, self.evaluator.pipeline.flow(id).tables, with_signals
            )
            header["notes"] = self.task.notes_by_key(value.notes)
            self.evaluator.cache.save(self.task.keys[id], header, arrays)

    def _read(self) -> Value:
        with self.evaluator.running(self.source.id, INPUT) as own:
            recording = read_source(self.source, self.evaluator.pipeline)
        value = Value(Windows([recording]), {INPUT: own} if own else {})
        if self.source.worth_caching:
            self._save(INPUT, value, with_signals=True)
        return value

    def _compute(self, node: Node) -> Value:
        items, notes = self._taken_by(node)
        context = self._context(node)
        context.learned = self.evaluator.learned.get(node.id)
        context.windows = items if node.takes.windows else ()
        with self.evaluator.running(self.source.id, node.id) as own:
            context.other_recording = cache(lambda: self._partner(node, own))
            results = step(node.stage, items, context)
        own += [(Kind.SET_ASIDE, why, plain(n)) for why, n in context.set_asides.items()]
        own += [(Kind.TALLY, name, plain(sum)) for name, sum in context.tallies.items()]
        value = Value(results, notes | {node.id: own} if own else notes)
        self.evaluator.computed[node.id].add(self.source.id)
        if node.cache:
            same = len(results) == len(items) and all(
                result.signal is item.signal for result, item in zip(results, items, strict=True)
            )
            with self.evaluator.running(self.source.id, node.id):
                self._save(node.id, value, with_signals=not same)
        return value

    def _taken_by(self, node: Node) -> tuple[Sequence[Recording], Notes]:
        # Other branches first: their signals are gone before this one's is made.
        lent = {table: self._get(id, signals=False) for table, id in node.borrowed.items()}
        items, notes, _ = self._get(node.upstream)
        for value in lent.values():
            notes = notes | value.notes
        metadata: Mapping[str, str] = self.source.metadata
        if metadata and not node.stage.reads_metadata:
            metadata = WITHHELD
        with self.evaluator.running(self.source.id, node.id):
            return prepared(items, {table: v.items for table, v in lent.items()}, metadata), notes

    def _context(self, node: Node) -> Context:
        pipeline = self.evaluator.pipeline
        models = {id: self.evaluator.learned[id] for id in node.models}
        return Context(
            node.id,
            pipeline.seed,
            node.rank,
            pipeline.folder,
            models=models,
            read=read_named,
            may_draw=node.stage.random,
        )

    def _partner(self, node: Node, notes: list[Note]) -> Sequence[Recording]:
        task = self.task.partners.get(node.id)
        if task is None:
            return ()
        try:
            value = Evaluation(self.evaluator, task, [node.upstream]).value(node.upstream)
        except RecordingError:
            notes.append((Kind.UNPAIRED, task.source.id, 1))
            return ()
        finally:
            self.evaluator.entering(self.source.id, node.id)
        notes.extend(n for found in value.notes.values() for n in found if n[0] == Kind.UNPAIRED)
        return value.items
