"""An output folder. Files are made aside and moved in; only those that a run wrote are replaced."""

import itertools
import json
import os
import shutil
import sys
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from pipeline_engine.formats.manifest import Manifest, as_text, files_of, find_manifest
from pipeline_engine.formats.writing import MANIFEST, RUN_FILES, RUN_RECORD, STAGED
from pipeline_engine.outputs.change import ASIDE, JOURNAL, Change
from pipeline_engine.outputs.ownership import (
    Digests,
    inputs_among,
    is_as_written,
    other_spellings,
    owned_files,
    stays_inside,
)
from pipeline_engine.util.errors import PipelineError, listing, unwritable
from pipeline_engine.util.locks import locked

EDITED = ".edited"
"""Where edited outputs are kept. With the dot, neither discovery nor a glob takes them for data."""

_SCRATCH = ".cardiopipe-scratch-"


class OutputFolder:
    def __init__(self, path: Path, within: "OutputFolder | None" = None) -> None:
        """A sweep's combination is `within` the sweep's folder, whose lock it shares."""
        self.path, self._within = path, within
        self._scratch = (within or self).path / f"{_SCRATCH}{os.urandom(4).hex()}"
        self.also_owned: Mapping[str, str | None] = {}
        """Known to be ours from the cache, should the manifest be lost."""
        self.untouched: Callable[[list[str]], bool] = lambda names: False
        """What the cache vouches for need not be read to know that nobody edited it."""

    @cached_property
    def manifest(self) -> Manifest | None:
        """As it was before this run."""
        return find_manifest(self.path)

    @property
    def owned(self) -> dict[str, Digests]:
        """The files of earlier runs."""
        return owned_files(self.path, {**self.also_owned, **files_of(self.manifest)})

    @property
    def combinations(self) -> list["OutputFolder"]:
        """Those of the sweep that was here before this run."""
        names = (self.manifest or {}).get("sweep", ())
        return [OutputFolder(self.path / name, self) for name in names if stays_inside(name)]

    @cached_property
    def last_run(self) -> "OutputFolder | None":
        """The folder whose manifest says which pipeline's outputs stand here."""
        folders = itertools.chain([self], self.combinations)
        own = next((each for each in folders if "pipeline" in (each.manifest or ())), None)
        return own or (self._within and self._within.last_run)

    @cached_property
    def run_record(self) -> dict[str, Any]:
        """As it was before this run; empty if there is none."""
        with suppress(OSError, ValueError, TypeError):
            record = json.loads((self.path / RUN_RECORD).read_bytes())
            if {"recordings", "failed"} <= set(record):
                return dict(record)
        return {}

    @contextmanager
    def held(self) -> Iterator[None]:
        """Make the folder, and wait for any other run that writes to it."""
        made = [folder for folder in (self.path, *self.path.parents) if not folder.exists()]
        try:
            with ExitStack() as lock:
                self.path.mkdir(parents=True, exist_ok=True)
                if not lock.enter_context(locked(self.path, wait=False)):
                    print(f"Waiting for another run that writes to {self.path}.", file=sys.stderr)
                    lock.enter_context(locked(self.path))
                    if not self.path.is_dir():  # That run failed, and took its folder along.
                        self.path.mkdir(parents=True, exist_ok=True)
                        lock.enter_context(locked(self.path))
                self._clear_scratch()
                lock.callback(self._clear_scratch)
                yield
        except OSError as error:
            raise unwritable(self.path, error) from error
        finally:
            with suppress(OSError):
                for folder in made:
                    folder.rmdir()

    def scratch(self) -> Path:
        (self._scratch / STAGED).mkdir(parents=True, exist_ok=True)
        return self._scratch

    def scratch_bytes(self) -> int:
        with suppress(OSError):
            return sum(path.stat().st_size for path in (self._scratch / STAGED).rglob("*"))
        return 0

    def staged(self, name: str) -> Path:
        """Where to make a file that is to be moved in."""
        return self.scratch() / STAGED / name

    def edited(self) -> list[str]:
        """The files of earlier runs that someone has changed."""
        present = (file for file in self.owned.items() if os.path.lexists(self.path / file[0]))
        return [name for name, digests in present if not self._is_ours(name, digests)]

    def refuse_foreign_records(self) -> None:
        if not (self.manifest or self.owned or self.run_record):
            self._refuse([name for name in RUN_FILES if (self.path / name).exists()])

    def changes(
        self, manifest: Manifest, fresh: Collection[str], inputs: Collection[str]
    ) -> list[Change]:
        """What it takes to bring in the `fresh` files, and drop those that the manifest lacks.

        The first is this folder's. The others empty the combinations that are gone.
        """
        change = self._change(files_of(manifest), fresh, inputs)
        if manifest != self.manifest:
            self.add(change, MANIFEST, manifest)
        changes = [change]
        staying = list(manifest.get("sweep", ()))
        gone = [each for each in self.combinations if each.path.name not in staying]
        respelled = other_spellings(self.path, staying, (each.path.name for each in gone))
        for each in gone:
            if each.manifest and each.path.name not in respelled.values():
                changes.append(each._change({}, (), inputs))
                changes[-1].replaced += [n for n in RUN_FILES if (each.path / n).exists()]
        return changes

    def no_change(self) -> Change:
        return Change(self.path, self._scratch)

    def add(self, change: Change, name: str, content: Mapping[str, Any]) -> None:
        """The manifest or the run's record."""
        self.staged(name).write_bytes(as_text(content))
        change.fresh.append(name)
        change.replaced += [name] * os.path.lexists(self.path / name)

    def _change(
        self, files: Mapping[str, str | None], fresh: Collection[str], inputs: Collection[str]
    ) -> Change:
        for aside in self.path.glob(f"{ASIDE}*"):  # As a kill left them.
            with suppress(OSError):
                aside.rename(self.path / aside.name.removeprefix(ASIDE))
        owned, change = self.owned, self.no_change()
        present = [name for name in fresh if os.path.lexists(self.path / name)]
        stale = [n for n in owned if n not in files and os.path.lexists(self.path / n)]
        respelled = other_spellings(self.path, present, stale)
        read = inputs_among(self.path, [*present, *stale], inputs)
        if clashes := read.intersection(present):
            raise PipelineError(
                f"an output would be written over the input {self.path / min(clashes)}. "
                "Choose another `--out`, or rename the output."
            )
        edited, foreign = [], []
        for name in present:
            old = respelled.get(name, name)
            if old in owned and self._is_ours(old, [*owned[old], files[name]]):
                change.replaced.append(name)
            elif old in owned:
                edited.append(name)
            elif files[name] and is_as_written(self.path, name, [files[name]]):
                change.replaced.append(name)  # Someone else's, but nothing is lost.
            else:
                foreign.append(name)
        self._refuse(foreign)
        if edited:
            places = (self.path / EDITED / str(number) for number in itertools.count(1))
            place = next(place for place in places if not os.path.lexists(place))
            change.kept = {name: place / name for name in edited}
        for name in sorted(set(stale) - read - set(respelled.values())):
            (change.removed if self._is_ours(name, owned[name]) else change.left).append(name)
        change.fresh += fresh
        if fresh or stale or (self.path / JOURNAL).exists():
            change.journal = owned | {n: [*owned.get(n, ()), d] for n, d in files.items()}
        return change

    def _is_ours(self, name: str, digests: Digests) -> bool:
        return self.untouched([name]) or is_as_written(self.path, name, digests)

    def _refuse(self, foreign: Collection[str]) -> None:
        if foreign:
            raise PipelineError(
                f"{self.path} holds {listing(foreign, 3)}, which no run that it has a manifest of "
                "wrote. Move that away, rename the output, or choose another `--out`."
            )

    def _clear_scratch(self) -> None:
        for left in self.path.glob(f"{_SCRATCH}*"):
            shutil.rmtree(left, ignore_errors=True)
