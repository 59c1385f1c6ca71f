"""What a stage contributes to a key: parameters, code and libraries, but no name and no path."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

from pipeline_engine.core.parameters import Refers, dump_with
from pipeline_engine.inputs.discovery import source_of_file
from pipeline_engine.inputs.single import plain_readers
from pipeline_engine.pipeline.graph import Node, Pipeline
from pipeline_engine.planning.reading import READING, reading_of
from pipeline_engine.plugins.cells import MAIN
from pipeline_engine.plugins.code import Code, CodeScanner, is_installed, is_ours
from pipeline_engine.util.digests import Stamp, digest_of, digest_of_file, digest_of_texts, stamp_of
from pipeline_engine.util.machine import processor_kind

# All of the engine that has a say in a stage's result.
_ENGINE = ("pipeline_engine.core.apply", "pipeline_engine.cache.values")


@dataclass(frozen=True)
class Signature:
    key: str
    code: Code


class Signatures:
    """Of a pipeline's stages and outputs, and of reading each of the given formats."""

    def __init__(
        self, pipeline: Pipeline, formats: Iterable[str], processor: str | None = None
    ) -> None:
        self.processor = processor or processor_kind()
        """The kind that computes. On another, the last bits may differ."""
        self._pipeline = pipeline
        self._scanner = CodeScanner()
        self.engine = self._scanner.of_modules(*_ENGINE)
        self.files: dict[str, str] = {}
        """The digest of each file that a parameter names."""
        self.stamps: dict[str, dict[str, Stamp]] = {}
        """By stage: its files and a user's code, as they were when they were digested."""
        self.readers = {format: self._of_reader(format) for format in sorted(formats)}
        self.stages = {id: self._of_stage(node) for id, node in pipeline.nodes.items()}
        self.outputs = {name: self._of_output(name) for name in pipeline.outputs}

    @property
    def code(self) -> dict[str, Code]:
        """By what it is the code of, as a message would name that."""
        return (
            {"the engine": self.engine}
            | {f"reading {format}": each.code for format, each in self.readers.items()}
            | {f"stage `{id}`": each.code for id, each in self.stages.items()}
            | {f"output `{name}`": each.code for name, each in self.outputs.items()}
        )

    @property
    def libraries(self) -> dict[str, str]:
        return dict(sorted(item for code in self.code.values() for item in code.libraries.items()))

    @property
    def installation(self) -> dict[str, str]:
        """What a worker must see as this process does."""
        # Code without a file travels with the work.
        sent = {
            f"stage `{id}`"
            for id, node in self._pipeline.nodes.items()
            if type(node.stage).__module__ == MAIN
        }
        code = {f"the code of {n}": code.digest for n, code in self.code.items() if n not in sent}
        versions = {f"the version of {name}": v for name, v in self.libraries.items()}
        files = {f"the file {name}": digest for name, digest in self.files.items()}
        return code | versions | files | {"the kind of processor": self.processor}

    def _signature(self, code: Code, *settings: Any) -> Signature:
        return Signature(digest_of([self.engine.key, self.processor, code.key, *settings]), code)

    def _of_reader(self, format: str) -> Signature:
        code, settings = reading_of(self._pipeline, format, self._scanner)
        return self._signature(code, *settings)

    def _of_stage(self, node: Node) -> Signature:
        parameters = dump_with(node.stage, partial(self._meaning, node))
        borrowed = [self._meaning(node, Refers.EVENTS, table) for table in node.borrowed]
        code = self._scanner.of_class(type(node.stage))
        if not is_ours(type(node.stage)):  # It may import some of it only later.
            self._watch(node, (file for file in code.files if not is_installed(file)))
        # As text, so that the order in a mapping counts. A join names channels after its branches.
        joined = node.joined and (node.upstream, *node.joined)
        known = {"name": node.id, "seed": self._pipeline.seed, "rank": node.rank}
        read = (
            {} if is_ours(type(node.stage)) else {k: v for k, v in known.items() if k in code.reads}
        )
        return self._signature(code, json.dumps(parameters), borrowed, node.channels, joined, read)

    def _meaning(self, node: Node, kind: Refers, name: str) -> int | str | None:
        """What stands in the key for a name."""
        if kind is Refers.EVENTS:
            return node.takes.tables.index(name) if name in node.takes.tables else name
        if kind is Refers.FIT_SPLIT:
            return "fitted"  # What it learns is in the key.
        if kind is Refers.ONLY_SPLIT:
            return None  # Recordings of other splits keep the key that they came with.
        if kind is Refers.MODEL and name in node.models:
            return node.models.index(name)
        path = self._pipeline.path(name)
        if kind is Refers.RECORDING:
            source = source_of_file(path, plain_readers())
            self._watch(node, source.files)
            self.files[name] = digest_of_texts(*map(digest_of_file, source.files))
            reader = self._scanner.of_class(type(plain_readers()[source.format]), READING)
            return self.files[name] + reader.key
        self._watch(node, [str(path)])
        self.files[name] = digest_of_file(path)
        return self.files[name]

    def _watch(self, node: Node, files: Iterable[str]) -> None:
        self.stamps.setdefault(node.id, {}).update({file: stamp_of(file) for file in files})

    def _of_output(self, name: str) -> Signature:
        output = self._pipeline.outputs[name]
        # Ids count here: files hold the names of event tables, and warnings those of stages.
        ids = self._pipeline.lineage(self._pipeline.sources_of(name))
        return self._signature(
            self._scanner.of_class(type(output)), name, output.model_dump(mode="json"), ids
        )
