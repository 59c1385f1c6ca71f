"""The cells of the index as values: `1` and `1.0` are one, and letter case counts."""

import ast
import json
import re
import warnings
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, WithJsonSchema

from pipeline_engine import listing

Value = Annotated[
    str,
    BeforeValidator(lambda value: str(value) if type(value) is int else value),
    WithJsonSchema({"anyOf": [{"type": kind} for kind in ("string", "number", "boolean")]}),
]
"""What a cell is compared with. From a pipeline file, a code such as 410.10 comes as written."""

JOINER = ";"
"""Between the classes of one item, in the index."""

SEPARATORS = re.compile(r"[,;+|]")
"""Between the values of a cell that holds several."""

_WHOLE_NUMBER = re.compile(r"(-?\d+)[.,]0{1,2}|(-?\d+)\.0+")
_NUMPY_TEXTS = re.compile(r"\[(\s*'[^']*')+\s*\]")


def value_of(cell: Any) -> str:
    """One spelling for each value. A missing one is empty."""
    if cell is None or cell != cell:
        return ""
    text = str(cell).strip()
    if whole := _WHOLE_NUMBER.fullmatch(text):
        return whole[1] or whole[2]
    return text.lower() if text in ("True", "False", "TRUE", "FALSE") else text


def column_named(columns: Mapping[str, NDArray[Any]], name: str) -> NDArray[Any]:
    """The column of this name, or the only one that differs from it in letter case."""
    alike = [name] if name in columns else [n for n in columns if n.casefold() == name.casefold()]
    if len(alike) != 1:
        known = listing((known for known in columns if not known.startswith("_")), 60)
        raise ValueError(
            f"there is no column `{name}`. Choose from: {known}. Others come from "
            "`input.metadata`, `input.header`, `input.pattern`, or a stage above."
        )
    return columns[alike[0]]


def distinct(column: NDArray[Any]) -> tuple[list[str], NDArray[np.intp]]:
    """The values of a column in order of appearance, and which of them each item has."""
    cells, values = column.tolist(), dict[str, int]()
    place = {cell: values.setdefault(value_of(cell), len(values)) for cell in dict.fromkeys(cells)}
    return list(values), np.fromiter(map(place.__getitem__, cells), np.intp, len(cells))


def values_in(cell: str) -> list[str]:
    """Of a Python or JSON list, the keys of a dict, or text parted by `,` `;` `+` or `|`."""
    parts: Any
    if _NUMPY_TEXTS.fullmatch(cell):  # Python would read `['a' 'b']` as `['ab']`.
        parts = cell.split("'")[1::2]
    elif cell.startswith(("[", "{", "('", '("')) or cell == "()":
        parts = _literal(cell)
    else:
        parts = SEPARATORS.split(cell)
    return [value for value in dict.fromkeys(map(value_of, parts)) if value]


def _literal(cell: str) -> list[Any]:
    try:
        try:
            parts = list(json.loads(cell))
        except json.JSONDecodeError:
            with warnings.catch_warnings(action="ignore"):
                tree: Any = ast.parse(cell, mode="eval").body
            nodes: Any = tree.keys if isinstance(tree, ast.Dict) else tree.elts
            parts = list(map(ast.literal_eval, nodes))
        if all(isinstance(part, str | int | float | None) for part in parts):
            return parts
    except (ValueError, SyntaxError, AttributeError, TypeError, RecursionError, MemoryError):
        pass
    raise ValueError(
        f"the cell `{cell[:80]}{'…' * (len(cell) > 80)}` is no flat Python or JSON list or dict. "
        "Close its brackets and quote its texts, as in `['A', 'B']`, or write `A,B`."
    )
