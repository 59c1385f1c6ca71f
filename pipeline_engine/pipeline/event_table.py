"""The shape of an entry of `input.annotations` that names a table of events."""

from typing import Annotated, Literal, Self

from pydantic import Field, WithJsonSchema, model_validator

from pipeline_engine.core.parameters import Parameters

ID = "{id}"
Name = Annotated[str, WithJsonSchema({"type": ["string", "number"]})]
"""For editors: a number is read as text here."""


class EventTable(Parameters):
    """Events from a table. Our `events` output, BIDS's and Audacity's need only `path`."""

    path: str = Field(
        description="A text table or workbook, relative to the pipeline file. `{id}` is the "
        "recording's id within its source."
    )
    start: str | None = Field(None, description="The column of the times at which events start.")
    end: str | None = Field(None, description="The column of their ends, which are exclusive.")
    duration: str | None = Field(None, description="In place of `end`: the column of durations.")
    type: str | None = Field(None, description="The column of their types.")
    unit: Literal["s", "ms", "samples"] = Field("s", description="What the times count in.")
    record: str | None = Field(
        None, description="The column of ids, where one table serves all recordings."
    )
    sheet: Name | None = Field(None, description="The sheet of a workbook. Default: the first.")
    optional: bool = Field(False, description="Whether a missing file is an empty table.")

    @property
    def shared(self) -> bool:
        """Whether a recording's events may be just some of the rows."""
        return self.record is not None or ID not in self.path

    @model_validator(mode="after")
    def _one_end(self) -> Self:
        if self.end and self.duration:
            raise ValueError("give `end` or `duration`, not both")
        return self
