"""Read one recording. The rules that all formats share are here."""

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from pipeline_engine.core.events import Events
from pipeline_engine.core.notes import warn
from pipeline_engine.core.recording import Recording, Signal, channel_position, unit_spelling
from pipeline_engine.formats.reading import Contents, Reader
from pipeline_engine.readers.limits import MAX_RATE, check_channel_count
from pipeline_engine.readers.placeholders import placeholder_at
from pipeline_engine.readers.rates import at_highest_rate
from pipeline_engine.util.errors import limit_met


class Record(NamedTuple):
    """What it takes to put the events of another file onto a recording."""

    channels: Sequence[str]
    """All that its file has."""
    chosen: Mapping[str, str]
    """Those that are read, each with the name that it gets."""
    fs: float
    frame_rate: float


Annotations = Callable[[Record], Events] | str
"""Reads a table from another file; or the name of one that the recording's own file holds."""
Candidates = Mapping[str, Sequence[str | int]]
"""For each channel that is wanted, what files may call it."""


def read_recording(
    path: str,
    reader: Reader,
    annotations: Mapping[str, Annotations] = MappingProxyType({}),
    member: str | None = None,
    candidates: Candidates | None = None,
    companions: Sequence[str] = (),
) -> Recording:
    """The recording in a file, without an id.

    A file that cannot be read gives a `ValueError` that names it.
    """
    with naming(path):
        if os.path.getsize(path) == 0:
            raise ValueError("the file is empty (0 bytes). Copy it again, or `exclude` it.")
        refuse_placeholders(path, *companions)
        contents = reader.read(path) if member is None else reader.read_member(path, member)
        check_channel_count(len(contents.channels))
        names = [name or f"ch{row}" for row, name in enumerate(contents.channels)]
        rows = _chosen_rows(names, first_found(names, candidates) or reader.channels)
        fs = _rate(contents, rows, reader.fs)
        units = _units(contents, names, rows, reader.units)
        with np.errstate(over="ignore", invalid="ignore"):
            signal = _finite(at_highest_rate(contents, rows, names))
        tables = {name: at_rate(fs) for name, at_rate in contents.tables.items()}
    final = tuple(candidates or (names[row] for row in rows))
    chosen = {names[row]: name for row, name in zip(rows, final, strict=True)}
    record = Record(names, chosen, fs, contents.frame_rate or fs)
    own = {n: source for n, source in annotations.items() if isinstance(source, str)}
    tables = {n: t for n, t in tables.items() if n not in own.values()} | {
        name: tables.get(source, Events.of()) for name, source in own.items()
    }
    tables = {name: of_channels(name, table, record) for name, table in tables.items()}
    tables |= {n: read(record) for n, read in annotations.items() if not isinstance(read, str)}
    tables = {name: _inside(name, table, signal.shape[1]) for name, table in tables.items()}
    return Recording(signal, fs, final, units, tables)


def refuse_placeholders(path: str, *companions: str) -> None:
    for file in (path, *companions):
        if what := placeholder_at(file):
            raise ValueError(f"{'it' if file == path else os.path.basename(file)} is {what}.")


@contextmanager
def naming(path: str) -> Iterator[None]:
    """Put the file's name into whatever goes wrong with it."""
    name = os.path.basename(path)
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from error
    except OSError as error:
        other = os.path.basename(str(error.filename or name))
        mend = limit_met(error) or "Check that the file is there and that you may read it"
        raise ValueError(
            f"{name}: cannot read {'it' if other == name else other} ({error.strerror or error}). "
            f"{mend}."
        ) from error
    except MemoryError as error:
        raise ValueError(
            f"{name}: it does not fit in memory. Lower `--jobs`, or choose fewer `input.channels`."
        ) from error


def first_found(names: Sequence[str], candidates: Candidates | None) -> list[str | int]:
    known: set[str | int] = {*(name.casefold() for name in names), *range(len(names))}
    found = []
    for wanted, options in (candidates or {}).items():
        there = [o for o in options if (o.casefold() if isinstance(o, str) else o) in known]
        if names and not there:
            raise ValueError(
                f"it has none of the channels that `input.channels` lists for {wanted} "
                f"({', '.join(map(str, options))}). Add one of these: {', '.join(names)}."
            )
        found += there[:1]
    return found


