"""The shape of `input.split`."""

import re
from typing import Annotated, Any, Self

from pydantic import (
    ConfigDict,
    Field,
    WithJsonSchema,
    model_validator,
)

from pipeline_engine.core.parameters import Parameters
from pipeline_engine.pipeline.fields import one_or_many, stated

SPLITS = ("train", "val", "test")

Share = Annotated[float, Field(ge=0, le=1)]
Part = Annotated[
    Share | list[str] | None, WithJsonSchema({"type": ["number", "string", "array", "null"]})
]
_SHARES: dict[str, Any] = {
    "properties": {name: {"minimum": 0, "maximum": 1, "not": {"type": "array"}} for name in SPLITS}
}


class Split(Parameters):
    """Shares of groups (`by`), `folds` of groups, or the values of a `column`."""

    model_config = ConfigDict(
        json_schema_extra={
            "if": {"anyOf": [stated("column"), stated("folds")]},
            "else": _SHARES,
            "not": {"anyOf": [stated("column", key) for key in ("by", "folds", "stratify")]},
        }
    )

    by: str | None = Field(
        None, description="The metadata column whose groups stay together. Default: each recording."
    )
    same_as: str | None = Field(
        None,
        description="A column with another value of `by` that is the same group, such as a "
        "patient's second id.",
    )
    column: str | None = Field(
        None, description="The column whose values are listed, or `record` for ids and globs."
    )
    train: Part = Field(None, description="A share from 0 to 1, or the column's values.")
    val: Part = Field(None, description="A share from 0 to 1, the column's values, or folds.")
    test: Part = Field(None, description="A share from 0 to 1, the column's values, or folds.")
    folds: int | None = Field(
        None, ge=2, le=10_000, description="So many folds, from 0. Those not listed are `train`."
    )
    stratify: str | None = Field(
        None, description="The column whose values are spread as evenly as whole groups allow."
    )
    seed: int = Field(0, ge=0, description="Draws another assignment. The run's seed never does.")

    @property
    def parts(self) -> dict[str, Any]:
        """The splits that exist, each with its share, its values or its folds."""
        parts = {name: getattr(self, name) for name in SPLITS if getattr(self, name)}
        if self.folds is None:
            return parts
        listed = {name: [int(fold) for fold in folds] for name, folds in parts.items()}
        taken = {fold for folds in listed.values() for fold in folds}
        return {"train": [fold for fold in range(self.folds) if fold not in taken]} | listed

    @property
    def columns(self) -> dict[str, str]:
        """Those that it reads, by the key that names each."""
        return self.model_dump(include={"by", "same_as", "column", "stratify"}, exclude_none=True)

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        named = {name: given[name] for name in SPLITS if given.get(name) is not None}
        if given.get("column") is not None or given.get("folds") is not None:
            return given | {name: _as_texts(values) for name, values in named.items()}
        return given if named else given | {"train": 0.8, "val": 0.1, "test": 0.1}

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.same_as is not None and self.by is None:
            raise ValueError("`same_as` joins the groups of `by`. Add `by`")
        if self.column is not None and (self.folds or self.stratify):
            raise ValueError(
                "`column` says where each recording goes. Remove `folds` and `stratify`"
            )
        if self.folds:
            self._check_folds(self.folds)
            return self
        parts = list(self.parts.values())
        if self.column is None:
            if any(isinstance(part, list) for part in parts):
                raise ValueError("lists of values need `column`, the metadata column they are from")
            if abs(sum(parts) - 1) > 1e-6:
                raise ValueError(f"the shares add up to {sum(parts):g}. Make that 1")
        elif self.by is not None:
            raise ValueError("give `by` with shares or `column` with values, not both")
        elif not parts:
            raise ValueError("list the column's values under `train`, `val` or `test`")
        else:
            values = [value for part in parts for value in set(part)]
            if twice := sorted(value for value in set(values) if values.count(value) > 1):
                raise ValueError(f"the value {twice[0]} is in two splits. Keep it in one")
        return self

    def _check_folds(self, count: int) -> None:
        if self.train is not None:
            raise ValueError(
                "with `folds`, all that are not `test` or `val` are `train`. Remove it"
            )
        for name in ("val", "test"):
            for fold in getattr(self, name) or ():
                if not (re.fullmatch("[0-9]{1,9}", fold) and int(fold) < count):
                    raise ValueError(f"`{name}` has {fold}, but the folds are 0 to {count - 1}")
        if both := set(self.parts.get("val", ())) & set(self.parts.get("test", ())):
            raise ValueError(
                f"fold {min(both)} is both `val` and `test`. Choose another; to move both in a "
                "sweep, list whole mappings under `input.split`"
            )
        if not self.parts["train"]:
            raise ValueError("no fold is left for `train`. Raise `folds`")


def _as_texts(values: Any) -> list[Any]:
    return [str(v) if isinstance(v, int | float) else v for v in one_or_many(values)]
