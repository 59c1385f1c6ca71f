"""The base of every model in a pipeline file, and parameter types that the engine resolves."""

from collections.abc import Callable, Iterable, Iterator
from enum import Enum
from typing import Annotated, Any, get_args

from pydantic import BaseModel, ConfigDict, PlainValidator, WithJsonSchema

Location = tuple[str | int, ...]


class Parameters(BaseModel):
    """Checked, unchangeable settings. Give every field a description, with its unit."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        validate_default=True,
        defer_build=True,  # A run pays only for the models that its file uses.
    )


class Refers(Enum):
    """What a text parameter names."""

    EVENTS = "events"
    MODEL = "model"
    FILE = "file"
    RECORDING = "recording"
    FIT_SPLIT = "fit split"
    ONLY_SPLIT = "only split"


EventsRef = Annotated[str | None, Refers.EVENTS]
"""An annotation, or a stage of any branch. Read it with `recording.table(self.events)`."""
EventsRefs = Annotated[str | list[str], Refers.EVENTS]
"""One such table, or a list of them."""
ModelRef = Annotated[str | None, Refers.MODEL]
"""A fitting stage, or a JSON file. Read it with `context.model(self.model)`."""
FileRef = Annotated[str, Refers.FILE]
"""A file, relative to the pipeline file. Find it with `context.path(self.file)`."""
RecordingRef = Annotated[str, Refers.RECORDING]
"""A recording in any format that can be read. Read it with `context.recording(self.path)`."""
FitSplit = Annotated[str | None, Refers.FIT_SPLIT]
"""The split, or `all`, whose recordings go to `summarize` and `learn`."""
OnlySplit = Annotated[str | None, Refers.ONLY_SPLIT]
"""The split that the stage works on. Items of other splits pass as they are."""


def _name_or_position(value: Any) -> int | str:
    if isinstance(value, str) or (type(value) is int and value >= 0):
        return value
    raise ValueError("a channel is a name, or a position from 0")


Channel = Annotated[
    int | str,
    PlainValidator(_name_or_position),
    WithJsonSchema({"anyOf": [{"type": "integer", "minimum": 0}, {"type": "string"}]}),
]
"""A name in any letter case, or a position from 0. Find it with `recording.position`."""


def references(value: Any, at: Location = ()) -> Iterator[tuple[Location, Refers, Any]]:
    """Every parameter that names something, also inside unions, containers and nested models.

    Its value is None, a name, or a list of names.
    """
    if isinstance(value, BaseModel):
        for name, field in type(value).model_fields.items():
            own = getattr(value, name, None)
            if kind := _mark_in([*field.metadata, field.annotation]):
                yield from _names(own, (*at, name), kind)
            else:
                yield from references(own, (*at, name))
    elif isinstance(value, list | tuple | dict):
        for step, element in value.items() if isinstance(value, dict) else enumerate(value):
            yield from references(element, (*at, step))


def _mark_in(parts: Iterable[Any]) -> Refers | None:
    marks = (part if isinstance(part, Refers) else _mark_in(get_args(part)) for part in parts)
    return next(filter(None, marks), None)


def _names(value: Any, at: Location, kind: Refers) -> Iterator[tuple[Location, Refers, Any]]:
    if value is None or isinstance(value, str):
        yield at, kind, value
    elif isinstance(value, list | tuple | set | frozenset) and all(
        isinstance(v, str) for v in value
    ):
        yield at, kind, sorted(value) if isinstance(value, set | frozenset) else list(value)
    elif isinstance(value, list | tuple | dict):
        for step, element in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _names(element, (*at, step), kind)
    else:
        yield from references(value, at)


def dump_with(model: BaseModel, spell: Callable[[Refers, str], Any]) -> dict[str, Any]:
    """The parameters for JSON, with each name that refers to something spelled anew."""
    parameters: dict[str, Any] = _in_order(model.model_dump(mode="json"), model.model_dump())
    for (*way, last), kind, value in references(model):
        holder: Any = parameters
        for step in way:
            holder = holder[str(step) if isinstance(holder, dict) else step]
        last = str(last) if isinstance(holder, dict) else last
        if isinstance(value, str):
            holder[last] = spell(kind, value)
        elif value:
            holder[last] = [spell(kind, name) for name in value]
    return parameters


def _in_order(dumped: Any, value: Any) -> Any:
    """A set is dumped in another order by every process."""
    if isinstance(value, set | frozenset):
        return sorted(dumped, key=repr)
    if isinstance(value, dict) and isinstance(dumped, dict):
        return dict(zip(dumped, map(_in_order, dumped.values(), value.values()), strict=True))
    if isinstance(value, list | tuple) and isinstance(dumped, list):
        return list(map(_in_order, dumped, value))
    return dumped