def _chosen_rows(names: list[str], channels: Sequence[str | int] | None) -> list[int]:
    if not names:
        raise ValueError("it holds no signal. Leave it out with `input.exclude`.")
    if channels is None:
        return list(range(len(names)))
    rows = [channel_position(names, channel) for channel in channels]
    if len(set(rows)) < len(rows):
        twice = next(row for row in rows if rows.count(row) > 1)
        raise ValueError(f"`input.channels` names the channel {names[twice]} twice. Remove one.")
    return rows


def _rate(contents: Contents, rows: list[int], given: float | None) -> float:
    rates = [rate for row in rows if (rate := contents.rates[row]) is not None]
    if not rates:
        if given is None:
            raise ValueError("it states no sampling rate. Give one, in Hz, as `fs` under `input`.")
        return given
    for rate in set(rates):
        if not 1 / MAX_RATE <= rate <= MAX_RATE:
            raise ValueError(f"it states an impossible sampling rate, {rate:g} Hz. Correct it.")
    stated = max(rates)
    if given is not None and not math.isclose(given, stated, rel_tol=contents.rate_tolerance):
        raise ValueError(
            f"it states a rate of {stated:.10g} Hz, but `input.fs` is {given:.10g}. Remove `fs`, "
            "which is for files that state none; a `resample` stage changes the rate."
        )
    return given or stated


def _units(
    contents: Contents, names: list[str], rows: list[int], given: str | list[str] | None
) -> tuple[str, ...]:
    stated = tuple(contents.units[row] for row in rows)
    if given is None:
        return stated
    if isinstance(given, str):
        given = [given] * len(rows)
    elif len(given) != len(rows):
        raise ValueError(
            f"`input.units` lists {len(given)} units, but {len(rows)} channels are read "
            f"({', '.join(names[row] for row in rows)}). Give one unit, or one for each."
        )
    for row, own, other in zip(rows, stated, given, strict=True):
        if own and other and unit_spelling(own) != unit_spelling(other):
            raise ValueError(
                f"it states that {names[row]} is in {own}, but `input.units` says {other}. Remove "
                "`units`, which is for files that state none; a `convert_units` stage converts."
            )
    return tuple(own or other for own, other in zip(stated, given, strict=True))


def _finite(signal: Signal) -> Signal:
    if signal.size == 0:
        raise ValueError("it holds no samples. Leave it out with `input.exclude`.")
    count = 0
    values = signal.reshape(-1)
    for start in range(0, len(values), 1 << 20):
        piece = values[start : start + (1 << 20)]
        infinite = np.isinf(piece)
        if infinite.any():
            count += int(infinite.sum())
            piece[infinite] = np.nan
    if count:
        warn(f"{count:,} samples are infinite or too large for float32, and are read as missing.")
    return signal


def of_channels(name: str, table: Events, record: Record) -> Events:
    """The events of the channels that are read, under their new names, and those of none."""
    if len(record.chosen) < len(record.channels):
        whole, table = table, table[np.isin(table.channel, np.array(["", *record.chosen], object))]
        if len(whole) and not len(table):
            warn(f"every event of `{name}` belongs to a channel that `input.channels` leaves out.")
    return renamed(table, record.chosen)


def renamed(table: Events, names: Mapping[str, str]) -> Events:
    if all(old == new for old, new in names.items()):
        return table
    return replace(table, channel=np.array([names.get(c, c) for c in table.channel], object))


def _inside(name: str, table: Events, length: int) -> Events:
    """The events that touch the signal. A point that marks its very end moves onto it."""
    if not len(table) or (table.sample[0] >= 0 and table.end.max() < length):
        return table
    before = (table.sample < 0) & (table.end <= 0)
    after = (table.sample >= length) & (table.end > length)
    if outside := int((before | after).sum()):
        warn(
            f"{outside:,} of the {len(table):,} events of `{name}` lie outside the signal, and are "
            "left out. Check that the annotations belong to this recording."
        )
    return table[~(before | after)].moved(lambda sample: sample, length)
