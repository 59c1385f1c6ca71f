"""Find stages and formats: through entry points, and in a pipeline file's `plugins`."""

import inspect
import os
import re
import sys
import traceback
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from importlib import import_module, invalidate_caches
from importlib.util import cache_from_source, find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from pipeline_engine.core.stage import Simulator, Stage
from pipeline_engine.formats.reading import BUILT_IN_READERS, Reader
from pipeline_engine.formats.writing import BUILT_IN_WRITERS, Writer
from pipeline_engine.plugins.cells import MAIN
from pipeline_engine.plugins.code import (
    FORMATS_GROUP,
    STAGES_GROUP,
    CodeScanner,
    entry_point_modules,
)
from pipeline_engine.plugins.search import fitting
from pipeline_engine.util.digests import digest_of_file
from pipeline_engine.util.errors import PipelineError, suggestion

_PLUGIN = "pipeline_plugin_"
# Each plugin file that this process has run: its module, the code's digest and its source files.
_loaded: dict[str, tuple[ModuleType, str, tuple[str, ...]]] = {}
_module_digests: dict[str, str] = {}


@dataclass
class Registry:
    stages: dict[str, type[Stage]] = field(default_factory=dict)
    simulators: dict[str, type[Simulator]] = field(default_factory=dict)
    families: dict[str, str] = field(default_factory=dict)
    """For each stage: the module, or the plugin file, that offers it."""
    readers: dict[str, type[Reader]] = field(default_factory=dict)
    _writers: dict[str, type[Writer]] = field(default_factory=dict)

    @classmethod
    def installed(cls) -> "Registry":
        """The stages and formats of all installed packages."""
        registry = cls()
        registry.add_formats()
        registry.add_installed()
        return registry

    def add_installed(self, mentioning: Collection[str] | None = None) -> None:
        """With `mentioning`, only the modules whose source holds one of these words.

        That is a guess at where the stages of those names are, which spares a run most imports.
        """
        self._add_packages(entry_point_modules(STAGES_GROUP), mentioning)
        if mentioning is None:
            self.add_cells()

    def _add_packages(
        self, names: Sequence[str], mentioning: Collection[str] | None = None
    ) -> None:
        for name in names:
            try:
                if mentioning is None or _mentions(name, mentioning):
                    self.add(import_module(name))
            except Exception as error:
                if hiding := _file_hiding(name):
                    raise PipelineError(
                        f"{hiding} hides the installed package `{name.partition('.')[0]}`, since "
                        "Python looks there first. Rename it."
                    ) from error
                raise PipelineError(
                    f"the installed stage package `{name}` cannot be loaded: {error} "
                    "Upgrade or uninstall it."
                ) from error

    def add(self, module: ModuleType) -> int:
        """Take the stages, simulators and formats in a module's namespace. Gives how many."""
        found = 0
        for model in list(vars(module).values()):
            if not (
                inspect.isclass(model) and issubclass(model, Stage | Simulator | Reader | Writer)
            ):
                continue
            is_stage = issubclass(model, Stage | Simulator)
            if not (name := model.stage_name() if is_stage else model.format_name()):  # type: ignore[union-attr]
                continue
            if inspect.isabstract(model):
                missing = ", ".join(sorted(model.__abstractmethods__))
                kind = "stage" if is_stage else "format"
                raise ValueError(f"{kind} `{name}` lacks the method `{missing}`. Define it.")
            found += 1
            if self._enter(name, model) and is_stage:
                family = module.__name__.rpartition(".")[2]
                self.families[name] = "plugin" if family.startswith(_PLUGIN) else family
        return found

    def _enter(self, name: str, model: Any) -> bool:
        """Whether the name is new, or has changed hands."""
        kinds = {
            Stage: self.stages,
            Simulator: self.simulators,
            Reader: self.readers,
            Writer: self._writers,
        }
        known: Any = next(known for base, known in kinds.items() if issubclass(model, base))
        if name in known and (known[name] is model or _gives_way(model, name)):
            return False
        if name in known and not _gives_way(known[name], name):
            kind, key = (
                ("stage", "use") if issubclass(model, Stage | Simulator) else ("format", "format")
            )
            raise ValueError(
                f"there is a {kind} `{name}` already, in {known[name].__module__}. "
                f"Give {model.__name__} another `{key}`."
            )
        known[name] = model
        return True

    def add_formats(self) -> None:
        """The built-in readers, and all formats of installed packages."""
        for name in BUILT_IN_READERS:
            self.add(import_module(f"pipeline_engine.readers.{name}"))
        self._add_packages(entry_point_modules(FORMATS_GROUP))

    def mend_for(self, wrong: str) -> str:
        """For a `use` that names no stage."""
        close, found = suggestion(wrong, self.stages), fitting(wrong, self.stages)[:4]
        if close.startswith("Did") and not found:
            return close
        if not found:
            return "`run-pipeline stages` lists all, and `run-pipeline stages WORD` those that fit."
        return f"Did you mean {' or '.join(f'`{name}`' for name in found)}?"

    @property
    def writer_names(self) -> list[str]:
        return list(BUILT_IN_WRITERS | self._writers)

    def writer(self, name: str) -> type[Writer]:
        """One of `writer_names`."""
        if name not in self._writers:
            self.add(import_module(BUILT_IN_WRITERS[name]))
        return self._writers[name]

    def add_cells(self) -> None:
        """What the notebook or script that calls `run` has defined."""
        cells = ModuleType(_PLUGIN)
        for name, model in vars(sys.modules[MAIN]).items():
            if inspect.isclass(model) and model.__module__ == MAIN:
                setattr(cells, name, model)
        self.add(cells)

    def add_plugin(self, plugin: str, folder: Path) -> None:
        """Load a Python file or a module. Whatever goes wrong in it becomes a `ValueError`."""
        if plugin == MAIN:
            self.add_cells()
            return
        path = plugin_file(plugin, folder)
        if path and not os.path.isfile(path):
            raise ValueError(f"there is no file {path}. Paths count from the pipeline file.")
        try:
            module = _import_file(path) if path else _import_module(plugin)
        except (Exception, SystemExit) as error:
            frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == path]
            line = f" at line {frames[-1].lineno}" if frames else ""
            raise ValueError(f"it fails{line} with {type(error).__name__}: {error}") from error
        if not self.add(module):
            raise ValueError(
                'it defines no stage. A stage is a subclass of `Stage` with `use: Literal["name"]`.'
            )


