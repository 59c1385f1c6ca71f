"""Find stages and formats: through entry points, and in a pipeline file's `plugins`."""

import inspect
import os
import re
import sys
import traceback
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from importlib.util import find_spec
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
    entry_point_modules,
)
from pipeline_engine.plugins.loading import PLUGIN_PREFIX, import_file, import_fresh, plugin_file
from pipeline_engine.plugins.search import fitting
from pipeline_engine.util.errors import PipelineError, did_you_mean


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
                self.families[name] = "plugin" if family.startswith(PLUGIN_PREFIX) else family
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
        if found := fitting(wrong, self.stages)[:4]:
            return f"Did you mean {' or '.join(f'`{name}`' for name in found)}?"
        return did_you_mean(wrong, self.stages) or (
            "`run-pipeline stages` lists all, and `run-pipeline stages WORD` those that fit."
        )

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
        cells = ModuleType(PLUGIN_PREFIX)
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
            module = import_file(path) if path else import_fresh(plugin)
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
