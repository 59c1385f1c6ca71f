"""A run's record: what was computed, what failed and what was said. It becomes `run.json`."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from pipeline_engine.core.notes import Kind, Notes, listening
from pipeline_engine.execution.job import ChunkResult, Failed
from pipeline_engine.pipeline.models import ALL, INPUT
from pipeline_engine.pipeline.split import SPLITS
from pipeline_engine.planning.plan import Plan

VERSION = 1


class Stopped(Exception):
    """A failure ends the run before any output is changed. The record has the failure."""


@dataclass(frozen=True)
class Message:
    """A failure or a warning. `record` is empty where it is about no single recording."""

    record: str
    stage: str
    message: str
    traceback: str = field(default="", compare=False, repr=False)
    set_aside: bool = field(default=False, repr=False)
    """Whether it just counts items that were left out on purpose."""

    def __str__(self) -> str:
        kind, _, output = self.stage.partition(".")
        step = f"output `{output}`" if output else kind if kind == INPUT else f"stage `{kind}`"
        subject = [f"record {self.record}"] * bool(self.record) + [step] * bool(self.stage)
        return f"{', '.join(subject)}: {self.message}" if subject else self.message

    def as_json(self) -> dict[str, str]:
        return {"record": self.record, "stage": self.stage, "message": self.message}


class RunRecord:
    def __init__(self, plan: Plan, fail_fast: bool) -> None:
        self._plan, self._fail_fast = plan, fail_fast
        self._pipeline, self._sources = plan.pipeline, plan.sources
        self._computed: dict[str, set[str]] = defaultdict(set)
        self._reached: dict[str, set[str]] = defaultdict(set)
        self._seconds: dict[str, float] = defaultdict(float)
        self._failed: dict[Message, None] = {}
        self._notes: dict[str, Notes] = defaultdict(dict)
        self._general: dict[Message, None] = {}

    def add_work(self, answer: ChunkResult) -> None:
        for stage, records in answer.computed.items():
            self._computed[stage] |= records
        for stage, seconds in answer.seconds.items():
            self._seconds[stage] += seconds

    def add_seconds(self, stage: str, seconds: float) -> None:
        self._seconds[stage] += seconds

    def reach(self, stage: str, records: Iterable[str]) -> None:
        """These recordings have a result of this stage, and so of all above it."""
        self._reached[stage].update(records)

    def note(self, record: str, notes: Notes) -> None:
        if notes:
            self._notes[record] |= notes

    def warn(self, stage: str, message: str) -> None:
        self._general[Message("", stage, message)] = None

    def fail(self, record: str, failures: Iterable[Failed]) -> None:
        for failed in failures:
            self._failed[Message(record, failed.stage, failed.message, failed.traceback)] = None
            if record and (node := self._pipeline.nodes.get(failed.stage)):
                self.reach(node.upstream, [record])
            if self._fail_fast or not record:
                raise Stopped

    @property
    def failed(self) -> list[Message]:
        return sorted(self._failed, key=lambda failure: failure.record)

    @property
    def warnings(self) -> list[Message]:
        found = list(self._general)
        for stage, sums in self._sums(Kind.TALLY, ALL).items():
            with listening() as heard:
                self._pipeline.nodes[stage].stage.review(sums)
            found += [Message("", stage, text) for text in heard]
        for record, notes in sorted(self._notes.items()):
            for stage, own in notes.items():
                for kind, text, count in own:
                    if kind == Kind.WARNING:
                        times = f" ({count:,} times)" if count > 1 else ""
                        found.append(Message(record, stage, text + times))
                    elif kind == Kind.SET_ASIDE:
                        text = f"{count:,} set aside: {text}."
                        found.append(Message(record, stage, text, set_aside=True))
                    elif kind == Kind.UNPAIRED:
                        text = f"nothing was mixed in, since its partner {text} failed."
                        found.append(Message(record, stage, text))
        return found

    @property
    def stages(self) -> dict[str, dict[str, Any]]:
        nodes = self._pipeline.nodes
        reached = {id: set(self._reached[id]) for id in (INPUT, *nodes)}
        for node in reversed(list(nodes.values())):
            for parent in node.parents:
                reached[parent] |= reached[node.id]
        counts = {}
        for id in self._pipeline.listed:
            node, computed = nodes[id], self._computed[id]
            had = reached[id] - computed
            split = node.fit if node.stage.only_learns else node.only_split
            if split not in (None, ALL):
                had &= {source.id for source in self._sources if source.split == split}
            # A copy of a recording that this run computed did not come from an earlier one.
            copies = had & self._plan.alike(id, computed) if had and computed else set()
            counts[id] = {
                "computed": len(computed | copies),
                "cached": len(had - copies) if node.cache else 0,
                "seconds": round(self._seconds[id], 3),
            }
        return counts

    @property
    def set_aside(self) -> dict[str, dict[str, float]]:
        """Items, by stage and reason."""
        return {stage: dict(sums) for stage, sums in self._sums(Kind.SET_ASIDE, ALL).items()}

    @property
    def scores(self) -> dict[str, dict[str, dict[str, Any]]]:
        """By stage: pooled over `all` recordings, and over each split."""
        scores: dict[str, dict[str, dict[str, Any]]] = defaultdict(dict)
        for split in (ALL, *SPLITS):
            for stage, sums in self._sums(Kind.TALLY, split).items():
                pooled = self._pipeline.nodes[stage].stage.pool(sums)
                scores[stage][split] = {name: _in_json(value) for name, value in pooled.items()}
        return dict(scores)

    def as_json(self) -> dict[str, Any]:
        return {
            "version": VERSION,
            "recordings": len(self._sources),
            "stages": self.stages,
            "failed": [failure.as_json() for failure in self.failed],
            "warnings": [warning.as_json() for warning in self.warnings],
            "set_aside": self.set_aside,
            "scores": self.scores,
        }

    def _sums(self, wanted: Kind, split: str) -> dict[str, Counter[str]]:
        sums: dict[str, Any] = defaultdict(Counter)
        for source in self._sources if self._notes else ():
            if source.id in self._notes and split in (ALL, source.split):
                for stage, own in self._notes[source.id].items():
                    for text, amount in (note[1:] for note in own if note[0] == wanted):
                        sums[stage][text] += amount
        return dict(sums)


def _in_json(value: Any) -> Any:
    value = value.item() if hasattr(value, "item") else value
    return None if value != value else value  # JSON has no NaN.
