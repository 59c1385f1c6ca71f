"""What the last run put into an output folder, kept in the cache so that it is not done again."""

import json
import os
from collections.abc import Container, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pipeline_engine.cache.store import Cache
from pipeline_engine.core.notes import Notes, is_unpaired
from pipeline_engine.outputs.manifest import describe_pipeline
from pipeline_engine.pipeline.models import INPUT
from pipeline_engine.planning.plan import Plan
from pipeline_engine.util.digests import Stamp, digest_of, digest_of_texts, stamp_of


class PartState(NamedTuple):
    """For one recording in one output."""

    key: str
    notes: Notes | None
    """None if it failed."""
    files: dict[str, str]

    @property
    def state(self) -> str:
        """All but `done` are tried again, since the cause may have passed."""
        return "failed" if self.notes is None else "unpaired" if is_unpaired(self.notes) else "done"


class OutputState(NamedTuple):
    """For one output."""

    parts: dict[str, PartState]
    files: dict[str, str | None]
    """Those that are of no single recording."""
    facts: dict[str, Any]
    warnings: list[str]

    @property
    def all_files(self) -> dict[str, str | None]:
        own = (file for part in self.parts.values() for file in part.files.items())
        return self.files | dict(own)


class FolderState:
    def __init__(self, cache: Cache, folder: Path) -> None:
        self._cache, self._folder = cache, os.path.join(folder, "")
        self.key = digest_of_texts("state", self._folder)
        entry = cache.load(self.key)
        outputs = entry.header[0] if entry else {}
        self._stamps: dict[str, Stamp] = entry.header[1] if entry else {}
        self.outputs = {
            name: OutputState({id: PartState(*part) for id, part in parts.items()}, *rest)
            for name, (parts, *rest) in outputs.items()
        }

    def untouched(self, files: Iterable[str]) -> bool:
        return all(stamp_of(self._folder + name) == self._stamps.get(name) for name in files)

    @property
    def standing(self) -> dict[str, str | None]:
        """The files that are still as they were written."""
        files = (file for page in self.outputs.values() for file in page.all_files.items())
        return {name: digest for name, digest in files if self.untouched([name])}

    def to_redo(self, name: str, keys: Mapping[str, str], gathered: bool) -> list[str] | None:
        """The ids whose parts do not hold. None if a gathered output must be written anew."""
        page = self.outputs.get(name, OutputState({}, {}, {}, []))
        valid = {
            id: part
            for id, part in page.parts.items()
            if part.key == keys.get(id) and (not part.files or self.untouched(part.files))
        }
        if gathered and not (
            len(valid) == len(keys) == len(page.parts) and self.untouched(page.files)
        ):
            return None
        return [id for id in keys if id not in valid or valid[id].state != "done"]

    def save(self, outputs: Mapping[str, OutputState], fresh: Container[str]) -> None:
        """The other files keep their stamps, so an edit during the run does not pass for ours."""
        self._stamps = {
            name: stamp_of(self._folder + name) if name in fresh else self._stamps[name]
            for page in outputs.values()
            for name in page.all_files
        }
        self._cache.save(self.key, [outputs, self._stamps])


def part_keys(plan: Plan, name: str) -> dict[str, str]:
    """By id: a digest of all that a recording's share of an output depends on."""
    pipeline, common = plan.pipeline, plan.signatures.outputs[name].key
    format = pipeline.outputs[name]
    if format.shape == "report":
        common = digest_of([common, describe_pipeline(pipeline)])
    if format.shape == "pipeline":
        common = digest_of([common, json.dumps(format.content(plan))])  # type: ignore[attr-defined]
    columns = [plan.keys(id) for id in pipeline.sources_of(name)]
    columns += [
        plan.label_keys(id) for id in pipeline.sources_of(name) if pipeline.flow(id).labelled_by
    ]
    if format.gathers or format.has_index:
        columns.append(
            [f"{source.split}{source.metadata}{source.columns}" for source in plan.sources]
        )
    if any(not pipeline.nodes[id].cache for id in pipeline.sources_of(name) if id != INPUT):
        common = os.urandom(16).hex()  # No part holds: `cache: false` means that it runs.
    return {
        source.id: digest_of_texts(common, *parts)
        for source, *parts in zip(plan.sources, *columns, strict=True)
    }
