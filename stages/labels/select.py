"""Inclusion and exclusion criteria, on the columns of the index."""

import math
import re
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from pipeline_engine import ColumnStage, Context, Flow, Labels, OnlySplit, Parameters, listing, warn
from stages.common.criteria import listed
from stages.labels.cells import JOINER, Value, column_named, distinct, value_of

_MISSING = ("", "na", "n/a", "#n/a", "<na>", "null", "none", "unknown", "?", ".", "-")
_DECIMAL_COMMA = re.compile(r"-?\d+,\d{1,2}|-?0,\d+")


class Range(Parameters):
    """Numbers from `min` to `max`, both included. An empty cell lies in no range."""

    min: float | None = Field(None, description="The lowest value, in the column's unit.")
    max: float | None = Field(None, description="The highest value, in the column's unit.")

    @model_validator(mode="after")
    def _holds_a_number(self) -> "Range":
        if self.min is None and self.max is None:
            raise ValueError("give `min`, `max` or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"`min` is {self.min:g}, above `max`. Swap them")
        return self

    def holds(self, numbers: NDArray[Any]) -> NDArray[np.bool_]:
        """Which of them lie in it."""
        low = -np.inf if self.min is None else self.min
        return (numbers >= low) & (numbers <= (np.inf if self.max is None else self.max))

    def __str__(self) -> str:
        limits = (("at least", self.min), ("at most", self.max))
        return " and ".join(f"{word} {limit:.12g}" for word, limit in limits if limit is not None)


Criterion = Value | list[Value | None] | Range | None


class Select(ColumnStage):
    """Inclusion and exclusion criteria: keep or drop items by their columns of the index.

    A criterion is a value, a list of values, or `{min, max}`, and all of one mapping must hold.
    Letter case counts, `1` and `1.0` are one value, and `null` is an empty cell. An item with
    several classes matches each of them. What is dropped is counted, and has no say in a fitted
    stage below.
    """

    use: Literal["select"]
    keep: dict[str, Criterion] | None = Field(
        None, description="Keep only such items: `{label: [N, V], age: {min: 18}}`."
    )
    drop: dict[str, Criterion] | None = Field(
        None, description="Drop such items, also if `keep` holds."
    )
    split: OnlySplit = Field(None, description="Only in this split. Default: in all.")

    @model_validator(mode="after")
    def _has_criteria(self) -> "Select":
        if not (self.keep or self.drop) or {} in (self.keep, self.drop):
            raise ValueError("give `keep` or `drop` a criterion, as in `keep: {age: {min: 18}}`")
        for column, criterion in self._criteria():
            if criterion == []:
                raise ValueError(f"the list for `{column}` is empty, so no item can match")
        return self

    @property
    def reads_columns(self) -> tuple[str, ...]:
        return tuple(column for column, _ in self._criteria())

    def check_flow(self, flow: Flow) -> Flow:
        for column, criterion in self._criteria():
            target = flow.targets.get(column)
            if target and not target.per_sample and not isinstance(criterion, Range):
                known = {"", *map(value_of, target.classes)}
                for value in map(value_of, listed(criterion)):
                    if not known.issuperset(map(value_of, value.split(JOINER))):
                        classes = listing(target.classes, 40)
                        raise ValueError(
                            f"`{column}` has no class `{value}`. Choose from: {classes}"
                        )
        return flow

    def label(self, columns: Mapping[str, NDArray[Any]], context: Context) -> Labels:
        keep = np.ones(len(columns["record"]), bool)
        for column, criterion in (self.keep or {}).items():
            holds = _holds(columns, column, criterion)
            context.set_aside(f"`{column}` is not {_said(criterion)}", int((keep & ~holds).sum()))
            keep &= holds
        if self.drop:
            holds = np.logical_and.reduce([_holds(columns, *each) for each in self.drop.items()])
            context.set_aside(_all_said(self.drop, "is"), int((keep & holds).sum()))
            keep &= ~holds
        return Labels(keep)

    def methods(self) -> str:
        items = "Items" if self.split in (None, "all") else f"Items of the split `{self.split}`"
        return " ".join(
            f"{items} were {fate} if {_all_said(criteria, 'was')}."
            for fate, criteria in (("kept only", self.keep), ("left out", self.drop))
            if criteria
        )

    def _criteria(self) -> list[tuple[str, Criterion]]:
        return [*(self.keep or {}).items(), *(self.drop or {}).items()]


def _holds(
    columns: Mapping[str, NDArray[Any]], name: str, criterion: Criterion
) -> NDArray[np.bool_]:
    column = column_named(columns, name)
    if isinstance(criterion, Range) and column.dtype != object:
        return criterion.holds(column)
    cells, which = distinct(column)
    if isinstance(criterion, Range):
        return criterion.holds(np.array([_number(cell, name) for cell in cells]))[which]
    wanted = set(map(value_of, listed(criterion)))
    found = [not wanted.isdisjoint([cell, *map(value_of, cell.split(JOINER))]) for cell in cells]
    return np.array(found, bool)[which]


def _number(cell: str, column: str) -> float:
    try:
        return float(cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell)
    except ValueError:
        if cell.casefold() not in _MISSING:
            warn(f"`{column}` is `{cell}`, which is no number, and so lies in no range.")
        return math.nan


def _said(criterion: Criterion) -> str:
    if isinstance(criterion, Range):
        return str(criterion)
    *others, last = (value or "empty" for value in listed(criterion))
    return f"{listing(others)} or {last}" if others else last


def _all_said(criteria: Mapping[str, Criterion], verb: str) -> str:
    return " and ".join(f"`{column}` {verb} {_said(each)}" for column, each in criteria.items())
