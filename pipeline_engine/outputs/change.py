"""Move a run's files into their folders: all of them, or none.

Every step is a rename, so all can be taken back when one fails, as it does on Windows for a file
that is open. What is replaced waits in the scratch folder until the end.
"""

import errno
import json
import os
import shutil
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from pipeline_engine.formats.writing import MANIFEST, RUN_FILES, STAGED
from pipeline_engine.util.errors import PipelineError, listing

ASIDE = ".cardiopipe-updating-"
"""Before the name of an output's folder, while its files are exchanged."""
JOURNAL = ".cardiopipe-journal"
"""While files are moved: all that are ours, so that a kill leaves none without an owner."""

_PAUSES_S = (0.05, 0.15, 0.4)  # A virus scanner holds a new file for a moment.


@dataclass
class Change:
    """What a run does to one folder. Files are named by their paths below it."""

    folder: Path
    scratch: Path
    fresh: list[str] = field(default_factory=list)
    """They wait in the scratch folder."""
    replaced: list[str] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)
    kept: dict[str, Path] = field(default_factory=dict)
    """Edited files that are in the way, and where each goes."""
    left: list[str] = field(default_factory=list)
    """Edited files that are no longer outputs. They are the user's now."""
    journal: Mapping[str, Sequence[str | None]] = field(default_factory=dict)

    @property
    def warnings(self) -> list[str]:
        found = []
        if self.kept:
            name, place = next(iter(self.kept.items()))
            where = place if len(self.kept) == 1 else place.parents[name.count("/")]
            found.append(
                f"edited since the last run, and now written anew: {listing(self.kept, 5)}. "
                f"What you had is kept in {where}."
            )
        if self.left:
            found.append(
                f"no longer an output, but edited, and so left in {self.folder}: "
                f"{listing(self.left, 5)}."
            )
        return found


def removed_by(changes: Sequence[Change]) -> list[str]:
    """Named from the first one's folder."""
    folders = (change.folder.relative_to(changes[0].folder).parts for change in changes)
    return ["/".join([*f, n]) for f, c in zip(folders, changes, strict=True) for n in c.removed]


def carry_out(changes: Sequence[Change]) -> None:
    """No moment shows old beside new: what is in between is missing, as is the manifest."""
    undo: list[Callable[[], object]] = []
    exchanges = [_Exchange(change, undo) for change in changes]
    with _undisturbed():
        try:
            for exchange in exchanges:
                exchange.take_out()
            for exchange in reversed(exchanges):
                exchange.put_in()
        except BaseException as error:
            try:
                while undo:
                    undo.pop()()
            except OSError:
                raise PipelineError(
                    f"{changes[0].folder} could be neither updated nor put back ({error}). Run "
                    "again to complete it."
                ) from error
            raise
        for exchange in exchanges:
            exchange.tidy()


class _Exchange:
    def __init__(self, change: Change, undo: list[Callable[[], object]]) -> None:
        self._change, self._undo = change, undo
        self._folder, self._staged = change.folder, change.scratch / STAGED
        self._hidden: dict[str, Path] = {}
        """Outputs' folders, by name."""

    def take_out(self) -> None:
        change = self._change
        self._make(self._folder)
        self._staged.mkdir(parents=True, exist_ok=True)
        if change.journal:
            self._write_journal()
        # The manifest first, and an array before its index.
        going = sorted([*change.replaced, *change.removed, *change.kept], reverse=True)
        going.sort(key=lambda name: name != MANIFEST)
        for number, name in enumerate(name for name in going if "/" not in name):
            self._discard(name, self._folder / name, f"f{number}")
        self._hide(_tops([*change.fresh, *going]))
        for number, name in enumerate(name for name in going if "/" in name):
            top, _, below = name.partition("/")
            self._discard(name, self._hidden[top] / below, str(number))
        # Now, so that a folder can come back in another letter case.
        parents = {parent for name in going for parent in Path(name).parents[:-1]}
        for parent in sorted(parents - set(map(Path, _tops(change.fresh))), reverse=True):
            self._remove_if_empty(self._hidden[parent.parts[0]].joinpath(*parent.parts[1:]))

    def put_in(self) -> None:
        fresh = self._change.fresh
        shown = {top: aside for top, aside in self._hidden.items() if aside.exists()}
        for top, _, below in (name.partition("/") for name in fresh):
            if below and top in shown:
                self._make((shown[top] / below).parent)
                self._move(self._staged / top / below, shown[top] / below, f"{top}/{below}")
        for top, aside in shown.items():
            if aside.exists():
                self._move(aside, self._folder / top, top)
        whole = {name.partition("/")[0] for name in fresh} - shown.keys()
        # An index before its array, and the manifest last.
        for name in sorted(whole, key=lambda name: (name == MANIFEST, name in RUN_FILES, name)):
            self._move(self._staged / name, self._folder / name, name)

    def tidy(self) -> None:
        with suppress(OSError):
            if self._change.journal:
                (self._folder / JOURNAL).unlink()
            if not self._change.fresh:
                self._folder.rmdir()

    def _write_journal(self) -> None:
        journal = self._folder / JOURNAL
        if not journal.exists():
            self._undo.append(partial(journal.unlink, missing_ok=True))
        (self._staged / JOURNAL).write_text(json.dumps(self._change.journal))
        os.replace(self._staged / JOURNAL, journal)

    def _hide(self, tops: Iterable[str]) -> None:
        """Where letter case does not count, `rec` and `Rec` are one folder: the first name wins."""
        for top in [top for top in tops if (self._folder / top).is_dir()]:
            self._hidden[top] = self._folder / f"{ASIDE}{top}"
            if os.path.lexists(self._folder / top):
                self._move(self._folder / top, self._hidden[top], top)

    def _discard(self, name: str, path: Path, number: str) -> None:
        if kept := self._change.kept.get(name):
            self._make(kept.parent)
        self._move(path, kept or self._change.scratch / f"old-{number}", name)

    def _move(self, source: Path, target: Path, name: str) -> None:
        try:
            _rename(source, target)
        except PermissionError as error:
            what = f"{self._folder / name}{', or a file in it,' * source.is_dir()}"
            raise PipelineError(
                f"{what} cannot be replaced ({error.strerror or error}), so no output was changed. "
                "If it is open, close it: in a spreadsheet, or as an array or a data set in Python "
                "(`del` it). Otherwise check that you may write there. Then run again: what is in "
                "the cache will not be computed again."
            ) from error
        self._undo.append(partial(_rename, target, source))

    def _make(self, folder: Path) -> None:
        if not folder.is_dir():
            self._make(folder.parent)
            folder.mkdir()
            self._undo.append(folder.rmdir)

    def _remove_if_empty(self, folder: Path) -> None:
        with suppress(OSError):
            if not folder.is_symlink():
                folder.rmdir()
                self._undo.append(folder.mkdir)


def _tops(names: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(name.partition("/")[0] for name in names if "/" in name))


def _rename(source: Path, target: Path) -> None:
    for pause in (*_PAUSES_S, None):
        try:
            return os.rename(source, target)
        except PermissionError:
            if pause is None:
                raise
            time.sleep(pause)
        except OSError as error:
            if error.errno != errno.EXDEV:  # An output's folder may be a link to another disk.
                raise
            shutil.move(source, target)
            break
    return None


@contextmanager
def _undisturbed() -> Iterator[None]:
    """Ctrl-C and SIGTERM take effect afterwards."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    heard: list[int] = []
    numbers = [n for n in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(n) is not None]
    before = [signal.signal(number, lambda n, _: heard.append(n)) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
    if heard:
        signal.raise_signal(heard[0])
