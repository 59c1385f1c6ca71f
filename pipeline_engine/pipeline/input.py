"""The shape of `input`."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from pipeline_engine.core.parameters import Parameters
from pipeline_engine.formats.reading import ReadOptions

SPLITS = ("train", "val", "test")


def _one_or_many(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _lower_case(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


Text = str | float  # For editors: a number is read as text where text is wanted.
Texts = Annotated[
    list[str], BeforeValidator(_one_or_many, json_schema_input_type=Text | list[Text])
]
Share = Annotated[float, Field(ge=0, le=1)]
Part = Annotated[
    Share | list[str] | None, WithJsonSchema({"type": ["number", "string", "array", "null"]})
]
Lower = Annotated[str, BeforeValidator(_lower_case)]


class Metadata(Parameters):
    """A table whose columns follow each item into the index."""

    path: str = Field(description="A CSV or TSV file, relative to the pipeline file.")
    key: str = Field(description="The column that names recordings: by id, or a path ending in it.")


class Split(Parameters):
    """Either shares of groups (`by`), or the values of a metadata column (`column`)."""

    by: str | None = Field(
        None, description="The metadata column whose groups stay together. Default: each recording."
    )
    column: str | None = Field(None, description="The metadata column whose values are listed.")
    train: Part = Field(None, description="A share from 0 to 1, or the column's values.")
    val: Part = Field(None, description="A share from 0 to 1, or the column's values.")
    test: Part = Field(None, description="A share from 0 to 1, or the column's values.")
    seed: int = Field(0, ge=0, description="Draws another assignment. The run's seed never does.")

    @property
    def parts(self) -> dict[str, Any]:
        """The splits that exist, each with its share or its values."""
        return {name: getattr(self, name) for name in SPLITS if getattr(self, name)}

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        named = {name: given[name] for name in SPLITS if given.get(name) is not None}
        if given.get("column") is not None:
            return given | {name: _as_texts(values) for name, values in named.items()}
        return given if named else given | {"train": 0.8, "val": 0.1, "test": 0.1}

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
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


def _as_texts(values: Any) -> list[Any]:
    return [str(v) if isinstance(v, int | float) else v for v in _one_or_many(values)]


class Input(ReadOptions):
    """The recordings."""

    path: Texts | None = Field(
        None,
        description="A file, a folder (searched recursively), a glob, or a list of them, "
        "relative to the pipeline file.",
    )
    simulate: Any = Field(None, description="In place of `path`: made-up recordings.")
    format: Lower | None = Field(None, description="Only files of this format.")
    annotations: Texts = Field(
        [], description="Annotation files to load, by extension: `atr`, `ii`, `tsv`."
    )
    exclude: Texts = Field([], description="Ids or globs to leave out.")
    header: Texts = Field(
        [], description="The fields to take from each file's own header, in any letter case."
    )
    metadata: Metadata | None = Field(None, description="A table with a row for each recording.")
    split: Split | None = Field(None, description="Assigns recordings to train, val and test.")

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(given.get("channels"), str | int):
            return given | {"channels": [given["channels"]]}
        return given
