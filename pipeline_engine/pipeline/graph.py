"""A validated pipeline: its stages as a graph, with every default and reference resolved."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from pipeline_engine.core.column_stage import ColumnStage
from pipeline_engine.core.flow import Flow
from pipeline_engine.core.stage import Simulator, Stage
from pipeline_engine.formats.reading import Reader
from pipeline_engine.formats.writing import Writer
from pipeline_engine.pipeline.input import Input
from pipeline_engine.pipeline.models import INPUT


@dataclass(frozen=True)
class Node:
    id: str
    stage: Stage
    upstream: str
    """The stage whose items it takes, or `input`."""
    cache: bool = True
    takes: Flow = field(default_factory=Flow)
    """The upstream value, with the borrowed tables."""
    gives: Flow = field(default_factory=Flow)
    borrowed: Mapping[str, str] = field(default_factory=dict)
    """Event tables from other branches, each with the node that has it."""
    timelines: Mapping[str, str] = field(default_factory=dict)
    """Event tables that it needs uncut, each with the last node that has all of it."""
    models: tuple[str, ...] = ()
    """The fitted nodes whose learned value it uses."""
    rank: int = 0
    fit: str | None = None
    only_split: str | None = None
    joined: tuple[str, ...] = ()
    """Further branches whose items it takes."""
    channels: tuple[int | str, ...] = ()
    """Those that it is confined to."""

    @property
    def parents(self) -> tuple[str, ...]:
        """The nodes whose value for the same recording it takes."""
        return (self.upstream, *self.joined, *self.borrowed.values(), *self.timelines.values())

    @property
    def learned_by(self) -> tuple[str, ...]:
        """The fitted nodes that must have learned before it can be applied."""
        return (*self.models, self.id) if self.fit else self.models

    def passes_on(self, split: str) -> bool:
        """Whether a recording of this split leaves it as it came."""
        return self.stage.only_learns or self.only_split not in (None, split)

    @property
    def labels(self) -> bool:
        """Whether it is a column stage."""
        return ColumnStage in type(self.stage).__mro__

    @property
    def pairs_recordings(self) -> bool:
        return self.stage.needs_partner and not self.takes.windows


@dataclass(frozen=True)
class Pipeline:
    name: str
    seed: int
    folder: Path
    """Where the file's relative paths start."""
    plugins: tuple[str, ...]
    input: Input
    simulator: Simulator | None
    nodes: Mapping[str, Node]
    """By id, each after all that it depends on."""
    outputs: Mapping[str, Writer]
    listed: tuple[str, ...]
    """The ids in the order of the file."""
    variant: Mapping[str, str] = field(default_factory=dict)
    """In a sweep: this combination's values, as they were written."""
    readers: Mapping[str, Reader] = field(default_factory=dict)
    """By format, each with its options from `input`."""
    written: Mapping[str, str] = field(default_factory=dict)
    """For each path that the environment has a part in: how the file writes it."""
    warnings: tuple[str, ...] = ()
    data_variables: tuple[str, ...] = ()
    """The `vars` with which the paths of the recordings start."""

    def path(self, name: str) -> Path:
        """Where a file is that the pipeline names."""
        return Path(os.path.abspath(self.folder / Path(name).expanduser()))

    def caches(self, format: str) -> bool:
        """Whether recordings of this format are cached as they were read. Simulated ones are."""
        return format not in self.readers or self.readers[format].worth_caching

    def flow(self, node_id: str) -> Flow:
        return Flow() if node_id == INPUT else self.nodes[node_id].gives

    def lineage(self, node_ids: Iterable[str], *, models: bool = False) -> list[str]:
        """These stages and all upstream of them, in order; with `models`, also what they fit on."""
        found = set(node_ids)
        for node in reversed(list(self.nodes.values())):
            if node.id in found:
                found.update(node.parents, node.models if models else ())
        return [node_id for node_id in self.nodes if node_id in found]

    def sources_of(self, output: str) -> list[str]:
        """The stages whose items an output takes."""
        own = self.outputs[output]
        if own.shape == "pipeline":  # It states what the recordings were like.
            return [INPUT]
        if own.shape != "report":
            return [] if own.shape == "model" else [str(own.upstream)]
        # Those of all outputs, and those that judge recordings, which may give no item later.
        ends = [
            str(each.upstream)
            for each in self.outputs.values()
            if each.shape not in ("model", "pipeline")
        ]
        judges = [id for id in self.lineage(ends) if self.nodes[id].stage.worse_when_higher]
        return list(dict.fromkeys(ends + judges))

    @property
    def simulation_seed(self) -> int:
        own = self.simulator.seed if self.simulator else None
        return self.seed if own is None else own

    @property
    def needed(self) -> list[str]:
        """The stages that some output depends on."""
        return self.lineage((str(o.upstream) for o in self.outputs.values()), models=True)
