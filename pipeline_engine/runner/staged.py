"""A run whose outputs are made, and wait to be moved in."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pipeline_engine.execution.executor import Executor
from pipeline_engine.formats.writing import RUN_RECORD
from pipeline_engine.outputs.change import Change, carry_out, removed_by
from pipeline_engine.outputs.folder import OutputFolder
from pipeline_engine.outputs.production import Production
from pipeline_engine.outputs.result import Result
from pipeline_engine.outputs.state import FolderState
from pipeline_engine.outputs.succession import ORIGIN, origin, recordings_gone


@dataclass
class StagedRun:
    folder: OutputFolder
    executor: Executor
    state: FolderState
    production: Production | None
    """None if failures stopped it."""
    result: Result

    def withdraw(self) -> None:
        """Only its record will be written."""
        manifest = {**self.result.manifest, "outputs": {}}
        self.production, self.result = None, replace(self.result, written=False, manifest=manifest)

    def changes(self, inputs: Collection[str], base: Path) -> list[Change]:
        """What it will do to its folder. Its record and its result then tell of that."""
        folder, run_record, plan = self.folder, self.executor.run_record, self.executor.plan
        if self.production:
            changes = folder.changes(self.result.manifest, self.production.fresh, inputs)
            whence, gone = origin(plan.pipeline, base), recordings_gone(folder.manifest, plan)
        else:
            changes, whence, gone = [folder.no_change()], folder.run_record.get(ORIGIN, {}), []
        for message in (message for change in changes for message in change.warnings):
            run_record.warn("", message)
        removed = removed_by(changes)
        record = run_record.as_json() | {"removed": len(removed), ORIGIN: whence}
        folder.add(changes[0], RUN_RECORD, record)
        self.result = replace(
            self.result, warnings=run_record.warnings, removed=removed, _gone=gone
        )
        return changes


def commit(runs: Sequence[StagedRun], changes: Sequence[Change]) -> None:
    carry_out(changes)
    for run in runs:
        made = run.production
        if made and (made.fresh or made.outputs != run.state.outputs):
            run.state.save(made.outputs, set(made.fresh))
