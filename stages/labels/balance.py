"""Random undersampling and oversampling, exact over a whole split.

Every item draws a lot. Of each class, those with the lowest lots are kept, or get one copy more.
So a threshold is all that recordings must share, and new data changes the fate of few old items.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from pipeline_engine import (
    ColumnStage,
    Context,
    Labels,
    OnlySplit,
    Summary,
    random_stream,
    warn,
)
from stages.labels.cells import JOINER, column_named, distinct
from stages.labels.classes import shown


class Balance(ColumnStage):
    """Class balancing: drop or repeat random items, until the classes of a split are even.

    Afterwards the commonest class has at most `ratio` times the items of the rarest. Items without
    a value are a class too. A repeated item is a view, so a later `augment` makes each copy differ.
    """

    use: Literal["balance"]
    column: str = Field("label", description="The column of the index that holds the classes.")
    method: Literal["undersample", "oversample"] = Field(
        "undersample",
        description="Drop items of common classes, or repeat those of rare ones, each as often as "
        "the next to within one.",
    )
    ratio: float = Field(
        1, ge=1, description="The most items of a class for each item of the rarest."
    )
    split: OnlySplit = Field("train", description="The split to balance, or `all` as one.")

    random: ClassVar[bool] = True
    counts_first: ClassVar[bool] = True

    @property
    def reads_columns(self) -> tuple[str, ...]:
        return (self.column,)

    @property
    def gives(self) -> Literal["items", "views"]:  # type: ignore[override]
        return "views" if self.method == "oversample" else "items"

    def summarize_columns(self, columns: Mapping[str, NDArray[Any]], context: Context) -> Summary:
        classes, which = distinct(column_named(columns, self.column))
        return {"classes": np.array(classes, str), "which": which, "lots": _lots(columns, context)}

    def learn(self, summaries: Sequence[Summary]) -> dict[str, tuple[int, float]]:
        """For each class: the copies of every item, and the lot below which there is one more."""
        parts: dict[str, list[NDArray[np.float64]]] = {}
        for summary in filter(None, summaries):
            for number, name in enumerate(summary["classes"].tolist()):
                parts.setdefault(name, []).append(summary["lots"][summary["which"] == number])
        lots = {name: np.concatenate(own) for name, own in sorted(parts.items())}
        self._check_classes(list(lots))
        counts, ratio = [len(own) for own in lots.values()], Fraction(str(self.ratio))
        learned = {}
        for name, own in lots.items():
            if self.method == "undersample":
                wanted = min(len(own), math.floor(min(counts) * ratio))
            else:
                wanted = max(len(own), math.ceil(max(counts) / ratio))
            copies, more = divmod(wanted, len(own))
            learned[name] = copies, float(np.partition(own, more)[more]) if more else 0.0
        return learned

    def label(self, columns: Mapping[str, NDArray[Any]], context: Context) -> Labels:
        classes, which = distinct(column_named(columns, self.column))
        copies, below = np.array([context.learned.get(name, (1, 0)) for name in classes])[which].T
        copies = copies.astype(np.int64) + (_lots(columns, context) < below)
        for number, count in enumerate(np.bincount(which[copies == 0]).tolist()):
            context.set_aside(f"is of a common class ({shown(classes[number])})", count)
        return Labels(np.repeat(np.arange(len(which)), copies))

    def methods(self) -> str:
        where = "" if self.split in (None, "all") else f" in the split `{self.split}`"
        how = "undersampling" if self.method == "undersample" else "oversampling"
        until = f"none had more than {self.ratio:g} times the items of another"
        return (
            f"The classes of `{self.column}` were balanced{where} by random {how}, until "
            f"{'all had equally many items' if self.ratio == 1 else until}."
        )

    def _check_classes(self, classes: list[str]) -> None:
        if several := next((name for name in classes if JOINER in name), None):
            raise ValueError(
                f"items have several classes in `{self.column}`, such as `{several}`, so one class "
                "cannot be sampled without the others. Balance a column with one class for each "
                "item, or weigh the loss with the data set's `class_weights()`."
            )
        if len(classes) == 1:
            warn(f"`{self.column}` is {shown(classes[0])} for all items, so nothing is balanced.")


def _lots(columns: Mapping[str, NDArray[Any]], context: Context) -> NDArray[np.float64]:
    records = columns["record"]
    return random_stream("balance", context.seed, records[0], context.rank).random(len(records))
