"""The source files and libraries that a module stands on, found without importing them."""

import os
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from importlib.util import find_spec

from pipeline_engine import _HOMES
from pipeline_engine.plugins.cells import MAIN, LiveCode
from pipeline_engine.plugins.syntax import syntax_memo
from pipeline_engine.util.digests import digest_of, digest_of_file, digest_of_texts

STAGES_GROUP, FORMATS_GROUP = "cardiopipe.stages", "cardiopipe.formats"

_ENGINE_FOLDER = os.path.dirname(os.path.dirname(__file__)) + os.sep
_NOT_NUMERIC = {"annotated_types", "pydantic", "pydantic_core", "typing_extensions", "xxhash"}
_DISTRIBUTIONS = {"pywt": ("pywavelets",), "numba": ("numba", "llvmlite")}


@dataclass(frozen=True)
class Code:
    digest: str
    """Of the files' syntax trees, wherever they lie."""
    libraries: dict[str, str]
    files: tuple[str, ...]
    reads: frozenset[str]
    """Of `id`, `name`, `seed` and `rank`: what it may look at, and must then be in the key."""

    @property
    def reads_id(self) -> bool:
        return "id" in self.reads

    @property
    def key(self) -> str:
        return digest_of([self.digest, self.libraries])


class CodeScanner:
    """Follows imports from file to file. It remembers what it read, so make one for each run."""

    def __init__(self) -> None:
        self._scanned: dict[str, tuple[str, set[str], set[str]]] = {}
        self._reads: dict[str, list[str]] = {}
        self._roots: dict[str, str | None] = {}

    def of_modules(self, *modules: str) -> Code:
        return self.of_files(self._files_of(modules))

    def _files_of(self, modules: Iterable[str]) -> Iterator[str]:
        for name in modules:
            if not (files := self._locate(name)):  # Or a wrong name would digest nothing.
                raise ModuleNotFoundError(f"the source of the module `{name}` cannot be found.")
            yield from files

    def of_class(self, model: type, *modules: str) -> Code:
        """With the `data_files` of it and its bases, each beside the class that names them."""
        if model.__module__ == MAIN:
            return self._of_cell(model, *modules)
        data = [
            os.path.join(os.path.dirname(_source_of(owner)), name)
            for owner in model.__mro__
            for name in vars(owner).get("data_files", ())
        ]
        return self.of_files([_source_of(model), *self._files_of(modules)], data)

    def _of_cell(self, model: type, *modules: str) -> Code:
        """A class of a notebook or a script has no file of its own."""
        live = LiveCode(model)
        own = {name for name in live.modules if self._root(name.partition(".")[0])}
        code = self.of_files(
            [*self._files_of(modules), *(f for name in own for f in self._locate(name))]
        )
        tops = {name.partition(".")[0] for name in live.modules - own} - sys.stdlib_module_names
        libraries = {n: v for top in sorted(tops - _NOT_NUMERIC) for n, v in _versions(top).items()}
        digest = digest_of_texts(code.digest, live.digest)
        return Code(digest, code.libraries | libraries, code.files, code.reads | live.reads)

    def of_files(self, sources: Iterable[str], data: Iterable[str] = ()) -> Code:
        digests: dict[str, str] = {}
        libraries: set[str] = set()
        waiting = list(sources)
        while waiting:
            path = waiting.pop()
            if path not in digests:
                digests[path], imported, foreign = self._scan(path)
                waiting.extend(imported)
                libraries |= foreign
        syntax_memo().save()
        return Code(
            digest_of_texts(*sorted(digests.values()), *map(digest_of_file, data)),
            {name: v for module in sorted(libraries) for name, v in _versions(module).items()},
            tuple(sorted(digests)),
            frozenset(name for path in digests for name in self._reads[path]),
        )

    def _scan(self, path: str) -> tuple[str, set[str], set[str]]:
        """A file's digest, the source files that it imports, and the libraries."""
        if path not in self._scanned:
            syntax = syntax_memo().of_file(path)
            self._reads[path] = [] if path.startswith(_ENGINE_FOLDER) else syntax.reads
            files, libraries = set(), set()
            for module in syntax.imports:
                top = module.partition(".")[0]
                if not top:
                    files.update(_relative(path, module))
                elif self._root(top):
                    files.update(self._locate(module))
                elif top not in sys.stdlib_module_names and top not in _NOT_NUMERIC:
                    libraries.add(top)
            self._scanned[path] = syntax.digest, files, libraries
        return self._scanned[path]

    def _locate(self, module: str) -> list[str]:
        top, *rest = module.split(".")
        root = self._root(top)
        # The engine's front page leads to all of it, so each of its names is followed by itself.
        if top == "pipeline_engine" and rest and rest[0] in _HOMES:
            rest = _HOMES[rest[0]].split(".")
        if root is None or module == "pipeline_engine":
            return []
        return _files_at(os.path.join(root, *rest))

    def _root(self, top: str) -> str | None:
        """Where a top-level module's source is. None for a library, whose version stands for it."""
        if top not in self._roots:
            self._roots[top] = None
            try:
                spec = None if top in sys.stdlib_module_names else find_spec(top)
            except (ImportError, ValueError):
                spec = None
            if spec:
                folder = next(iter(spec.submodule_search_locations or ()), None)
                root = folder or (spec.origin or "").removesuffix(".py")
                installed = os.path.basename(os.path.dirname(root)).endswith("-packages")
                if not installed or top in _stage_packages():
                    self._roots[top] = root
        return self._roots[top]


