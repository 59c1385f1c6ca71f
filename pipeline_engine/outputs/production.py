"""Bring every output up to date, in the scratch folder."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from importlib import import_module
from typing import Any

from pipeline_engine.core.notes import as_notes, listening
from pipeline_engine.execution.executor import Executor
from pipeline_engine.execution.job import Order, OutputPart, WorkResult
from pipeline_engine.execution.run_record import Stopped
from pipeline_engine.formats.writing import OUTPUT_FORMATS, step_name
from pipeline_engine.inputs.source import Source
from pipeline_engine.outputs.folder import OutputFolder
from pipeline_engine.outputs.state import FolderState, OutputState, PartState, part_keys
from pipeline_engine.util.digests import digest_of_file
from pipeline_engine.util.errors import PipelineError, is_full_disk, unwritable
from pipeline_engine.writers.gathering import Gatherer, Spooled


class Production:
    def __init__(self, executor: Executor, folder: OutputFolder, state: FolderState) -> None:
        self._executor, self._folder, self._state = executor, folder, state
        self._plan, self._run_record = executor.plan, executor.run_record
        self._outputs = self._plan.pipeline.outputs
        self._formats = {name: OUTPUT_FORMATS[o.format] for name, o in self._outputs.items()}
        self._keys = {
            name: part_keys(self._plan, name)
            for name, format in self._formats.items()
            if format.shape != "model"
        }
        self.outputs: dict[str, OutputState] = {}
        self.fresh: list[str] = []
        """The files that were made, and wait to be moved in."""
        self.reports: dict[str, dict[str, Any]] = {}
        """For each report that is still to be written: what workers saw of each recording."""

    def produce(self) -> None:
        redo = {
            name: self._state.to_redo(name, keys, self._formats[name].gathers)
            for name, keys in self._keys.items()
        }
        self._keep_gathered({n: ids for n, ids in redo.items() if self._formats[n].gathers})
        todo = {
            name: list(self._keys[name]) if self._formats[name].gathers else ids or []
            for name, ids in redo.items()
            if name not in self.outputs
        }
        try:
            self._write(todo)
        except Exception as error:
            if is_full_disk(error) and not isinstance(error, PipelineError):
                raise unwritable(self._folder.path, error) from error
            raise
        for name in self._outputs.keys() - self._keys.keys():
            self._write_model(name)
        self._settle()

    def described(self) -> dict[str, Any]:
        """For the manifest."""
        return {
            name: {"format": output.format, "from": output.upstream}
            | self.outputs[name].facts
            | {"files": dict(sorted(self.outputs[name].all_files.items()))}
            for name, output in self._outputs.items()
        }

    def _outcomes(self, todo: Mapping[str, Sequence[str]]) -> Iterator[tuple[Source, WorkResult]]:
        plan = self._plan
        names: dict[str, list[str]] = defaultdict(list)
        for name, ids in todo.items():
            for id in ids:
                names[id].append(name)
        stages = [id for name in todo for id in plan.pipeline.sources_of(name)]

        def orders(positions: Sequence[int]) -> list[Order]:
            return [Order(task, names[task.source.id]) for task in plan.tasks(positions, stages)]

        positions = [i for i, source in enumerate(plan.sources) if source.id in names]
        for position, outcome in self._executor.carry_out(plan.pipeline.name, positions, orders):
            yield plan.sources[position], outcome

    def _part_state(self, name: str, id: str, delivery: OutputPart | None) -> PartState:
        key = self._keys[name][id]
        return (
            PartState(key, delivery.notes, delivery.files) if delivery else PartState(key, None, {})
        )

    def _keep_gathered(self, redo: Mapping[str, list[str] | None]) -> None:
        """Keep those that are up to date, if what failed for them last time fails again."""
        doubtful = {name: set(ids) for name, ids in redo.items() if ids is not None}
        kept, failures = set(doubtful), []
        for source, outcome in self._outcomes({n: sorted(ids) for n, ids in doubtful.items()}):
            failures.append((source.id, outcome.failures))
            for name in (name for name, ids in doubtful.items() if source.id in ids):
                now = self._part_state(name, source.id, outcome.deliveries.get(name))
                if now.state != self._state.outputs[name].parts[source.id].state:
                    kept.discard(name)
        if kept == doubtful.keys():
            self.outputs |= {name: self._state.outputs[name] for name in kept}
            for id, found in failures:
                self._run_record.fail(id, found)

    def _write(self, todo: Mapping[str, Sequence[str]]) -> None:
        parts: dict[str, dict[str, PartState]] = {name: {} for name in todo}
        self.reports = {name: {} for name in todo if self._formats[name].shape == "report"}
        with ExitStack() as resources:
            writers = {
                name: self._writer(name, resources)
                for name in todo
                if self._formats[name].shape == "gathered"
            }
            for source, outcome in self._outcomes(todo):
                self._run_record.fail(source.id, outcome.failures)
                for name, delivery in outcome.deliveries.items():
                    if name in self.reports:
                        self.reports[name][source.id] = delivery.description
                    elif delivery.spooled:
                        self._gather(name, writers[name], source, delivery)
                    parts[name][source.id] = self._part_state(name, source.id, delivery)
                    self.fresh += delivery.files
            for name, ids in todo.items():
                failed = {id: self._part_state(name, id, None) for id in ids}
                old = self._state.outputs[name].parts if name in self._state.outputs else {}
                merged = old | failed | parts[name]
                with listening() as heard:
                    facts = writers[name].finish() if name in writers else {}
                self.outputs[name] = OutputState(
                    {id: merged[id] for id in self._keys[name]}, {}, facts, heard
                )
        for name in (*writers, *self.reports):
            self._add_files(name)

    def _writer(self, name: str, resources: ExitStack) -> Gatherer:
        format = self._formats[name]
        paths = {suffix: self._folder.staged(name + suffix) for suffix in format.suffixes}
        flow = self._plan.pipeline.flow(str(self._outputs[name].upstream))
        writer: Gatherer = import_module(format.module).Writer(paths, flow, resources)
        return writer

    def _gather(self, name: str, writer: Gatherer, source: Source, delivery: OutputPart) -> None:
        assert delivery.spooled
        path, offset, size = delivery.spooled
        with open(path, "rb", buffering=0) as spool, listening() as heard:
            try:
                writer.add(source, delivery.description, Spooled(spool, offset, size))
            except ValueError as error:
                raise PipelineError(f"output `{name}`: {error}") from error
        if heard:
            delivery.notes.setdefault(step_name(name), []).extend(as_notes(heard))

    def _write_model(self, name: str) -> None:
        format = self._formats[name]
        learned = self._plan.learned[str(self._outputs[name].upstream)]
        import_module(format.module).write(learned, self._folder.staged(name + format.suffixes[0]))
        self.outputs[name] = OutputState({}, {}, {}, [])
        self._add_files(name)

    def _add_files(self, name: str) -> None:
        for file in (name + suffix for suffix in self._formats[name].suffixes):
            # A report tells how long things took, so it is never the same twice.
            digest = None if name in self.reports else digest_of_file(self._folder.staged(file))
            self.outputs[name].files[file] = digest
            before = self._state.outputs.get(name, OutputState({}, {}, {}, [])).files.get(file)
            if not (digest and digest == before and self._state.untouched([file])):
                self.fresh.append(file)

    def _settle(self) -> None:
        """Enter every part in the run_record. If all failed, the old outputs stay."""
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
