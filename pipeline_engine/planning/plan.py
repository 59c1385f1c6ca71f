"""The key of every stage's result for every recording."""

from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from pipeline_engine.cache.store import Cache
from pipeline_engine.cache.used_files import UsedFiles
from pipeline_engine.core.notes import Notes
from pipeline_engine.inputs.source import Source
from pipeline_engine.pipeline.graph import Node, Pipeline
from pipeline_engine.pipeline.models import ALL, INPUT
from pipeline_engine.planning.signatures import Signatures
from pipeline_engine.util.digests import digest_of, digest_of_texts

NOTHING_KEPT = "nothing"
"""In place of a selection's digest."""


@dataclass(slots=True)
class WorkItem:
    """All that a worker must know of one recording, and what it is to do."""

    source: Source
    keys: dict[str, str]
    """Of `input`, and of each stage on the way."""
    partners: dict[str, "WorkItem"]
    """For each stage that mixes in another recording."""
    label_keys: dict[str, str]
    """Of what each column stage on the way says."""
    outputs: Sequence[str] = ()
    summary: tuple[str, str] | None = None
    """A fitted stage to summarize the recording for, and that summary's key."""
    selection: str | None = None
    """A column stage, of which it is asked which items it keeps."""

    def notes_by_key(self, notes: Notes) -> Notes:
        """As the cache keeps them, so that a stage may be renamed."""
        return {self.keys[id]: own for id, own in notes.items()}

    def notes_by_id(self, notes: Notes, pipeline: Pipeline, down_to: Iterable[str]) -> Notes:
        if not notes:
            return {}
        # Of stages that share a key, the first made the value and the others passed it on.
        id_of = {self.keys[id]: id for id in reversed([INPUT, *pipeline.lineage(down_to)])}
        return {id_of[key]: own for key, own in notes.items()}


