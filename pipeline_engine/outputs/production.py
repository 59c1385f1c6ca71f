"""Bring every output up to date, in the scratch folder."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from pipeline_engine.core.notes import as_notes, listening
from pipeline_engine.execution.executor import Executor
from pipeline_engine.execution.job import OutputPart, WorkResult
from pipeline_engine.execution.run_record import Stopped
from pipeline_engine.formats.writing import Gatherer, GatheringWriter, step_name
from pipeline_engine.inputs.source import Source
from pipeline_engine.outputs.folder import OutputFolder
from pipeline_engine.outputs.state import FolderState, OutputState, PartState, part_keys
from pipeline_engine.planning.plan import WorkItem
from pipeline_engine.util.digests import digest_of_file
from pipeline_engine.util.errors import PipelineError, is_full_disk, unwritable


class Production:
    def __init__(self, executor: Executor, folder: OutputFolder, state: FolderState) -> None:
        self._executor, self._folder, self._state = executor, folder, state
        self._plan, self._run_record = executor.plan, executor.run_record
        self._writers = self._plan.pipeline.outputs
        self._keys = {
            name: part_keys(self._plan, name)
            for name, format in self._writers.items()
            if format.shape != "model"
        }
        self.outputs: dict[str, OutputState] = {}
        self.fresh: list[str] = []
        """The files that were made, and wait to be moved in."""
        self.reports: dict[str, dict[str, Any]] = {}
        """For each report that is still to be written: what workers saw of each recording."""

    def produce(self) -> None:
        redo = {
            name: self._state.to_redo(name, keys, self._writers[name].gathers)
            for name, keys in self._keys.items()
        }
        self._keep_gathered({n: ids for n, ids in redo.items() if self._writers[n].gathers})
        todo = {
            name: list(self._keys[name]) if self._writers[name].gathers else ids or []
            for name, ids in redo.items()
            if name not in self.outputs
        }
        try:
            self._write(todo)
        except Exception as error:
            if is_full_disk(error) and not isinstance(error, PipelineError):
                raise unwritable(self._folder.path, error) from error
            raise
        for name in self._writers.keys() - self._keys.keys():
            self._write_model(name)
        self._settle()

    def described(self) -> dict[str, Any]:
        """For the manifest."""
        return {
            name: {"format": output.format, "from": output.upstream}
            | self.outputs[name].facts
            | {"files": dict(sorted(self.outputs[name].all_files.items()))}
            for name, output in self._writers.items()
        }

    def _results(self, todo: Mapping[str, Sequence[str]]) -> Iterator[tuple[Source, WorkResult]]:
        plan = self._plan
        names: dict[str, list[str]] = defaultdict(list)
        for name, ids in todo.items():
            for id in ids:
                names[id].append(name)
        stages = [id for name in todo for id in plan.pipeline.sources_of(name)]

        def items(positions: Sequence[int]) -> list[WorkItem]:
            return [
                replace(work, outputs=names[work.source.id])
                for work in plan.work_items(positions, stages)
            ]

        positions = [i for i, source in enumerate(plan.sources) if source.id in names]
        for position, result in self._executor.carry_out(plan.pipeline.name, positions, items):
            yield plan.sources[position], result

    def _part_state(self, name: str, id: str, part: OutputPart | None) -> PartState:
        key = self._keys[name][id]
        return PartState(key, part.notes, part.files) if part else PartState(key, None, {})

    def _keep_gathered(self, redo: Mapping[str, list[str] | None]) -> None:
        """Keep those that are up to date, if what failed for them last time fails again."""
        doubtful = {name: set(ids) for name, ids in redo.items() if ids is not None}
        kept, failures = set(doubtful), []
        for source, result in self._results({n: sorted(ids) for n, ids in doubtful.items()}):
            failures.append((source.id, result.failures))
            for name in (name for name, ids in doubtful.items() if source.id in ids):
                now = self._part_state(name, source.id, result.parts.get(name))
                if now.state != self._state.outputs[name].parts[source.id].state:
                    kept.discard(name)
        if kept == doubtful.keys():
            self.outputs |= {name: self._state.outputs[name] for name in kept}
            for id, found in failures:
                self._run_record.fail(id, found)

    def _write(self, todo: Mapping[str, Sequence[str]]) -> None:
        parts: dict[str, dict[str, PartState]] = {name: {} for name in todo}
        self.reports = {
            name: {} for name in todo if self._writers[name].shape in ("pipeline", "report")
        }
        with ExitStack() as resources:
            writers = {
                name: self._writer(name, resources)
                for name in todo
                if self._writers[name].shape == "gathered"
            }
            for source, result in self._results(todo):
                self._run_record.fail(source.id, result.failures)
                for name, part in result.parts.items():
                    if name in self.reports:
                        self.reports[name][source.id] = part.description
                    elif part.batches:
                        self._gather(name, writers[name], source, part)
                    parts[name][source.id] = self._part_state(name, source.id, part)
                    self.fresh += part.files
            for name, ids in todo.items():
                failed = {id: self._part_state(name, id, None) for id in ids}
                old = self._state.outputs[name].parts if name in self._state.outputs else {}
                merged = old | failed | parts[name]
                with listening() as heard:
                    facts = writers[name].finish() if name in writers else {}
                self.outputs[name] = OutputState(
                    {id: merged[id] for id in self._keys[name]}, {}, facts, heard
                )
        frozen = [name for name in self.reports if self._writers[name].shape == "pipeline"]
        for name in frozen:
            writer: Any = self._writers[name]
            writer.write(
                self._plan, self.reports.pop(name), self._folder.staged(name + writer.suffixes[0])
            )
        for name in (*writers, *frozen, *self.reports):
            self._add_files(name)

    def _writer(self, name: str, resources: ExitStack) -> Gatherer:
        writer = self._writers[name]
        assert isinstance(writer, GatheringWriter)
        flow = self._plan.pipeline.flow(str(writer.upstream))
        paths = {suffix: self._folder.staged(name + suffix) for suffix in writer.files(flow)}
        return writer.gatherer(paths, flow, resources)

    def _gather(self, name: str, writer: Gatherer, source: Source, part: OutputPart) -> None:
        with listening() as heard:
            try:
                for description, streams in part.batches:
                    writer.add(source.id, description, streams)
            except ValueError as error:
                raise PipelineError(f"output `{name}`: {error}") from error
        if heard:
            part.notes.setdefault(step_name(name), []).extend(as_notes(heard))

    def _write_model(self, name: str) -> None:
        writer: Any = self._writers[name]
        writer.write(
            self._plan.learned[writer.upstream], self._folder.staged(name + writer.suffixes[0])
        )
        self.outputs[name] = OutputState({}, {}, {}, [])
        self._add_files(name)

    def _add_files(self, name: str) -> None:
        writer = self._writers[name]
        for file in (
            name + end for end in writer.files(self._plan.pipeline.flow(str(writer.upstream)))
        ):
            # A report tells how long things took, so it is never the same twice.
            digest = None if name in self.reports else digest_of_file(self._folder.staged(file))
            self.outputs[name].files[file] = digest
            before = self._state.outputs.get(name, OutputState({}, {}, {}, [])).files.get(file)
            if not (digest and digest == before and self._state.untouched([file])):
                self.fresh.append(file)

    def _settle(self) -> None:
        """Enter every recording's part in the run's record. If all failed, the old outputs stay."""
        for name, page in self.outputs.items():
            done = {id: r.notes for id, r in page.parts.items() if r.notes is not None}
            for id, notes in done.items():
                self._run_record.note(id, notes)
            for stage in self._plan.pipeline.sources_of(name):
                self._run_record.reach(stage, done)
        if len({failure.record for failure in self._run_record.failed}) == len(self._plan.sources):
            raise Stopped
        for name, page in self.outputs.items():
            for message in page.warnings:
                self._run_record.warn(step_name(name), message)
