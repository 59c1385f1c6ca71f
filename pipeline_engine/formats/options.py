"""The keys of `input` that say how one file is read."""

from typing import Literal

from pydantic import Field

from pipeline_engine.core.parameters import Channel, Parameters


class ReadOptions(Parameters):
    """How to read a recording. All of these are part of the cache key."""

    channels: list[Channel] | None = Field(
        None,
        min_length=1,
        description="Names (any letter case) or positions from 0, in the order wanted.",
    )
    fs: float | None = Field(
        None, gt=0, le=1e7, description="The sampling rate in Hz, for files that state none."
    )
    units: str | list[str] | None = Field(
        None, description="The unit, or one for each channel, for files that state none."
    )
    variable: str | None = Field(
        None, description="The array that holds the signal in an NPZ, MAT or HDF5 file."
    )
    time_axis: Literal["first", "last"] | None = Field(
        None, description="Which axis of an array is time. Default: the longer one."
    )
    decimal: Literal[".", ","] | None = Field(
        None, description="The decimal mark of a text file. Default: the one that it shows."
    )
    time_column: Channel | None = Field(
        None,
        description="The name or position of a text file's time or sample counter; `none` "
        "takes the rows as they come. Default: found by name and values.",
    )
