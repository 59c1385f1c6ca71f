"""What the last run put into an output folder, kept in the cache so that it is not done again."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pipeline_engine.cache.store import Cache
from pipeline_engine.config.models import INPUT
from pipeline_engine.digests import Stamp, digest_of, digest_of_texts, stamp_of
from pipeline_engine.notes import Notes, is_unpaired
from pipeline_engine.outputs.manifest import describe_pipeline
from pipeline_engine.planning.plan import Plan
from pipeline_engine.writers.formats import OUTPUT_FORMATS


class Receipt(NamedTuple):
    """For one recording in one output."""

    key: str
    notes: Notes | None
    """None if it failed."""
    files: dict[str, str]

    @property
    def state(self) -> str:
        """All but `done` are tried again, since the cause may have passed."""
        return "failed" if self.notes is None else "unpaired" if is_unpaired(self.notes) else "done"


class Page(NamedTuple):
    """For one output."""

    receipts: dict[str, Receipt]
    files: dict[str, str | None]
    """Those that are of no single recording."""
    facts: dict[str, Any]
    warnings: list[str]

    @property
    def all_files(self) -> dict[str, str | None]:
        own = (file for receipt in self.receipts.values() for file in receipt.files.items())
        return self.files | dict(own)


class Ledger:
    def __init__(self, cache: Cache, folder: Path) -> None:
        self._cache, self._folder = cache, os.path.join(folder, "")
        self.key = digest_of_texts("ledger", self._folder)
        entry = cache.load(self.key)
        pages = entry.header[0] if entry else {}
        self._stamps: dict[str, Stamp] = entry.header[1] if entry else {}
        self.pages = {
            name: Page({id: Receipt(*receipt) for id, receipt in receipts.items()}, *rest)
            for name, (receipts, *rest) in pages.items()
        }

    def untouched(self, files: Iterable[str]) -> bool:
        return all(stamp_of(self._folder + name) == self._stamps.get(name) for name in files)

    @property
    def standing(self) -> dict[str, str | None]:
        """The files that are still as they were written."""
        files = (file for page in self.pages.values() for file in page.all_files.items())
        return {name: digest for name, digest in files if self.untouched([name])}

    def to_redo(self, name: str, keys: Mapping[str, str], gathered: bool) -> list[str] | None:
        """The ids whose receipts do not hold. None if a gathered output must be written anew."""
        page = self.pages.get(name, Page({}, {}, {}, []))
        valid = {
            id: receipt
            for id, receipt in page.receipts.items()
            if receipt.key == keys.get(id) and (not receipt.files or self.untouched(receipt.files))
        }
        if gathered and not (
            len(valid) == len(keys) == len(page.receipts) and self.untouched(page.files)
        ):
            return None
        return [id for id in keys if id not in valid or valid[id].state != "done"]

    def save(self, pages: Mapping[str, Page]) -> None:
        files = (name for page in pages.values() for name in page.all_files)
        self._cache.save(self.key, [pages, {name: stamp_of(self._folder + name) for name in files}])


def receipt_keys(plan: Plan, name: str) -> dict[str, str]:
    """By id: a digest of all that a recording's share of an output depends on."""
    pipeline, common = plan.pipeline, plan.signatures.outputs[name].key
    format = OUTPUT_FORMATS[pipeline.outputs[name].format]
    if format.shape == "report":
        common = digest_of([common, describe_pipeline(pipeline)])
    columns = [plan.keys(id) for id in pipeline.sources_of(name)]
    if format.gathers:
        columns.append([f"{source.split}{source.metadata}" for source in plan.sources])
    if any(not pipeline.nodes[id].cache for id in pipeline.sources_of(name) if id != INPUT):
        common = os.urandom(16).hex()  # No receipt holds: `cache: false` means that it runs.
    return {
        source.id: digest_of_texts(common, *parts)
        for source, *parts in zip(plan.sources, *columns, strict=True)
    }
