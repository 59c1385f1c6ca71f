"""A finished run, with the answers that several parts of the page need."""

import heapq
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter
from typing import TYPE_CHECKING

from pipeline_engine.pipeline.graph import Node, Pipeline
from pipeline_engine.pipeline.models import INPUT
from pipeline_engine.report.descriptions import Description
from pipeline_engine.util.errors import counted

if TYPE_CHECKING:
    from pipeline_engine.inputs.source import Source
    from pipeline_engine.outputs.result import Result
    from pipeline_engine.planning.plan import Plan


@dataclass(frozen=True)
class Run:
    result: "Result"
    plan: "Plan"
    descriptions: Mapping[str, Description]
    """In order of id. A recording that failed in a stage has none."""

    @property
    def pipeline(self) -> Pipeline:
        return self.plan.pipeline

    @cached_property
    def sources(self) -> "dict[str, Source]":
        return {source.id: source for source in self.plan.sources}

    @cached_property
    def failed(self) -> set[str]:
        return {failure.record for failure in self.result.failed if failure.record}

    @cached_property
    def splits(self) -> list[str]:
        """Those that the file defines, also if no recording fell into one."""
        return list(self.pipeline.input.splits)

    @cached_property
    def nodes(self) -> list[Node]:
        """As in the file, but each after all that it depends on."""
        nodes, listed = self.pipeline.nodes, (INPUT, *self.pipeline.listed)
        places = {id: place for place, id in enumerate(listed)}
        sorter = TopologicalSorter({id: (*n.parents, *n.models) for id, n in nodes.items()})
        sorter.prepare()
        ready: list[int] = []
        order = []
        while sorter.is_active():
            for id in sorter.get_ready():
                heapq.heappush(ready, places[id])
            order.append(listed[heapq.heappop(ready)])
            sorter.done(order[-1])
        return [nodes[id] for id in order if id != INPUT]

    @cached_property
    def needed(self) -> list[Node]:
        """Those that some output depends on."""
        ids = set(self.pipeline.needed)
        return [node for node in self.nodes if node.id in ids]

    @cached_property
    def items(self) -> Counter[str]:
        """How many there are, for each stage that an output takes."""
        counts: Counter[str] = Counter()
        for description in self.descriptions.values():
            counts.update({id: tally.items for id, tally in description.stages.items()})
        return counts

    @cached_property
    def delivered(self) -> list[str]:
        """The stages whose items are written. If none are, those that the report takes."""
        outputs = [
            o for o in self.pipeline.outputs.values() if o.shape not in ("model", "pipeline")
        ]
        written = [output for output in outputs if output.format != "report"]
        return list(dict.fromkeys(str(output.upstream) for output in written or outputs))

    def gives_items(self, id: str) -> bool:
        """Whether anything of a recording is left in the end."""
        return any(self.descriptions[id].stages[stage].items for stage in self.delivered)

    def tables_written(self, stage: str) -> list[str]:
        """The event tables of a stage that outputs hold."""
        outputs = (output for output in self.pipeline.outputs.values() if output.upstream == stage)
        named = ([o.events] if isinstance(o.events, str) else o.events or [] for o in outputs)
        return list(dict.fromkeys(table for tables in named for table in tables))

    def noun(self, stage: str) -> str:
        """What one of a stage's items is called."""
        flow = self.pipeline.flow(stage)
        return "view" if flow.views else "window" if flow.windows else "recording"

    def yield_of(self, stage: str) -> str:
        """`1,200 windows`."""
        return counted(self.items[stage], self.noun(stage))
