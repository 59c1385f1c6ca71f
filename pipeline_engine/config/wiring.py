"""Connect the stages: resolve `from` and references, and check that each gets what it needs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

from pipeline_engine.config.document import Fault, Value
from pipeline_engine.core.apply import takes_batches
from pipeline_engine.core.column_stage import ColumnStage
from pipeline_engine.core.flow import Flow
from pipeline_engine.core.joining import JoiningStage, joined_flow
from pipeline_engine.core.parameters import Location, Refers, references
from pipeline_engine.core.stage import Stage
from pipeline_engine.formats.writing import Writer
from pipeline_engine.pipeline.graph import Node
from pipeline_engine.pipeline.models import ALL, INPUT, Step, file_name
from pipeline_engine.util.errors import cause, listing, suggestion


@dataclass
class Entry:
    """One entry of `stages`. Its stage is None if unknown, and may be only partly valid."""

    id: str
    upstream: list[str]
    step: Step
    stage: Stage | None
    node: Value
    valid: bool = True


@dataclass
class Wiring:
    listed: list[Entry]
    input_flow: Flow | None
    """A flow is None where an earlier fault hides it; nothing is then held against what follows."""
    embedded_tables: Callable[[], tuple[str, ...]]
    """Tables inside the input files. Asked only when needed, since it lists the folders."""
    splits: tuple[str, ...] | None
    folder: Path
    faults: list[Fault]
    awaited: Callable[[Path], bool]
    """Whether a file is missing together with the recordings, and so cannot be checked here."""

    def __post_init__(self) -> None:
        self.flows: dict[str, Flow | None] = {INPUT: self.input_flow}
        self.nodes: dict[str, Node] = {}
        self.entries = {entry.id: entry for entry in self.listed if entry.step.enabled}
        self._disabled = {e.id: e.upstream[0] for e in self.listed if not e.step.enabled}
        # Those that are not enabled count too, so that later ones draw as before.
        random = [e.id for e in self.listed if e.stage and e.valid and e.stage.random]
        for entry in self.entries.values():
            entry.upstream = list(map(self._enabled, entry.upstream))
        for entry in self._in_order():
            self.flows[entry.id] = None
            flows = [self.flow_from(id, entry.node, f"stage `{entry.id}`") for id in entry.upstream]
            if entry.stage is not None:
                rank = random.index(entry.id) if entry.id in random else 0
                self._connect(entry, entry.stage, self._joined(entry, flows), rank)

    def _enabled(self, id: str) -> str:
        """The stage that stands for one that is not."""
        for _ in self._disabled:
            id = self._disabled.get(id, id)
        return id

    def _joined(self, entry: Entry, flows: list[Flow | None]) -> Flow | None:
        joins, subject = isinstance(entry.stage, JoiningStage), f"stage `{entry.id}`"
        try:
            if joins != (len(flows) > 1) or len(set(entry.upstream)) < len(flows):
                raise ValueError(
                    "needs several branches, each once. Write `from: [a, b]`."
                    if joins
                    else "takes one branch. Put a `join` before it."
                )
            known = [flow for flow in flows if flow]
            return (
                joined_flow(dict(zip(entry.upstream, known, strict=True))) if all(flows) else None
            )
        except ValueError as error:
            self._fault(entry.node, ("from",), f"{subject} {error}")
            return None

    def output(self, name: str, output: Writer, node: Value) -> Writer:
        """The output with `from` and `events` filled in."""
        subject = f"output `{name}`"
        source = self._enabled(output.upstream or (self.listed[-1].id if self.listed else INPUT))
        flow, table = self.flow_from(source, node, subject), output.events
        if table is not None and not output.takes_table:
            self._fault(node, ("events",), f"{subject}: only the format `events` takes `events`.")
        elif flow and output.takes_table and table is None:
            table = self._default_table(flow, node, subject)
        elif flow:
            for each in (t for t in _each(table) if t not in flow.tables + flow.input_tables):
                known = flow.tables + flow.input_tables + self.embedded_tables()
                if each not in known:
                    mend = f"Set `from: {each}`." if each in self.entries else _mend(each, known)
                    message = f"{subject}: `{source}` has no event table `{each}`. {mend}"
                    self._fault(node, ("events",), message)
        if output.shape == "model" and flow and not (source != INPUT and self.nodes[source].fit):
            message = f"{subject}: `{source}` learns nothing. Set `from` to a stage with `fit`."
            self._fault(node, ("from",), message)
        return output.model_copy(update={"upstream": source, "events": table})

    def _fault(self, node: Value, location: Location, message: str) -> None:
        self.faults.append(Fault(node.place_of(*location), message))

    def _in_order(self) -> list[Entry]:
        """As in the file, but each after all that it names. A cycle is reported and cut."""
        edges = {
            entry.id: [
                name
                for name in (*entry.upstream, *_names(entry.stage, Refers.EVENTS, Refers.MODEL))
                if name in self.entries
            ]
            for entry in self.entries.values()
        }
        while True:
            try:
                return [self.entries[id] for id in TopologicalSorter(edges).static_order()]
            except CycleError as error:
                cycle = error.args[1]
                message = f"these stages form a cycle: {' -> '.join(cycle)}. Change a reference."
                self._fault(self.entries[cycle[1]].node, ("from",), message)
                edges[cycle[1]] = [name for name in edges[cycle[1]] if name != cycle[0]]

    def flow_from(self, source: str, node: Value, subject: str) -> Flow | None:
        if source != INPUT and source not in self.entries:
            mend = suggestion(source, [INPUT, *self.entries])
            self._fault(node, ("from",), f"{subject}: `from` names no stage `{source}`. {mend}")
        return self.flows.get(source)

    def _connect(self, entry: Entry, stage: Stage, takes: Flow | None, rank: int) -> None:
        subject = f"stage `{entry.id}`"
        if takes and stage.needs_windows and not takes.windows:
            message = f"{subject} needs windows, but gets whole recordings. Put a stage that cuts"
            self._fault(entry.node, (), f"{message} windows above it.")
        if takes and stage.needs_events and getattr(stage, "events", "") is None:
            table = self._default_table(takes, entry.node, subject)
            stage = stage.model_copy(update={"events": table})
        upstream, *joined = entry.upstream
        channels = tuple(entry.step.channels or ())
        node = Node(entry.id, stage, upstream, entry.step.cache, takes or Flow(), rank=rank)
        node = replace(node, joined=tuple(joined), channels=channels)
        if channels and (not _can_be_confined(stage) or node.takes.spectrogram):
            message = (
                "takes no `channels`, which are for stages that only change a signal's samples"
            )
            self._fault(entry.node, ("channels",), f"{subject} {message}. Use `select_channels`.")
        for location, kind, value in references(stage):
            if kind is Refers.FIT_SPLIT and value is None and stage.only_learns:
                value = "train" if self.splits else ALL
                node = replace(node, stage=node.stage.model_copy(update={str(location[0]): value}))
            for name in _each(value):
                try:
                    node = self._refer(node, location, kind, name, sure=takes is not None)
                except (ValueError, OSError) as error:
                    message = f"{subject}: `{location[-1]}`: {cause(error)}"
                    self._fault(entry.node, location, message)
        if isinstance(stage, ColumnStage) and stage.counts_first:
            node = replace(node, fit=node.only_split or ALL)
        # A table that a column stage borrows does not stay with the items.
        flow = (takes or Flow()) if node.labels else node.takes
        try:
            flow = node.stage.check_flow(flow) if takes and entry.valid else flow
            if isinstance(stage, ColumnStage):
                file_name(entry.id)
        except ValueError as error:
            self._fault(entry.node, (), f"{subject}: {str(error).rstrip('.')}.")
        self.nodes[entry.id] = replace(node, gives=_after(node, flow, entry.valid))
        self.flows[entry.id] = takes and self.nodes[entry.id].gives

    def _refer(self, node: Node, at: Location, kind: Refers, name: str, sure: bool) -> Node:
        if kind is Refers.EVENTS:
            node = self._with_table(node, name, sure)
            if node.stage.reads_timelines:
                whole = node.takes.uncut.get(name, node.upstream)
                whole = self._finest(whole, name) if node.labels else whole
                node = replace(node, timelines={**node.timelines, name: whole})
            # Windows cut at one table's events are later aligned on that table, too.
            chosen = at == ("events",) and node.stage.gives == "windows"
            return replace(node, takes=replace(node.takes, newest=name)) if chosen else node
        if kind in (Refers.FIT_SPLIT, Refers.ONLY_SPLIT):
            if name != ALL and self.splits is not None and name not in self.splits:
                mend = suggestion(name, self.splits) if self.splits else "Add `input.split`."
                raise ValueError(f"there is no split `{name}`. {mend} `{ALL}` means all of them.")
            if kind is Refers.FIT_SPLIT:
                return replace(node, fit=name)
            return node if name == ALL else replace(node, only_split=name)
        if kind is Refers.MODEL and name in self.entries:
            if name in self.nodes and not self.nodes[name].fit:
                raise ValueError(f"stage `{name}` learns nothing. Name a fitting stage or a file.")
            return replace(node, models=(*node.models, name))
        self._check_file(node.stage, kind, name)
        return node

    def _finest(self, id: str, table: str) -> str:
        """Above this stage, where a table's events were not yet rounded to another rate.

        A stage for one item may have edited them, so the search ends there.
        """
        while (node := self.nodes.get(id)) and id != table and not node.joined:
            if table in node.borrowed or not (node.labels or takes_batches(node.stage.__class__)):
                break
            id = node.upstream
        return id

    def _check_file(self, stage: Stage, kind: Refers, name: str) -> None:
        path = self.folder / Path(name).expanduser()
        if self.awaited(path) or (kind is Refers.RECORDING and Path(f"{path}.hea").is_file()):
            return
        if not path.is_file():
            what = f"stage `{name}` and no file" if kind is Refers.MODEL else "file"
            raise ValueError(f"there is no {what} {path}. Paths count from the pipeline file.")
        stage.check_file(path)

    def _with_table(self, node: Node, name: str, sure: bool) -> Node:
        takes = node.takes
        if name in takes.tables + takes.input_tables:
            return node
        if name in self.entries:
            stage = self.entries[name].stage
            if stage and not stage.adds_table:
                finders = [e.id for e in self.entries.values() if e.stage and e.stage.adds_table]
                raise ValueError(f"stage `{name}` finds no events. {_mend(name, finders)}")
            whole = (self.flows.get(name) or Flow()).uncut.get(name, name)
            takes = replace(takes, tables=(*takes.tables, name), uncut={**takes.uncut, name: whole})
            return replace(node, takes=takes, borrowed={**node.borrowed, name: name})
        if name in self._disabled:
            raise ValueError(f"stage `{name}` is not enabled. Enable it, or name another table.")
        loaded = self.input_flow.input_tables if self.input_flow else ()
        if sure and name not in loaded and name not in self.embedded_tables():
            known = takes.tables + loaded
            raise ValueError(f"there is no event table `{name}`. {_mend(name, known)}")
        takes = replace(
            takes, input_tables=(*takes.input_tables, name), uncut={**takes.uncut, name: INPUT}
        )
        return replace(node, takes=takes, borrowed={**node.borrowed, name: INPUT})

    def _default_table(self, flow: Flow, node: Value, subject: str) -> str | None:
        if flow.newest:
            return flow.newest
        tables = flow.input_tables or (() if flow.events_dropped else self.embedded_tables())
        if len(tables) == 1:
            return tables[0]
        if tables:
            message = f"has several event tables ({listing(tables)}). Name one with `events`."
        elif flow.events_dropped:
            message = (
                "needs events, but a stage above drops them. Set `preserve_class: true` there."
            )
        else:
            message = (
                "needs events, but gets none. Add `input.annotations`, or a detector above it."
            )
        self._fault(node, (), f"{subject} {message}")
        return None


def _after(node: Node, flow: Flow, valid: bool) -> Flow:
    stage = node.stage
    if isinstance(stage, ColumnStage):
        target = {node.id: stage.target} if valid and stage.target else {}
        flow = replace(
            flow, labelled_by=(*flow.labelled_by, node.id), targets={**flow.targets, **target}
        )
    elif stage.gives != "items" or stage.cuts_time:
        whole = dict.fromkeys(flow.tables + flow.input_tables, node.upstream)
        flow = replace(
            flow, uncut={**whole, **flow.uncut}, mixed=flow.mixed or (valid and stage.needs_partner)
        )
    if not stage.keeps_events:
        flow = replace(flow, tables=(), input_tables=(), newest=None, events_dropped=True)
    return replace(
        flow,
        tables=(*flow.tables, node.id) if stage.adds_table else flow.tables,
        newest=node.id if stage.adds_table == "events" else flow.newest,
        windows=flow.windows or stage.gives == "windows",
        views=flow.views or stage.gives == "views",
        standardized=flow.standardized or stage.standardizes,
    )


def _can_be_confined(stage: Stage) -> bool:
    """Of a stage for one item, only running it can tell."""
    plain = stage.gives == "items" and not (stage.adds_table or isinstance(stage, ColumnStage))
    return stage.only_changes_samples or (plain and not takes_batches(stage.__class__))


def _mend(table: str, known: tuple[str, ...] | list[str]) -> str:
    return suggestion(table, known) if known else "Add `input.annotations`, or a detector."


def _each(value: str | list[str] | None) -> list[str]:
    return [] if value is None else [value] if isinstance(value, str) else list(value)


def _names(stage: Stage | None, *kinds: Refers) -> Iterator[str]:
    for _, kind, value in references(stage):
        if kind in kinds:
            yield from _each(value)
