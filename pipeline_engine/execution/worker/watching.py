"""Hear of the files that a user's code opens in this worker."""

import os
import sys
from collections.abc import Callable, Container
from importlib.util import source_from_cache
from typing import Any

from pipeline_engine.plugins.code import is_installed


class Watcher:
    def __init__(self) -> None:
        self.is_on: Callable[[], bool] = lambda: False
        self.own_folders: tuple[str, ...] = ()
        """The run's cache and scratch."""
        self._new: set[str] = set()
        self._shared: set[str] = set()
        """What any recording's result may depend on, since a stage may keep what it has read."""
        self._hooked = False

    def start(self) -> None:
        if not self._hooked:
            self._hooked = True
            sys.addaudithook(self._hear)

    def add(self, path: str | os.PathLike[str]) -> None:
        name = os.path.abspath(path)
        if os.path.basename(os.path.dirname(name)) == "__pycache__":
            if not name.endswith(".pyc"):
                return
            name = source_from_cache(name)
        if not (is_installed(name) or name.startswith(self.own_folders) or name in sys.path):
            self._new.add(name)

    def used_for(self, id: str, declared: Container[str]) -> set[str]:
        """After a stage is done with a recording. A file with its name is taken to be its alone."""
        new, self._new = self._new, set()
        name = id.rpartition("/")[2]
        own = {path for path in new if _is_named(path, name)}
        self._shared |= new - own
        return {path for path in own | self._shared if path not in declared}

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and self.is_on():
            path, _, flags = arguments
            if not isinstance(path, int) and not flags & (os.O_WRONLY | os.O_RDWR):
                self.add(os.fsdecode(path))


def _is_named(path: str, name: str) -> bool:
    folder, file = os.path.split(path)
    stem = os.path.splitext(file)[0]
    marks = ("-", "_", ".", " ")
    return bool(name) and (
        name in (stem, os.path.basename(folder))
        or stem.endswith(tuple(mark + name for mark in marks))
        or stem.startswith(tuple(name + mark for mark in marks))
    )


WATCHER = Watcher()
