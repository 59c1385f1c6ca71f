"""An output folder. Files are made aside and moved in; only those that a run wrote are replaced."""

import json
import os
import shutil
import signal
import sys
import threading
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Any

from pipeline_engine.formats.manifest import Manifest, as_text, files_of, find_manifest
from pipeline_engine.formats.writing import MANIFEST, RUN_RECORD, STAGED
from pipeline_engine.util.digests import digest_of_file
from pipeline_engine.util.errors import PipelineError, listing, unwritable
from pipeline_engine.util.locks import locked

_SCRATCH = ".cardiopipe-scratch-"
_ASIDE = ".cardiopipe-updating-"
_JOURNAL = ".cardiopipe-journal"
"""While files are moved in: all that are ours, so that a kill leaves none without an owner."""


class OutputFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._scratch = path / f"{_SCRATCH}{os.urandom(6).hex()}"
        self.also_owned: Mapping[str, str | None] = {}
        """Known to be ours from the cache, should the manifest be lost."""

    @cached_property
    def manifest(self) -> Manifest | None:
        """As it was before this run."""
        return find_manifest(self.path)

    @property
    def owned(self) -> dict[str, str | None]:
        """The files of earlier runs, with their digests."""
        owned = {**self.also_owned, **files_of(self.manifest)}
        with suppress(OSError, ValueError, TypeError):
            owned |= json.loads((self.path / _JOURNAL).read_bytes())
        return {name: digest for name, digest in owned.items() if _stays_inside(name)}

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
                for left in self.path.glob(f"{_SCRATCH}*"):
                    shutil.rmtree(left, ignore_errors=True)
                lock.callback(shutil.rmtree, self._scratch, ignore_errors=True)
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
        """Where to make a file that `commit` will move in."""
        return self.scratch() / STAGED / name

    def refuse_to_overwrite(self, files: Mapping[str, str | None], inputs: Iterable[str]) -> None:
        """A file of someone else's may be replaced only by one with the same content."""
        present = [name for name in files if os.path.lexists(self.path / name)]
        if clashes := self._inputs_among(present, inputs):
            raise PipelineError(
                f"an output would be written over the input {self.path / min(clashes)}. "
                "Choose another `--out`, or rename the output."
            )
        owned = self.owned
        foreign = [n for n in present if n not in owned and not self._is(n, files[n])]
        if not (owned or self.manifest or self._has_run_record()):
            foreign += [name for name in (MANIFEST, RUN_RECORD) if (self.path / name).exists()]
        if foreign:
            raise PipelineError(
                f"{self.path} holds {listing(foreign, 3)}, which no run that it has a manifest of "
                "wrote. Move that away, rename the output, or choose another `--out`."
            )

    def commit(self, manifest: Manifest, fresh: Collection[str], inputs: Collection[str]) -> None:
        """Move in the `fresh` files, and remove those of earlier runs that the manifest lacks."""
        files, owned = files_of(manifest), self.owned
        self.refuse_to_overwrite({name: files[name] for name in fresh}, inputs)
        stale = [name for name in owned if name not in files]
        stale = sorted(set(stale) - self._inputs_among(stale, inputs))
        with _undisturbed():
            for aside in self.path.glob(f"{_ASIDE}*"):
                with suppress(OSError):
                    aside.rename(self.path / aside.name.removeprefix(_ASIDE))
            if manifest != self.manifest:
                self.staged(MANIFEST).write_bytes(as_text(manifest))
            if fresh or stale:
                self._put(_JOURNAL, json.dumps(files | owned).encode())
                # One that was edited since is the user's now.
                stale = [n for n in stale if owned[n] is None or self._is(n, owned[n])]
                self._exchange(fresh, stale, changes=manifest != self.manifest)
            if manifest != self.manifest:
                self.staged(MANIFEST).replace(self.path / MANIFEST)
            (self.path / _JOURNAL).unlink(missing_ok=True)
        for name in set((self.manifest or {}).get("sweep", ())) - set(manifest.get("sweep", ())):
            if _stays_inside(name):
                OutputFolder(self.path / name).vacate(inputs)

    def write_run_record(self, record: Mapping[str, Any]) -> None:
        self._put(RUN_RECORD, as_text(record))

    def vacate(self, inputs: Collection[str]) -> None:
        """Remove all that runs wrote here."""
        if self.manifest:
            with self.held():
                self.commit(self.manifest | {"outputs": {}}, (), inputs)
            _remove(self.path.parent, [f"{self.path.name}/{n}" for n in (MANIFEST, RUN_RECORD)])

    def _put(self, name: str, content: bytes) -> None:
        self.staged(name).write_bytes(content)
        self.staged(name).replace(self.path / name)

    def _exchange(self, fresh: Collection[str], stale: Collection[str], changes: bool) -> None:
        """No moment shows old beside new: what is in between is missing, as is the manifest."""
        if changes:
            (self.path / MANIFEST).unlink(missing_ok=True)
        by_output: dict[str, tuple[list[str], list[str]]] = {}
        for side, names in enumerate((fresh, stale)):
            for name in names:
                top, _, below = name.partition("/")
                by_output.setdefault(top, ([], []))[side].append(below)
        _remove(self.path, [name for name in (*fresh, *stale) if "/" not in name])
        # An index comes before its array, so that no array stands without one.
        for top, (new, old) in sorted(by_output.items()):
            target, made = self.path / top, self._scratch / STAGED / top
            if not target.is_dir() or "" in (*new, *old):
                if new:
                    made.rename(target)
                continue
            aside = target.rename(self.path / f"{_ASIDE}{top}")
            try:
                _remove(aside, old)
                for name in new:
                    (aside / name).parent.mkdir(parents=True, exist_ok=True)
                    shutil.move(made / name, aside / name)
            finally:
                aside.rename(target)
            with suppress(OSError):
                target.rmdir()

    def _is(self, name: str, digest: str | None) -> bool:
        path = self.path / name
        return path.is_file() and digest_of_file(path) == digest

    def _has_run_record(self) -> bool:
        with suppress(OSError, ValueError, TypeError):
            return {"recordings", "failed"} <= set(
                json.loads((self.path / RUN_RECORD).read_bytes())
            )
        return False

    def _inputs_among(self, names: Collection[str], inputs: Iterable[str]) -> set[str]:
        if not names:
            return set()
        identities = set(map(_identity, inputs)) - {None}
        return {name for name in names if _identity(os.path.join(self.path, name)) in identities}


def _identity(path: str) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def _stays_inside(name: str) -> bool:
    path = PurePosixPath(name.replace("\\", "/"))
    return bool(path.parts) and not path.is_absolute() and ".." not in path.parts


def _remove(root: Path, names: Iterable[str]) -> None:
    """Files, and the folders below `root` that they leave empty."""
    for name in names:
        (root / name).unlink(missing_ok=True)
        with suppress(OSError):
            for folder in Path(name).parents[:-1]:
                (root / folder).rmdir()


@contextmanager
def _undisturbed() -> Iterator[None]:
    """Ctrl-C takes effect afterwards."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed = []
    before = signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
    if pressed:
        signal.raise_signal(signal.SIGINT)