class Plan:
    """Recordings are known by their position in `sources`."""

    def __init__(
        self, pipeline: Pipeline, sources: Sequence[Source], cache: Cache | None = None
    ) -> None:
        self.pipeline, self.sources = pipeline, sources
        self._used = UsedFiles(cache or Cache(None), pipeline.folder)
        self.learned: dict[str, Any] = {}
        """By fitted stage. Keys that depend on one are known only once it is here."""
        self.fits: dict[str, dict[str, Any]] = {}
        """For the manifest: what each has `learned`, and from how many `recordings`."""
        self.selections: dict[str, list[str]] = {}
        """By column stage: a digest of which items it keeps, if later keys go by that."""
        self.compute_on(None)

    def compute_on(self, processor: str | None) -> None:
        """Give every key for this kind of processor. Default: this machine's."""
        self.signatures = Signatures(self.pipeline, {s.format for s in self.sources}, processor)
        self._label_keys = {INPUT: [""] * len(self.sources)}
        self._keys = {INPUT: [self._input_key(source) for source in self.sources]}
        self._partners: dict[str, dict[int, int]] = {}

    def keys(self, node_id: str) -> list[str]:
        """Of a stage's items, without what column stages say of them."""
        if node_id not in self._keys:
            for id in self.pipeline.lineage([node_id]):
                if id not in self._keys:
                    self._keys[id] = self._result_keys(self.pipeline.nodes[id])
        return self._keys[node_id]

    def label_keys(self, node_id: str) -> list[str]:
        """Of all that column stages say of a stage's items."""
        if not self.pipeline.flow(node_id).labelled_by:
            return self._label_keys[INPUT]
        if node_id not in self._label_keys:
            node = self.pipeline.nodes[node_id]
            keys = earlier = self.label_keys(node.upstream)
            if node.labels:
                keys = self._unless_passed(
                    node,
                    earlier,
                    self._current(node, self._stage_keys(node, node.learned_by, "labels")),
                )
            elif node.pairs_recordings:
                self.keys(node_id)
                ring = self._partners[node_id]
                keys = [
                    digest_of_texts(key, earlier[ring.get(i, i)]) for i, key in enumerate(earlier)
                ]
            self._label_keys[node_id] = keys
        return self._label_keys[node_id]

    def goes_by_selection(self, node: Node, caching: bool) -> bool:
        """Whether it is worth a pass of its own to learn which items a column stage keeps.

        Stages below are then not computed again for other labels, and pair only what is kept.
        """
        below = [n for n in self.pipeline.nodes.values() if node.id in n.takes.labelled_by]
        return any(n.pairs_recordings or (caching and not n.labels) for n in below)

    def alike(self, node_id: str, ids: Container[str]) -> set[str]:
        """The recordings whose result of this stage is known to be that of one of these."""
        pairs = list(zip(self.sources, self._keys.get(node_id, ()), strict=False))
        keys = {key for source, key in pairs if source.id in ids}
        return {source.id for source, key in pairs if key in keys}

    def entry_keys(self) -> set[str]:
        """The keys so far that may have an entry in the cache."""
        inputs = zip(self.sources, self._keys[INPUT], strict=True)
        return {key for source, key in inputs if self.pipeline.caches(source.format)}.union(
            self._used.keys,
            *(keys for id, keys in self._keys.items() if id != INPUT),
            *(keys for id, keys in self._label_keys.items() if id != INPUT),
        )

    def summary_keys(self, node: Node) -> dict[int, str]:
        """For the recordings that a fitted stage learns from."""
        keys = self._current(node, self._stage_keys(node, node.models, "summary"))
        return {
            position: keys[position]
            for position, source in enumerate(self.sources)
            if node.fit in (ALL, source.split) and not source.fault
        }

    def work_items(self, positions: Iterable[int], node_ids: Iterable[str]) -> list[WorkItem]:
        """What it takes to get the values of these stages for these recordings."""
        nodes = [self.pipeline.nodes[id] for id in self.pipeline.lineage(node_ids)]
        keys = {id: self.keys(id) for id in (INPUT, *(node.id for node in nodes))}
        label_keys = {node.id: self.label_keys(node.id) for node in nodes if node.labels}
        return [
            WorkItem(
                self.sources[position],
                {id: column[position] for id, column in keys.items()},
                {
                    node.id: self.work_items([self._partners[node.id][position]], [node.upstream])[
                        0
                    ]
                    for node in nodes
                    if position in self._partners.get(node.id, ())
                },
                {id: column[position] for id, column in label_keys.items()},
            )
            for position in positions
        ]

    def _input_key(self, source: Source) -> str:
        return digest_of_texts(self.signatures.readers[source.format].key, *source.content)

    def _result_keys(self, node: Node) -> list[str]:
        upstream = self._keys[node.upstream]
        if node.stage.only_learns:
            return upstream
        if node.labels:
            kept = self.selections.get(node.id) or self.label_keys(node.id)
            return self._unless_passed(node, upstream, map(digest_of_texts, upstream, kept))
        keys = self._stage_keys(node, node.learned_by, "result")
        if node.pairs_recordings:
            self._partners[node.id] = self._ring(node)
            for position, partner in self._partners[node.id].items():
                partner_id = self.sources[partner].id
                keys[position] = digest_of_texts(keys[position], partner_id, upstream[partner])
        return self._unless_passed(node, upstream, self._current(node, keys))

    def _current(self, node: Node, keys: list[str]) -> list[str]:
        return self._used.current(self.signatures.stages[node.id].key, keys)

    def _unless_passed(self, node: Node, upstream: list[str], keys: Iterable[str]) -> list[str]:
        return [
            passed if node.passes_on(source.split) else key
            for source, passed, key in zip(self.sources, upstream, keys, strict=True)
        ]

    def _stage_keys(self, node: Node, models: Sequence[str], kind: str) -> list[str]:
        stage, signature = node.stage, self.signatures.stages[node.id]
        stream = (self.pipeline.seed, node.rank) if stage.random else None
        common = digest_of([kind, signature.key, stream, [self.learned[id] for id in models]])
        columns = [self.keys(parent) for parent in node.parents]
        if stage.random or signature.code.reads_id:
            columns.append([source.id for source in self.sources])
        if node.labels:
            columns.append([digest_of([node.id, source.about]) for source in self.sources])
        elif stage.reads_metadata:
            columns.append([digest_of(source.metadata) for source in self.sources])
        if node.labels or stage.reads_metadata:
            columns.append(self.label_keys(node.upstream))
        return [digest_of_texts(common, *parts) for parts in zip(*columns, strict=True)]

    def _ring(self, node: Node) -> dict[int, int]:
        """Each split stands in a shuffled ring, so a new recording changes just one other pair."""
        rings: dict[str, list[tuple[str, int]]] = defaultdict(list)
        selections = [self.selections.get(id) for id in node.takes.labelled_by]
        for position, source in enumerate(self.sources):
            dropped = any(kept and kept[position] == NOTHING_KEPT for kept in selections)
            if not (node.passes_on(source.split) or source.fault or dropped):
                place = digest_of_texts(str(self.pipeline.seed), str(node.rank), source.id)
                rings[source.split].append((place, position))
        partners: dict[int, int] = {}
        for ring in rings.values():
            order = [position for _, position in sorted(ring)]
            if len(order) > 1:
                partners.update(zip(order, order[1:] + order[:1], strict=True))
        return partners


def model_key(summary_keys: Iterable[str]) -> str:
    """Of what is learned from these summaries, in this order."""
    return digest_of_texts("model", *summary_keys)