def _source_of(model: type) -> str:
    return str(sys.modules[model.__module__].__file__)


def _relative(importer: str, module: str) -> list[str]:
    name = module.lstrip(".")
    up = [os.pardir] * (len(module) - len(name))
    return _files_at(os.path.normpath(os.path.join(importer, *up, *name.split("."))))


def _files_at(stem: str) -> list[str]:
    return [p for p in (stem + ".py", os.path.join(stem, "__init__.py")) if os.path.isfile(p)]


def entry_point_modules(group: str | None = None) -> tuple[str, ...]:
    """The installed modules that define stages, ours among them, or formats."""
    return tuple(sorted({e.module for e in _entry_points() if group in (None, e.group)}))


@cache
def _entry_points() -> list[metadata.EntryPoint]:
    every = (entry for package in metadata.distributions() for entry in package.entry_points)
    return [entry for entry in every if entry.group in (STAGES_GROUP, FORMATS_GROUP)]


def is_ours(model: type) -> bool:
    """Whether a stage is built in, and so known to declare all that it reads."""
    return hasattr(sys.modules.get(model.__module__.partition(".")[0]), "RESERVED_NAMES")


def is_installed(path: str) -> bool:
    """Whether a file belongs to Python, a library, the system or this product: to no user."""
    return path.startswith(_installed_folders())


@cache
def _installed_folders() -> tuple[str, ...]:
    import site
    import sysconfig

    ours = [
        m.__path__[0]
        for m in list(sys.modules.values())
        if "RESERVED_NAMES" in getattr(m, "__dict__", ())
    ]
    python = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    system = ["/dev", "/proc", "/sys", "/etc", "/usr/lib", "/usr/share"]
    return tuple(os.path.join(folder, "") for folder in (_ENGINE_FOLDER, *ours, *python, *system))


def own_version() -> str:
    return _installed().get("cardiopipe", "unknown")


def _stage_packages() -> set[str]:
    return {"pipeline_engine", *(module.partition(".")[0] for module in entry_point_modules())}


def _versions(module: str) -> dict[str, str]:
    """The versions of the distributions behind a top-level module."""
    known = _installed()
    names = _DISTRIBUTIONS.get(module, (module.lower(),))
    if names[0] in known:
        return {name: known[name] for name in names if name in known}
    if module.isidentifier() and module != "__main__" and find_spec(module):
        return {n.lower(): metadata.version(n) for n in _distributions_by_module().get(module, ())}
    return {}


_distributions_by_module = cache(metadata.packages_distributions)


def _installed() -> dict[str, str]:
    """From the names of `.dist-info` folders: reading their metadata would double a short run."""
    versions: dict[str, str] = {}
    for folder in reversed(sys.path):
        if os.path.isdir(folder):
            versions |= _installed_in(folder, os.stat(folder).st_mtime_ns)
    return versions


@cache
def _installed_in(folder: str, as_of: int) -> dict[str, str]:
    names = [n.removesuffix(".dist-info") for n in os.listdir(folder) if n.endswith(".dist-info")]
    return {name.rpartition("-")[0].lower(): name.rpartition("-")[2] for name in names}
