"""Code that has no file: a stage in a notebook's cell, or in the script that calls `run`."""

import dis
import pickle
from collections.abc import Mapping
from functools import cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any

import xxhash

from pipeline_engine.util.errors import PipelineError

MAIN = "__main__"
_BOOKKEEPING = ("__pydantic", "_abc_", "__class_vars__", "__private_attributes__", "__signature__")
_NO_CODE = ("__doc__", "__dict__", "__weakref__", "__firstlineno__", "__static_attributes__")
_NO_EFFECT = (
    "__annotat",
    "__abstractmethods__",
    "__slotnames__",
    "model_config",
    "model_post_init",
)


class LiveCode:
    """A class as it is now, with all functions and values of its notebook that it uses."""

    def __init__(self, model: type) -> None:
        self.modules: set[str] = set()
        self.reads: set[str] = set()
        self._hash = xxhash.xxh3_128()
        self._seen: dict[int, Any] = {}
        self._add(model)
        self.reads &= {"id", "name", "seed", "rank"}
        self.digest = self._hash.hexdigest()

    def _say(self, *words: object) -> None:
        self._hash.update(repr(words).encode())

    def _add(self, value: Any) -> None:
        home = getattr(value, "__module__", None)
        if isinstance(value, str | bytes | int | float | complex | None):
            self._say(value)
        elif isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            self._say(value.__name__)
        elif isinstance(value, list | tuple | Mapping):
            self._say(type(value).__name__, len(value))
            for each in value.items() if isinstance(value, Mapping) else value:
                self._add(each)
        elif isinstance(value, set | frozenset):
            self._add(sorted(value, key=repr))
        elif isinstance(value, staticmethod | classmethod):
            self._add(value.__func__)
        elif isinstance(value, property | cached_property):
            self._add(getattr(value, "fget", None) or getattr(value, "func", None))
        elif hasattr(value, "__qualname__") and isinstance(home, str) and home != MAIN:
            self.modules.add(home)
            self._say(home, value.__qualname__)
        elif id(value) in self._seen:
            self._say("again", list(self._seen).index(id(value)))
        else:
            self._seen[id(value)] = value
            self._add_own(value)

    def _add_own(self, value: Any) -> None:
        if isinstance(value, FunctionType):
            names = self._add_code(value.__code__)
            self._add(
                {name: value.__globals__[name] for name in names if name in value.__globals__}
            )
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            self._add([value.__defaults__, value.__kwdefaults__, cells])
        elif isinstance(value, type):
            self._add(value.__bases__)
            skipped = _BOOKKEEPING + _NO_CODE + _NO_EFFECT
            self._add(sorted((n, v) for n, v in vars(value).items() if not n.startswith(skipped)))
        elif hasattr(value, "__wrapped__"):  # As by `functools.cache`, or Numba.
            self._add(value.__wrapped__)
        elif type(value).__module__ == MAIN and hasattr(value, "__dict__"):
            self._add([type(value), vars(value)])
        else:
            self._add(type(value))
            self._hash.update(pickled(value))

    def _add_code(self, code: CodeType) -> list[str]:
        """Without its lines and its cell's name. Gives the global names that it uses."""
        names = []
        self._say(code.co_varnames, code.co_argcount, code.co_kwonlyargcount)
        for step in dis.get_instructions(code):
            if isinstance(step.argval, CodeType):
                names += self._add_code(step.argval)
            elif step.opname != "NOP":
                self._say(step.opname)
                self._add(step.argval if step.argval is not Ellipsis else "...")
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                names.append(step.argval)
            elif step.opname == "IMPORT_NAME":
                self.modules.add(step.argval)
            elif isinstance(step.argval, str) and step.opname in ("LOAD_ATTR", "LOAD_CONST"):
                self.reads.add(step.argval)
        return names


def pickled(value: Any) -> bytes:
    """For another process, which has none of this one's cells."""
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(value))
    except (pickle.PicklingError, TypeError, RecursionError) as error:
        raise PipelineError(
            f"a stage of this notebook or script uses something that cannot be sent to a worker "
            f"({error}). Make it inside the stage, or move the stage into a file under `plugins`."
        ) from error
