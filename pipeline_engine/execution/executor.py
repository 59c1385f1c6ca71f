"""Passes over a plan's recordings: one for each fitted stage, and then for the outputs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from pipeline_engine.cache.store import Cache
from pipeline_engine.execution.job import Job, Order, WorkResult
from pipeline_engine.execution.pools import Pool
from pipeline_engine.execution.run_record import RunRecord
from pipeline_engine.planning.plan import Plan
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

    def carry_out(
        self, label: str, positions: Sequence[int], orders: Callable[[Sequence[int]], list[Order]]
    ) -> Iterator[tuple[int, WorkResult]]:
        """Each recording's outcome, in order. `orders` makes those of some positions."""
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
        )
        sizes = [plan.sources[position].size for position in positions]
        waiting = iter(positions)
        with progress_bar(label, len(positions), self.progress) as advance:
            for answer in dispatch(
                self.pool, job, sizes, lambda part: orders([positions[i] for i in part]), advance
            ):
                self.run_record.add_work(answer)
                self.cache.written += answer.cached_bytes
                self.cache.trouble = self.cache.trouble or answer.cache_trouble
                for outcome in answer.outcomes:
                    yield next(waiting), outcome
                answer.spool.unlink(missing_ok=True)
