"""Passes over a plan's recordings: one for each fitted stage, and then for the outputs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from pipeline_engine.cache.store import Cache
from pipeline_engine.execution.job import Job, WorkResult
from pipeline_engine.execution.pools import Pool
from pipeline_engine.execution.run_record import RunRecord
from pipeline_engine.planning.plan import Plan, WorkItem
from pipeline_engine.util.progress import progress_bar


@dataclass
class Executor:
    plan: Plan
    cache: Cache
    pool: Pool
    run_record: RunRecord
    scratch: Callable[[], Path]
    """Makes the folder when it is first needed."""
    progress: bool = False
    keys_in_use: set[str] = field(default_factory=set)
    """Beyond the plan's own."""
    share_done: float = 0.0
    """Of the latest pass, by the size of the recordings."""

    def __post_init__(self) -> None:
        if self.pool.on_a_cluster:  # Its nodes may be of another kind than this machine.
            from pipeline_engine.execution.dispatch import processor_of

            self.plan.compute_on(processor_of(self.pool))

    def carry_out(
        self, label: str, positions: Sequence[int], items: Callable[[Sequence[int]], list[WorkItem]]
    ) -> Iterator[tuple[int, WorkResult]]:
        """Each recording's result, in order. `items` makes those of some positions."""
        if not positions:
            return
        from pipeline_engine.execution.dispatch import dispatch  # Not for a run with nothing to do.

        plan = self.plan
        job = Job(
            plan.pipeline,
            plan.learned,
            self.cache.folder,
            self.scratch(),
            tuple(plan.signatures.readers),
            plan.signatures.installation,
            self.pool.on_a_cluster,
            self.cache.read_only,
        )
        sizes = [plan.sources[position].size for position in positions]
        waiting, total, self.share_done = iter(positions), sum(sizes) or 1, 0.0
        with progress_bar(label, len(positions), self.progress) as advance:
            for answer in dispatch(
                self.pool, job, sizes, lambda part: items([positions[i] for i in part]), advance
            ):
                self.run_record.add_work(answer)
                self.cache.written += answer.cached_bytes
                self.cache.trouble = self.cache.trouble or answer.cache_trouble
                for result in answer.results:
                    yield (position := next(waiting)), result
                    self.share_done += plan.sources[position].size / total
