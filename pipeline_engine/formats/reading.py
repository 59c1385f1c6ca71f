"""The contract of a reader, and the modules that hold the built-in ones."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, get_args

from numpy.typing import NDArray
from pydantic import Field

from pipeline_engine.core.events import Events
from pipeline_engine.core.parameters import Channel, Parameters

BUILT_IN_READERS = ("wfdb", "edf", "audio", "arrays", "text", "hospital", "laboratory")
"""Below `pipeline_engine.readers`. Every run imports them, so they import their parsers late."""

Rows = NDArray[Any] | Sequence[NDArray[Any]]


@dataclass(frozen=True)
class Contents:
    """A file's channels. Names and units are empty, and rates None, where it states none."""

    channels: Sequence[str]
    units: Sequence[str]
    rates: Sequence[float | None]
    load: Callable[[list[int]], Rows]
    """The physical values of the channels at these distinct positions, which share one rate."""
    tables: Mapping[str, Callable[[float], Events]] = field(default_factory=dict)
    """The file's own event tables, each as a function of the rate that is chosen."""
    frame_rate: float | None = None
    """What WFDB annotations count in, if that is not the recording's rate."""
    rate_tolerance: float = 1e-6
    """How far, relatively, `fs` may lie from the stated rate and still mean the same."""

    @classmethod
    def of(
        cls,
        signal: NDArray[Any],
        fs: float | None = None,
        channels: Sequence[str] | None = None,
        units: Sequence[str] | None = None,
        **fields: Any,
    ) -> "Contents":
        """The contents for a `[channels, time]` array that is already in memory."""
        count = len(signal)

        def load(rows: list[int]) -> Rows:
            return signal if rows == list(range(count)) else [signal[row] for row in rows]

        return cls(channels or [""] * count, units or [""] * count, [fs] * count, load, **fields)


@dataclass(frozen=True)
class Member:
    """One of the many recordings in a file. Its id is the file's, a slash and its `name`."""

    name: str
    size: int = 0
    """In bytes: a rough measure of the work."""
    digest: str = ""
    """Of its own content, if that is cheap. Otherwise an edit of the file recomputes all."""
    header: Mapping[str, str] = field(default_factory=dict)


class ReadOptions(Parameters):
    """How to read a recording of any format."""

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


class Reader(ReadOptions):
    """A format that can be read. Declare its name as `format: Literal["name"]`.

    Its fields become keys of `input`, and need defaults. It reports what a file states, and raises
    `ValueError` without naming the file. The engine applies `channels`, `fs` and `units`.
    """

    format: str

    extensions: ClassVar[tuple[str, ...]] = ()
    """In lower case, with the dot."""
    tables: ClassVar[tuple[str, ...]] = ()
    """Event tables that the file itself holds."""
    comes_with_texts: ClassVar[bool] = False
    often_not_a_recording: ClassVar[bool] = False
    """Beside files of a format that `comes_with_texts`, these are labels, tables or licences."""
    worth_caching: ClassVar[bool] = False
    """Parsing it is much slower than loading a cache entry."""
    companions_may_appear: ClassVar[bool] = False
    """A new file can become one, though none of the recording's own has changed."""

    @classmethod
    def format_name(cls) -> str:
        """What `format` must be; empty for a base class."""
        return next(iter(get_args(cls.model_fields["format"].annotation)), "")

    @classmethod
    def own_options(cls) -> list[str]:
        """The keys that it adds to `input`."""
        return [name for name in cls.model_fields if name not in Reader.model_fields]

    @abstractmethod
    def read(self, path: str) -> Contents:
        """The recording in a file."""

    def recognizes(self, path: str) -> bool | None:
        """Whether a file with one of its extensions is of this format, by its first bytes.

        None takes every such file that no other reader recognizes.
        """
        return None

    def companions(self, path: str) -> list[str]:
        """The recording's other files. It is asked for every file, so it must be quick."""
        return []

    def header(self, path: str, fields: Sequence[str]) -> Mapping[str, str]:
        """Those of these fields that the file's own header has, under the names as given."""
        return {}

    def header_fields(self, path: str) -> Sequence[str]:
        """The names that `header`, or `members`, could give for this file; none of the values."""
        return ()

    @property
    def has_members(self) -> bool:
        """Whether, with these options, a file holds many recordings."""
        return False

    def members(self, path: str, fields: Sequence[str]) -> Sequence[Member]:
        """The recordings in a file, each with these fields of its header."""
        raise NotImplementedError(f"the reader of {self.format} has no `members`.")

    def read_member(self, path: str, name: str) -> Contents:
        """One of them."""
        raise NotImplementedError(f"the reader of {self.format} has no `read_member`.")


class RowLayout(Parameters):
    """Rows that hold more than samples."""

    columns: dict[str, int] = Field(
        min_length=1,
        description="The cells that are metadata, as name: position. 0 is the first, -1 the last.",
    )


class ReaderOfAxes(Reader):
    """For formats that do not say which axis is time, or whether one counts recordings."""

    time_axis: Literal["first", "last"] | None = Field(
        None, description="Which axis of an array is time. Default: the longer one."
    )
    rows: bool | RowLayout | None = Field(
        None,
        description="Whether each row of a table, or each entry along an array's first axis, is a "
        "recording of its own. `{columns: {label: -1}}` also names the cells that are metadata.",
    )

    @property
    def has_members(self) -> bool:
        return bool(self.rows)

    @property
    def row_columns(self) -> dict[str, int]:
        """The cells of a row that are metadata: their positions by name."""
        return self.rows.columns if isinstance(self.rows, RowLayout) else {}