def _gives_way(model: type, name: str) -> bool:
    """A user's stage or format may be older than ours of its name, and then keeps that name."""
    package = model.__module__.partition(".")[0]
    reserved = getattr(sys.modules.get(package), "RESERVED_NAMES", None)
    return package == "pipeline_engine" or (reserved is not None and name not in reserved)


def _file_hiding(module: str) -> str | None:
    """A user's own module or folder that has the name of an installed package."""
    spec = find_spec(module.partition(".")[0])
    where = spec and (next(iter(spec.submodule_search_locations or ()), None) or spec.origin)
    if not where:
        return None
    inner = os.path.join(where, *module.split(".")[1:])
    return (
        where
        if "." in module and not (os.path.isdir(inner) or os.path.isfile(f"{inner}.py"))
        else None
    )


def _mentions(module: str, words: Collection[str]) -> bool:
    spec = find_spec(module)
    if not (spec and spec.origin and spec.origin.endswith(".py")):
        return True
    return not set(re.findall(r"\w+", Path(spec.origin).read_text("latin-1"))).isdisjoint(words)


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


def _import_module(name: str) -> ModuleType:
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


def _import_file(path: str) -> ModuleType:
    if path not in _loaded:
        sys.path.append(_import_root(path))  # For its helpers. Last, so that it shadows nothing.
        invalidate_caches()
        files = CodeScanner().of_files([path]).files
        _load_anew(files)
        stem = Path(path.removesuffix(os.sep + "__init__.py")).stem.replace(".", "_")
        name = f"{_PLUGIN}{stem}_{digest_of_file(path)[:8]}"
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
