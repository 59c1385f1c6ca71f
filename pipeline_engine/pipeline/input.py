"""The shape of `input`."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    WithJsonSchema,
    model_validator,
)

from pipeline_engine.core.parameters import Channel, Parameters
from pipeline_engine.formats.reading import ReadOptions
from pipeline_engine.pipeline.event_table import EventTable, Name
from pipeline_engine.pipeline.pattern import compiled

SPLITS = ("train", "val", "test")
ORIGINS = ("path", "simulate", "sources")
"""The keys that say where recordings come from. An input has one of them."""


def _one_or_many(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _lower_case(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


def _valid_pattern(pattern: str) -> str:
    compiled(pattern)
    return pattern


Text = str | float  # For editors: a number is read as text where text is wanted.
Texts = Annotated[
    list[str], BeforeValidator(_one_or_many, json_schema_input_type=Text | list[Text])
]
Share = Annotated[float, Field(ge=0, le=1)]
Part = Annotated[
    Share | list[str] | None, WithJsonSchema({"type": ["number", "string", "array", "null"]})
]
_SHORT = [{"type": "string"}, {"type": "integer", "minimum": 0}]


def _or_one(schema: dict[str, Any]) -> None:
    """For editors: one name may stand for a list of it."""
    schema["anyOf"] += _SHORT


def _stated(*keys: str) -> dict[str, Any]:
    """The schema of a mapping in which all of these have a value."""
    return {"required": [*keys], "properties": {key: {"not": {"type": "null"}} for key in keys}}


_SHARES: dict[str, Any] = {
    "properties": {name: {"minimum": 0, "maximum": 1, "not": {"type": "array"}} for name in SPLITS}
}

Lower = Annotated[str, BeforeValidator(_lower_case)]
Channels = Annotated[list[Channel], Field(min_length=1)]
Candidates = Annotated[
    Channels, BeforeValidator(_one_or_many, json_schema_input_type=Channel | Channels)
]


class Metadata(Parameters):
    """A table whose columns follow each item into the index."""

    path: str = Field(
        description="A text table, an Excel workbook, or a glob of like tables, relative to the "
        "pipeline file."
    )
    key: str = Field(description="The column that names recordings: by id, or a path ending in it.")
    columns: list[Name] | None = Field(
        None, min_length=1, description="The names of the columns, for a table without a header."
    )
    match: str | None = Field(
        None, description="A column of the recordings to find in `key`, in place of their id."
    )
    missing: Literal["fail", "skip", "empty"] = Field(
        "fail", description="What becomes of a recording that has no row."
    )
    sheet: Name | None = Field(None, description="The sheet of a workbook. Default: the first.")

    @model_validator(mode="after")
    def _key_is_a_column(self) -> Self:
        if self.columns and self.key.casefold() not in map(str.casefold, self.columns):
            raise ValueError(f"`key` is `{self.key}`, which is not among `columns`. Add it")
        return self


class Split(Parameters):
    """Shares of groups (`by`), `folds` of groups, or the values of a `column`."""

    model_config = ConfigDict(
        json_schema_extra={
            "if": {"anyOf": [_stated("column"), _stated("folds")]},
            "else": _SHARES,
            "not": {"anyOf": [_stated("column", key) for key in ("by", "folds", "stratify")]},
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
    return [str(v) if isinstance(v, int | float) else v for v in _one_or_many(values)]


class Input(ReadOptions):
    """The recordings."""

    model_config = ConfigDict(json_schema_extra={"not": _stated("path", "simulate")})

    path: Texts | None = Field(
        None,
        description="A file, a folder (searched recursively), a glob, or a list of them, "
        "relative to the pipeline file.",
    )
    simulate: Any = Field(None, description="In place of `path`: made-up recordings.")
    format: Lower | None = Field(None, description="Only files of this format.")
    channels: Channels | Annotated[dict[str, Candidates], Field(min_length=1)] | None = Field(  # type: ignore[assignment]
        None,
        description="Names (any letter case) or positions from 0, in the order wanted. A mapping "
        "gives each name the first of its candidates that the file has.",
        json_schema_extra=_or_one,
    )
    annotations: list[Name] | dict[str, str | EventTable] = Field(
        [],
        description="Annotation files to load, by extension: `atr`, `ii`, `tsv`. A mapping names "
        "the tables, each an extension or a table of events.",
        json_schema_extra=_or_one,
    )
    exclude: Texts = Field([], description="Ids or globs to leave out.")
    pattern: Annotated[str, AfterValidator(_valid_pattern)] | None = Field(
        None, description="Fields from the id, such as `{patient}_{site}` or `{source}/**`."
    )
    header: Texts = Field(
        [], description="The fields to take from each file's own header, in any letter case."
    )
    metadata: Metadata | list[Metadata] | None = Field(
        None, description="A table with a row for each recording, or a list of them."
    )
    split: Split | None = Field(None, description="Assigns recordings to train, val and test.")
    sources: "dict[str, Input] | None" = Field(
        None,
        description="In place of `path`: several data sets by name, each with the keys of `input`. "
        "A key beside `sources` is the default for each.",
    )

    @property
    def data_sets(self) -> Mapping[str, "Input"]:
        """The sources, with the defaults filled in; or itself, under the empty name."""
        return self.sources or {"": self}

    @property
    def splits(self) -> tuple[str, ...]:
        """Those that some data set has."""
        own = [each.split.parts for each in self.data_sets.values() if each.split]
        return tuple(name for name in SPLITS if any(name in parts for parts in own))

    @property
    def metadata_tables(self) -> list[Metadata]:
        return _one_or_many(self.metadata) if self.metadata else []  # type: ignore[no-any-return]

    @property
    def event_tables(self) -> dict[str, str | EventTable]:
        """By name: an extension without its dot, or a table."""
        if isinstance(self.annotations, list):
            return {name.lstrip("."): name.lstrip(".") for name in self.annotations}
        return {n: a.lstrip(".") if isinstance(a, str) else a for n, a in self.annotations.items()}

    @property
    def candidates(self) -> dict[str, list[int | str]] | None:
        """`channels`, if it is a mapping."""
        return self.channels if isinstance(self.channels, dict) else None

    @property
    def read_options(self) -> dict[str, Any]:
        """What every reader is told. Of a mapping it learns just which channels may be wanted."""
        options = {name: getattr(self, name) for name in ReadOptions.model_fields}
        if self.candidates:
            options["channels"] = [each for own in self.candidates.values() for each in own]
        return options

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        short = (
            key for key in ("channels", "annotations") if isinstance(given.get(key), str | int)
        )
        return given | {key: [given[key]] for key in short}
