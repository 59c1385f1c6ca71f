"""What a run would compute, from the keys and the cache alone."""

from collections.abc import Container, Iterable

from pipeline_engine.cache.store import Cache
from pipeline_engine.execution.selecting import known_selections
from pipeline_engine.outputs.state import FolderState, part_keys
from pipeline_engine.pipeline.graph import Node
from pipeline_engine.pipeline.models import ALL, INPUT
from pipeline_engine.planning.plan import Plan, model_key


class Forecast:
    def __init__(
        self, plan: Plan, cache: Cache, state: FolderState, failed: Container[str]
    ) -> None:
        """`failed` has the ids that failed last time, and so are in no model."""
        self._plan, self._cache, self._pipeline = plan, cache, plan.pipeline
        self._failed = failed
        self._everyone = {i for i, source in enumerate(plan.sources) if not source.fault}
        self._wanted: dict[str, set[int]] = {id: set() for id in (INPUT, *plan.pipeline.nodes)}
        self.computed: dict[str, set[int]] = {id: set() for id in plan.pipeline.nodes}
        """The positions of the recordings, by stage."""
        self.to_fit: list[str] = []
        self.to_select: list[str] = []
        """Column stages that may keep other items than before."""
        self.to_write: list[str] = []
        needed = [self._pipeline.nodes[id] for id in self._pipeline.needed]
        for node in needed:
            if node.fit and node.id not in plan.learned:
                self._fit(node, failed)
            if node.labels and plan.goes_by_selection(node, bool(cache.folder)):
                self._select(node)
        for name in self._pipeline.outputs:
            self._write(name, state)
        for node in reversed(needed):
            self._compute(node)

    def _is_known(self, ids: Iterable[str]) -> bool:
        """No key is, below a stage that has yet to learn."""
        nodes = [self._pipeline.nodes[id] for id in self._pipeline.lineage(ids)]
        if any(node.id in self.to_select for node in nodes):
            return False
        models = (id for node in nodes if not node.stage.only_learns for id in node.learned_by)
        return all(id in self._plan.learned for id in models)

    def _fit(self, node: Node, failed: Container[str]) -> None:
        sources = self._plan.sources
        missing = {i for i in self._everyone if node.fit in (ALL, sources[i].split)}
        if self._is_known(node.parents) and set(node.models) <= self._plan.learned.keys():
            keys = self._plan.summary_keys(node)
            sound = [key for i, key in keys.items() if sources[i].id not in failed]
            for attempt in (keys.values(), sound):
                if entry := self._cache.load(model_key(attempt)):
                    self._plan.learned[node.id] = entry.header["learned"]
                    return
            missing = {i for i, key in keys.items() if not self._cache.has(key)}
        self.to_fit.append(node.id)
        self._need(node, missing)

    def _select(self, node: Node) -> None:
        missing = self._everyone
        if self._is_known([node.id]):
            known, positions = known_selections(self._plan, self._cache, node)
            missing = set(positions)
            if all(self._plan.sources[position].id in self._failed for position in missing):
                keys = self._plan.label_keys(node.id)
                self._plan.selections[node.id] = [known.get(key, key) for key in keys]
                return
        self.to_select.append(node.id)
        self._need(node, missing)

    def _write(self, name: str, state: FolderState) -> None:
        output, stages = self._pipeline.outputs[name], self._pipeline.sources_of(name)
        format, positions = output, self._everyone
        if format.shape == "model":
            self.to_write += [name] * (output.upstream in self.to_fit or name not in state.outputs)
            return
        if self._is_known(stages) and not (format.shape == "pipeline" and self.to_fit):
            redo = state.to_redo(name, part_keys(self._plan, name), format.gathers)
            if redo is not None:
                ids = set(redo)
                positions = {i for i in positions if self._plan.sources[i].id in ids}
        self.to_write += [name] * bool(positions)
        for id in stages:
            for wanted in (id, *self._pipeline.flow(id).labelled_by):
                self._wanted[wanted] |= positions

    def _compute(self, node: Node) -> None:
        wanted = self._wanted[node.id]
        passed = {i for i in wanted if node.passes_on(self._plan.sources[i].split)}
        self._wanted[node.upstream] |= wanted if node.labels else passed
        missing = wanted - passed
        if missing and node.cache and self._is_known([node.id]):
            keys = (self._plan.label_keys if node.labels else self._plan.keys)(node.id)
            missing = {i for i in missing if not self._cache.has(keys[i])}
        self._need(node, missing)

    def _need(self, node: Node, positions: set[int]) -> None:
        self.computed[node.id] |= positions
        for parent in node.parents:
            self._wanted[parent] |= positions
