"""A finished run, with the answers that several parts of the page need."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter
from typing import TYPE_CHECKING, Any

from pipeline_engine.inputs.leaks import PATIENT_COLUMNS
from pipeline_engine.pipeline.graph import Node, Pipeline
from pipeline_engine.pipeline.models import ALL, INPUT
from pipeline_engine.report.descriptions import Description
from pipeline_engine.report.discretion import HIDDEN, Discretion, is_code, is_personal
from pipeline_engine.util.errors import counted

if TYPE_CHECKING:
    from pipeline_engine.inputs.source import Source
    from pipeline_engine.outputs.result import Result
    from pipeline_engine.planning.plan import Plan

_MOST_FOLDS = 10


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

    @cached_property
    def discreet(self) -> Callable[[str], str]:
        """For every message."""
        return Discretion(self.plan.sources).of

    def reason(self, stage: str, reason: str) -> str:
        """Why items were set aside. A column stage may name a value of any column."""
        told, _, value = reason.partition(" (")
        if value and self.pipeline.nodes[stage].labels and not self.may_quote(stage, value[:-1]):
            return f"{told} {HIDDEN}"
        return self.discreet(reason)

    def may_quote(self, stage: str, value: str) -> bool:
        """A value that a column stage has found."""
        columns = getattr(self.pipeline.nodes[stage].stage, "reads_columns", ())
        return is_code(value.strip("`")) and not any(map(is_personal, columns))

    @cached_property
    def set_aside(self) -> dict[str, Counter[str]]:
        """Items, by stage and reason."""
        sums: dict[str, Any] = defaultdict(Counter)
        for stage, reasons in self.result.set_aside.items():
            for reason, count in reasons.items():
                sums[stage][self.reason(stage, reason)] += count
        return sums

    @cached_property
    def parts(self) -> "dict[str, list[Source]]":
        """The recordings of each split, of each fold, and all."""
        parts: dict[str, list[Source]] = {split: [] for split in self.splits}
        folds = defaultdict(list)
        for source in self.plan.sources:
            parts.get(source.split, []).append(source)
            if "fold" in source.columns:
                folds[int(source.columns["fold"])].append(source)
        parts |= {f"fold {fold}": folds[fold] for fold in sorted(folds)[:_MOST_FOLDS]}
        return parts | {ALL: list(self.plan.sources)}

    @cached_property
    def patients(self) -> tuple[str, dict[str, tuple[str, str]]]:
        """The column that groups recordings, and each recording's group. Empty if none is known."""
        splits = (
            each.split for each in (self.pipeline.input, *self.pipeline.input.data_sets.values())
        )
        named = [split.by for split in splits if split and split.by]
        groups, column = {}, ""
        for source in self.plan.sources:
            cells = {name.casefold(): (name, value) for name, value in source.metadata.items()}
            wanted = (cells.get(name.casefold()) for name in named or PATIENT_COLUMNS)
            if found := next((cell for cell in wanted if cell and cell[1]), None):
                column, groups[source.id] = (
                    found[0],
                    (source.columns.get("source", ""), found[1].removesuffix(".0")),
                )
        return column, groups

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
