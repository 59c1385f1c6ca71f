"""The key of every stage's result for every recording."""

from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from pipeline_engine.core.notes import Notes
from pipeline_engine.inputs.source import SIMULATED, Source
from pipeline_engine.pipeline.graph import Node, Pipeline
from pipeline_engine.pipeline.models import ALL, INPUT
from pipeline_engine.planning.signatures import Signatures
from pipeline_engine.util.digests import digest_of, digest_of_texts


@dataclass(slots=True)
class Task:
    """All that a worker must know of one recording."""

    source: Source
    keys: dict[str, str]
    """Of `input`, and of each stage on the way."""
    partners: dict[str, "Task"]
    """For each stage that mixes in another recording."""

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

    def __init__(self, pipeline: Pipeline, sources: Sequence[Source]) -> None:
        self.pipeline, self.sources = pipeline, sources
        self.signatures = Signatures(pipeline, {source.format for source in sources})
        self.learned: dict[str, Any] = {}
        """By fitted stage. Keys that depend on one are known only once it is here."""
        self._keys = {INPUT: [self._input_key(source) for source in sources]}
        self._partners: dict[str, dict[int, int]] = {}

    def keys(self, node_id: str) -> list[str]:
        if node_id not in self._keys:
            for id in self.pipeline.lineage([node_id]):
                if id not in self._keys:
                    self._keys[id] = self._result_keys(self.pipeline.nodes[id])
        return self._keys[node_id]

    def alike(self, node_id: str, ids: Container[str]) -> set[str]:
        """The recordings whose result of this stage is known to be that of one of these."""
        pairs = list(zip(self.sources, self._keys.get(node_id, ()), strict=False))
        keys = {key for source, key in pairs if source.id in ids}
        return {source.id for source, key in pairs if key in keys}

    def entry_keys(self) -> set[str]:
        """The keys so far that may have an entry in the cache."""
        inputs = zip(self.sources, self._keys[INPUT], strict=True)
        return {key for source, key in inputs if source.worth_caching}.union(
            *(keys for id, keys in self._keys.items() if id != INPUT)
        )

    def summary_keys(self, node: Node) -> dict[int, str]:
        """For the recordings that a fitted stage learns from."""
        keys = self._stage_keys(node, node.models, "summary")
        return {
            position: keys[position]
            for position, source in enumerate(self.sources)
            if node.fit in (ALL, source.split) and not source.fault
        }

    def tasks(self, positions: Iterable[int], node_ids: Iterable[str]) -> list[Task]:
        """What it takes to get the values of these stages for these recordings."""
        nodes = [self.pipeline.nodes[id] for id in self.pipeline.lineage(node_ids)]
        keys = {id: self.keys(id) for id in (INPUT, *(node.id for node in nodes))}
        return [
            Task(
                self.sources[position],
                {id: column[position] for id, column in keys.items()},
                {
                    node.id: self.tasks([self._partners[node.id][position]], [node.upstream])[0]
                    for node in nodes
                    if position in self._partners.get(node.id, ())
                },
            )
            for position in positions
        ]

    def _input_key(self, source: Source) -> str:
        reader = self.signatures.readers[source.format].key
        if source.format == SIMULATED:
            return digest_of_texts(reader, source.id)
        return digest_of_texts(reader, *source.digests, *source.annotations, source.fault or "")

    def _result_keys(self, node: Node) -> list[str]:
        upstream = self._keys[node.upstream]
        if node.stage.only_learns:
            return upstream
        keys = self._stage_keys(node, node.learned_by, "result")
        if node.pairs_recordings:
            self._partners[node.id] = self._ring(node)
            for position, partner in self._partners[node.id].items():
                partner_id = self.sources[partner].id
                keys[position] = digest_of_texts(keys[position], partner_id, upstream[partner])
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
        if stage.reads_metadata:
            columns.append([digest_of(source.metadata) for source in self.sources])
        return [digest_of_texts(common, *parts) for parts in zip(*columns, strict=True)]

    def _ring(self, node: Node) -> dict[int, int]:
        """Each split stands in a shuffled ring, so a new recording changes just one other pair."""
        rings: dict[str, list[tuple[str, int]]] = defaultdict(list)
        for position, source in enumerate(self.sources):
            if not node.passes_on(source.split) and not source.fault:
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
