"""Class labels from a column of the index."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from pipeline_engine import ColumnStage, Context, Flow, Labels, Measures, Target, warn
from stages.labels.cells import JOINER, SEPARATORS, column_named, distinct, value_of, values_in
from stages.labels.classes import (
    NO_CLASS,
    Classes,
    described,
    in_order,
    numbers_of,
    shown,
    warn_of_unused,
)
from stages.labels.lookup import Lookup


class Label(ColumnStage):
    """Class labels: give each item a one-hot or multi-hot target, from a column of the index.

    The target is float32, with a number for each class, in the order of `classes`. The index gets
    a column named after the stage's id, with the classes joined by `;`. Letter case counts, and
    `1` and `1.0` are one value. Values of no class are counted.
    """

    use: Literal["label"]
    column: str = Field("type", description="The column of the index that holds the values.")
    classes: Classes = Field(
        description="In order: a list of values, or a mapping from class to values, such as "
        "`{N: [N, L, R], V: [V, E]}`. With `multi`, `a|b` in the list is one class of two values."
    )
    table: Lookup | None = Field(
        None,
        description="`{path, column}`: each value is first looked up in the table's first column, "
        "and replaced by this one. A value that the table lacks has no class.",
    )
    multi: bool = Field(
        False,
        description="A cell holds several values: a Python or JSON list, the keys of a dict, or "
        "text parted by `,` `;` `+` or `|`.",
    )
    unlabelled: Literal["drop", "keep"] = Field(
        "drop", description="What becomes of an item of no class. Kept, its target is all zeros."
    )

    @model_validator(mode="after")
    def _one_class_for_a_value(self) -> "Label":
        self._numbers()
        return self

    @property
    def reads_columns(self) -> tuple[str, ...]:
        return (self.column,)

    @property
    def target(self) -> Target:
        return Target(tuple(self.classes))

    def check_flow(self, flow: Flow) -> Flow:
        if flow.mixed:
            raise ValueError(
                "its items have been mixed with others, whose labels it cannot see. Move it above "
                "the stage with `mixup` or `cutmix`, which then mixes the targets too"
            )
        return flow

    def check_file(self, path: Path) -> None:
        if self.table:
            self.table.read(path)

    def label(self, columns: Mapping[str, NDArray[Any]], context: Context) -> Labels:
        cells, which = distinct(column_named(columns, self.column))
        table = self.table.read(context.path(self.table.path)) if self.table else None
        numbers, names = self._numbers(), list(self.classes)
        hot = np.zeros((len(cells), len(names)), bool)
        for cell, own, count in zip(cells, hot, np.bincount(which).tolist(), strict=True):
            others = {}
            for value in self._values(cell, numbers if table is None else table):
                new = value if table is None else table.get(value)
                if new in numbers:
                    own[numbers[new]] = True
                else:
                    others[shown(new or value)] = count
            context.tally({NO_CLASS + value: count for value, count in others.items()})
            if self.unlabelled == "drop" and not own.any():
                value = "" if self.multi else f" ({next(iter(others))})"
                context.set_aside(f"has no class{value}", count)
        texts = np.array([JOINER.join(np.array(names)[own]) for own in hot], object)
        hot = hot[which]
        context.tally({n: sum for n, sum in zip(names, hot.sum(axis=0), strict=True) if sum})
        keep = np.asarray(hot.any(axis=1)) if self.unlabelled == "drop" else None
        return Labels(keep, texts[which], hot.astype(np.float32))

    def pool(self, sums: Mapping[str, float]) -> Measures:
        return in_order(self.classes, sums)

    def review(self, sums: Mapping[str, float]) -> None:
        warn_of_unused(list(self.classes), sums, "item")
        if set(sums) == {NO_CLASS + shown("")} and not self.table:
            warn(f"`{self.column}` is empty for every item. Set `column` to that of the labels.")

    def methods(self) -> str:
        table = self.table
        through = f", looked up as `{table.column}` in {Path(table.path).name}" if table else ""
        rest = "were left out" if self.unlabelled == "drop" else "were kept, with a target of zeros"
        return (
            f"Items were labelled by `{self.column}`{through}, with "
            f"{'any' if self.multi else 'one'} of the classes {described(self.classes)}. "
            f"Those of no class {rest}."
        )

    def _numbers(self) -> dict[str, int]:
        return numbers_of(self.classes, "|" if self.multi else None)

    def _values(self, cell: str, known: Mapping[str, Any]) -> list[str]:
        if cell in known:
            return [cell]
        if self.multi:
            try:
                return values_in(cell) or [""]
            except ValueError as error:
                raise ValueError(f"column `{self.column}`: {error}") from None
        if len(cell) > 2 and cell[0] + cell[-1] in ("[]", "{}") and ("'" in cell or '"' in cell):
            raise ValueError(
                f"column `{self.column}`: the cell `{cell[:80]}` is a list of values. "
                "Set `multi: true`."
            )
        if any(value_of(part) in known for part in SEPARATORS.split(cell) if part.strip()):
            warn(
                f"column `{self.column}` has cells of several values, which are taken as one, of "
                "no class. Set `multi: true`, or list such cells whole under `classes`."
            )
        return [cell]
