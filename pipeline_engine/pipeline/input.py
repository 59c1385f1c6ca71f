"""The shape of `input`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    model_validator,
)

from pipeline_engine.core.parameters import Channel, Parameters
from pipeline_engine.formats.reading import ReadOptions
from pipeline_engine.pipeline.event_table import EventTable, Name
from pipeline_engine.pipeline.fields import Texts, one_or_many, stated
from pipeline_engine.pipeline.pattern import compiled
from pipeline_engine.pipeline.split import SPLITS, Split

ORIGINS = ("path", "simulate", "sources")
"""The keys that say where recordings come from. An input has one of them."""


def _lower_case(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


def _valid_pattern(pattern: str) -> str:
    compiled(pattern)
    return pattern


_SHORT = [{"type": "string"}, {"type": "integer", "minimum": 0}]


def _or_one(schema: dict[str, Any]) -> None:
    """For editors: one name may stand for a list of it."""
    schema["anyOf"] += _SHORT


Lower = Annotated[str, BeforeValidator(_lower_case)]
Channels = Annotated[list[Channel], Field(min_length=1)]
Candidates = Annotated[
    Channels, BeforeValidator(one_or_many, json_schema_input_type=Channel | Channels)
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


class Input(ReadOptions):
    """The recordings."""

    model_config = ConfigDict(json_schema_extra={"not": stated("path", "simulate")})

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
        return one_or_many(self.metadata) if self.metadata else []  # type: ignore[no-any-return]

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
