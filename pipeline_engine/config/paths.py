"""Paths in the document: `${env:NAME}`, and the folder that each counts from."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from pipeline_engine.config.document import Fault, Value

_ENVIRONMENT = re.compile(r"\$\{env:\s*([^,{}]*?)\s*(?:,\s*([^{}]*?)\s*)?\}")


class Paths:
    def __init__(self, folder: Path, faults: list[Fault]) -> None:
        self._folder, self._faults = os.path.abspath(folder), faults
        self.written: dict[str, str] = {}
        """For each path that the environment has a part in: how the file writes it."""

    def resolve(self, node: Value) -> bool:
        """Spell a path, or a list of them, from the pipeline file. Gives whether any changed."""
        changed = False
        for each in node.children() or [node]:
            if isinstance(each.content, str) or (each.spelling and each.folders):
                written = each.spelling or each.content
                text = _ENVIRONMENT.sub(lambda use, at=each: self._lookup(use, at), written)  # type: ignore[misc]
                path = self._rebased(text, each.folders)
                if text != written:
                    self.written[path] = self._with_rebased_default(written, each.folders)
                changed |= path != written
                each.content, each.spelling, each.folders = path, None, ()
        return changed

    def resolve_below(self, node: Value) -> None:
        """All that stand under a key `path`."""
        for each in list(node.walk()):
            if path := each.get("path"):
                self.resolve(path)

    def refuse_elsewhere(self, root: Value) -> None:
        """Once all paths are resolved."""
        for node in _texts(root.without(("vars", "sweep"))) if root.get("vars") else ():
            if use := _ENVIRONMENT.search(node.content):
                message = (
                    f"`{use[0]}` is allowed only in paths, so that no machine changes a result. "
                    "Write the value, or give it with `--set`."
                )
                self._faults.append(Fault(node.place, message))

    def _lookup(self, use: re.Match[str], at: Value) -> str:
        value = os.environ.get(use[1]) or use[2]
        if value is None:
            message = (
                f"the environment variable {use[1]} is not set. Set it, or give a default: "
                f"`${{env:{use[1]}, data}}`."
            )
            self._faults.append(Fault(at.place, message))
        return value or use[1]

    def _rebased(self, path: str, folders: tuple[str, ...]) -> str:
        if not folders or os.path.isabs(os.path.expanduser(path)):
            return path
        *shipped, own = folders
        if found := next((f for f in shipped if os.path.isfile(os.path.join(f, path))), None):
            return os.path.join(found, path)
        if own == self._folder:
            return path
        try:
            return Path(os.path.relpath(os.path.join(own, path), self._folder)).as_posix()
        except ValueError:  # It is on another drive.
            return os.path.join(own, path)

    def _with_rebased_default(self, written: str, folders: tuple[str, ...]) -> str:
        use = _ENVIRONMENT.match(written)
        if not (use and use[2]):
            return written
        return written[: use.start(2)] + self._rebased(use[2], folders) + written[use.end(2) :]


def _texts(node: Value) -> Iterator[Value]:
    return (each for each in node.walk() if isinstance(each.content, str))
