"""What a source file says, whatever its comments, docstrings and layout: its syntax tree."""

import ast
import json
import os
import warnings
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import xxhash

from pipeline_engine.util.digests import digest_of_file, digest_of_texts
from pipeline_engine.util.files import write_whole

_MOST_REMEMBERED = 1000
_WATCHED = {"id", "name", "seed", "rank"}


class Syntax(NamedTuple):
    digest: str
    imports: list[str]
    """Every name that may be a module: `from a import b` gives `a` and `a.b`."""
    reads: list[str]
    """Those of `_WATCHED` that it may take of some object."""


class SyntaxMemo:
    """Parsing would double a short run, so its results are kept, as Python keeps bytecode."""

    def __init__(self) -> None:
        folder = os.path.join(os.path.dirname(__file__), "__pycache__")
        self._path = os.path.join(folder, f"syntax-{digest_of_file(__file__)[:12]}.json")
        self._known: dict[str, Any] = {}
        self._grown = False
        with suppress(OSError, ValueError, TypeError), open(self._path, "rb") as file:
            checksum, _, content = file.read().partition(b"\n")
            if checksum == xxhash.xxh3_128_hexdigest(content).encode():
                self._known = json.loads(content)

    def of_file(self, path: str) -> Syntax:
        with open(path, "rb", buffering=0) as file:
            source = file.read()
        key = xxhash.xxh3_128_hexdigest(source)
        self._grown |= key not in self._known
        self._known[key] = found = self._known.pop(key, None) or _parse(source, key)
        return Syntax(*found)

    def save(self) -> None:
        if self._grown:
            self._grown = False
            content = json.dumps(dict(list(self._known.items())[-_MOST_REMEMBERED:])).encode()
            with suppress(OSError):
                os.makedirs(os.path.dirname(self._path), exist_ok=True)
                write_whole(
                    self._path, [xxhash.xxh3_128_hexdigest(content).encode(), b"\n", content]
                )


syntax_memo = cache(SyntaxMemo)


def _parse(source: bytes, fallback: str) -> Syntax:
    try:
        with warnings.catch_warnings(action="ignore"):
            waiting: list[Any] = [ast.parse(source)]
    except (SyntaxError, ValueError, RecursionError):  # Importing it will say what is wrong.
        return Syntax(fallback, [], [])
    words, imports, reads = [], [], set[str]()
    while waiting:
        node = waiting.pop()
        if isinstance(node, list):
            kept = [each for each in node if not _is_prose(each)]
            words.append(f"[{len(kept)}")
            waiting += kept
        elif not isinstance(node, ast.AST):
            words.append(repr(node))
        elif isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING":
            waiting.append(node.orelse)
        else:
            # Empty fields are left out, since each version of Python adds some.
            fields = {n: v for n, v in ast.iter_fields(node) if v is not None and v != []}
            words.append(" ".join([type(node).__name__, *fields]))
            waiting += fields.values()
            reads.update(_attributes(node))
            if isinstance(node, ast.Import | ast.ImportFrom):
                imports += _imported(node)
    return Syntax(digest_of_texts(*words), sorted(set(imports)), sorted(reads & _WATCHED))


def _attributes(node: ast.AST) -> list[Any]:
    if isinstance(node, ast.Attribute):
        return [node.attr]
    if isinstance(node, ast.MatchClass):
        return node.kwd_attrs
    if isinstance(node, ast.Call):
        called = getattr(node.func, "id", None) or getattr(node.func, "attr", None)
        if called in ("getattr", "attrgetter"):
            return [each.value for each in node.args if isinstance(each, ast.Constant)]
        if called in ("vars", "asdict", "astuple"):
            return list(_WATCHED)
    return []


def _is_prose(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _imported(node: ast.Import | ast.ImportFrom) -> list[str]:
    names = [alias.name for alias in node.names if alias.name != "*"]
    if isinstance(node, ast.Import):  # `import a.b` also lets the code reach `a`.
        return [name.rsplit(".", up)[0] for name in names for up in range(name.count(".") + 1)]
    package = "." * node.level + (node.module or "")
    return [package, *(package + "." * bool(node.module) + name for name in names)]
