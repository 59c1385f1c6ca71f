"""Bring a new signal to the channels and units that a run saw, or say why that cannot be."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pipeline_engine.core.events import Events
from pipeline_engine.core.recording import Recording, unit_spelling
from pipeline_engine.core.voltages import converted, voltage_unit
from pipeline_engine.util.errors import PipelineError, listing


@dataclass(frozen=True)
class Expectation:
    seen: Sequence[Mapping[str, Sequence[str]]]
    """The `channels` and `units` of the run's recordings, the commonest first."""
    choices: Sequence[Any]
    """How `input.channels` chose them."""
    rates: Sequence[float] | None
    """None if any will do."""

    def recording(
        self,
        signal: ArrayLike,
        fs: float,
        channels: Sequence[str] | None,
        units: str | Sequence[str] | None,
        events: Mapping[str, Events],
    ) -> Recording:
        if self.rates and not any(math.isclose(fs, rate, rel_tol=1e-6) for rate in self.rates):
            raise PipelineError(
                f"the signal has {fs:g} Hz, but the run saw "
                f"{listing(f'{rate:g}' for rate in self.rates)} Hz, and no stage resamples. "
                "Resample it first, or add that stage to the pipeline."
            )
        given = np.atleast_2d(np.asarray(signal))
        names = (
            [channels]
            if isinstance(channels, str)
            else list(self._usual(given) if channels is None else channels)
        )
        if (
            given.ndim != 2
            or len(given) != len(names)
            or not given.size
            or given.dtype.kind not in "fiu"
        ):
            raise PipelineError(
                f"the signal is {given.dtype} of shape {given.shape}, but must be numbers as "
                f"[channels, time], with a row for each of {listing(names, 16)}. Transpose it, or "
                "name its `channels`."
            )
        stated = [units or ""] * len(names) if isinstance(units, str | None) else list(units)
        if len(stated) != len(names):
            raise PipelineError(f"there are {len(stated)} units for {len(names)} channels.")
        rows, layout = self._match(names, stated)
        samples = given if rows == list(range(len(given))) else given[rows]
        pairs = [(stated[row], unit) for row, unit in zip(rows, layout["units"], strict=True)]
        if any(own and own != unit for own, unit in pairs):
            samples = np.array(
                [_in_unit(row, *pair) for row, pair in zip(samples, pairs, strict=True)]
            )
        if np.isinf(samples).any():  # As when a file is read.
            samples = np.where(np.isinf(samples), np.nan, samples)
        renamed = {"": ""} | {
            names[row]: n for row, n in zip(rows, layout["channels"], strict=True)
        }
        tables = {name: _of_channels(t, renamed, given.shape[1]) for name, t in events.items()}
        try:
            return Recording(
                samples.view(), fs, tuple(layout["channels"]), tuple(layout["units"]), tables
            )
        except ValueError as error:
            raise PipelineError(str(error)) from None

    def _usual(self, signal: Any) -> Sequence[str]:
        fitting = (each for each in self.seen if len(each["channels"]) == len(signal))
        return next(fitting, self.seen[0])["channels"]

    def _match(self, names: Sequence[str], units: Sequence[str]) -> tuple[list[int], Any]:
        """The rows to take, and the run's layout that they make. Its own units win a tie."""
        folded = [name.casefold() for name in names]
        for candidates in self._candidates(folded):
            if fitting := list(candidates):
                return max(
                    fitting,
                    key=lambda found: [units[r] for r in found[0]] == list(found[1]["units"]),
                )
        wanted = self.seen[0]["channels"]
        missing = [name for name in wanted if name.casefold() not in folded]
        raise PipelineError(
            f"the signal lacks the channel {listing(missing)}: it has {listing(names, 16)}, and "
            f"the run saw {listing(wanted, 16)}. Give these, or correct `channels`."
        )

    def _candidates(self, names: list[str]) -> Iterator[Iterator[tuple[list[int], Any]]]:
        """First as the run would have read such a file; then by name alone."""
        layouts = [([name.casefold() for name in each["channels"]], each) for each in self.seen]
        for choice in self.choices or [range(len(names))]:
            options = _names_first(choice, names) if isinstance(choice, dict) else choice
            rows = [_first_row(names, each) for each in options]
            if min(rows) >= 0:
                own = (
                    [n.casefold() for n in choice]
                    if isinstance(choice, dict)
                    else [names[r] for r in rows]
                )
                yield ((rows, each) for theirs, each in layouts if theirs == own)
        # A layout of fewer channels would hide that one is missing.
        for theirs, _ in layouts:
            if set(theirs) <= set(names) and len(theirs) >= len(layouts[0][0]):
                yield (
                    ([*map(names.index, theirs)], each)
                    for other, each in layouts
                    if other == theirs
                )


def _names_first(choice: Mapping[str, Any], names: list[str]) -> Iterator[list[Any]]:
    """The candidates of a mapping. Its positions give way where the signal has the names."""
    named = {row for row, name in enumerate(names) if name in map(str.casefold, choice)}
    for name, own in choice.items():
        options = own if isinstance(own, list) else [own]
        tried = ([name, each] if isinstance(each, int) else [each] for each in options)
        yield [each for pair in tried for each in pair if each not in named]


def _first_row(names: list[str], candidates: Any) -> int:
    for each in candidates if isinstance(candidates, list) else [candidates]:
        if each < len(names) if isinstance(each, int) else each.casefold() in names:
            return each if isinstance(each, int) else names.index(each.casefold())
    return -1


def _in_unit(row: Any, unit: str, wanted: str) -> Any:
    if not unit or unit_spelling(unit) == unit_spelling(wanted):
        return row
    source, to = voltage_unit(unit), voltage_unit(wanted)
    if not (source and to):
        raise PipelineError(
            f"the signal is in {unit}, which cannot be converted to the run's "
            f"{wanted or 'unit, since its files stated none'}. Scale it alike, and leave "
            "`units` out."
        )
    return converted(row.astype(np.float64), source, to)


def _of_channels(table: Events, names: Mapping[str, str], length: int) -> Events:
    kept = table[np.array([name in names for name in table.channel], bool)].cut(0, length)
    return replace(kept, channel=np.array([names[name] for name in kept.channel], object))
