"""Import a user's plugin files and modules, and never keep an edited one."""

import os
import sys
from collections.abc import Collection, Sequence
from contextlib import suppress
from importlib import import_module, invalidate_caches
from importlib.util import cache_from_source, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

from pipeline_engine.plugins.cells import MAIN
from pipeline_engine.plugins.code import (
    CodeScanner,
    entry_point_modules,
)
from pipeline_engine.util.digests import digest_of_file

PLUGIN_PREFIX = "pipeline_plugin_"
# Each plugin file that this process has run: its module, the code's digest and its source files.
_loaded: dict[str, tuple[ModuleType, str, tuple[str, ...]]] = {}
_module_digests: dict[str, str] = {}


def plugin_file(plugin: str, folder: Path) -> str | None:
    """The file that an entry of `plugins` names, or None if it names an installed module."""
    path = os.path.abspath(folder / Path(plugin).expanduser())
    if plugin.endswith(".py"):
        return path
    beside = os.path.abspath(folder.joinpath(*plugin.split(".")))
    candidates = (beside + ".py", os.path.join(beside, "__init__.py"))
    return next((file for file in candidates if os.path.isfile(file)), None)


def forget_other_plugins(plugins: Sequence[str], folder: Path) -> None:
    """Unload plugin files that were edited or belong to another pipeline, with their helpers.

    A notebook or a cluster's worker outlives many edits, and must never run yesterday's code.
    """
    wanted = {plugin_file(plugin, folder) for plugin in plugins}
    if all(path in wanted and _digest(path) == old for path, (_, old, _) in _loaded.items()):
        return
    _unload(plugin_sources())
    for path in _loaded:
        with suppress(ValueError):
            sys.path.remove(_import_root(path))
    _loaded.clear()


def plugin_sources() -> set[str]:
    """The source files of all plugins that this process has loaded."""
    return {file for _, _, files in _loaded.values() for file in files}


def _unload(files: Collection[str]) -> None:
    installed = {"pipeline_engine", MAIN, *(n.partition(".")[0] for n in entry_point_modules())}
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if file in files and name.partition(".")[0] not in installed:
            del sys.modules[name]


def _load_anew(files: Collection[str]) -> None:
    """Someone else may have imported these before they were edited."""
    _unload(set(files) - plugin_sources())
    for source in files:
        _drop_stale_bytecode(source)


def import_fresh(name: str) -> ModuleType:
    """A module that is not installed may be edited like any plugin's file."""
    with suppress(ModuleNotFoundError):
        code = CodeScanner().of_modules(name)
        if _module_digests.get(name) != code.digest:
            _load_anew(code.files)
            _module_digests[name] = code.digest
    return import_module(name)


def _digest(path: str) -> str | None:
    return CodeScanner().of_files([path]).digest if os.path.isfile(path) else None


def _import_root(path: str) -> str:
    folder, name = os.path.split(path)
    return os.path.dirname(folder) if name == "__init__.py" else folder


def import_file(path: str) -> ModuleType:
    if path not in _loaded:
        sys.path.append(_import_root(path))  # For its helpers. Last, so that it shadows nothing.
        invalidate_caches()
        files = CodeScanner().of_files([path]).files
        _load_anew(files)
        stem = Path(path.removesuffix(os.sep + "__init__.py")).stem.replace(".", "_")
        name = f"{PLUGIN_PREFIX}{stem}_{digest_of_file(path)[:8]}"
        spec = spec_from_file_location(name, path)
        assert spec and spec.loader
        module = sys.modules[name] = module_from_spec(spec)
        _loaded[path] = module, "not loaded", files
        spec.loader.exec_module(module)
        code = CodeScanner().of_files([path])  # Again: it may have added to `sys.path`.
        _loaded[path] = module, code.digest, code.files
    return _loaded[path][0]


def _drop_stale_bytecode(source: str) -> None:
    """Python would miss an edit that keeps the size and falls within the same second."""
    with suppress(OSError):
        compiled = cache_from_source(source)
        if os.stat(compiled).st_mtime_ns <= os.stat(source).st_ctime_ns:
            os.unlink(compiled)
