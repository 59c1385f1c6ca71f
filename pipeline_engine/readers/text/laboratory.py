"""The text exports of LabChart and Bard, whose headers describe every channel."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from pipeline_engine.core.events import Events
from pipeline_engine.core.notes import warn
from pipeline_engine.core.recording import Signal
from pipeline_engine.formats.reading import Contents
from pipeline_engine.readers.limits import MAX_RATE, check_channel_count, check_size
from pipeline_engine.readers.rates import simplest_rate
from pipeline_engine.readers.text import words
from pipeline_engine.readers.text.assembly import placed
from pipeline_engine.readers.text.cells import Kind, kind_of, split
from pipeline_engine.readers.text.grid import Floats, Grid, NoGridError, fit_grid
from pipeline_engine.readers.text.layout import Layout
from pipeline_engine.readers.text.table import TableParser

JOIN_S = 1.0
"""The gap between two of LabChart's blocks, however long the recording was paused."""
_BARD_FULL_SCALE = 32768
_QUANTITY = re.compile(r"(\d{0,12}[.,]?\d{1,12}(?:e[-+]?\d\d?)?)\s*(.*)", re.IGNORECASE)
_SETTING = re.compile(r"^([A-Z]\w+)=(.*)\n", re.MULTILINE)
_MILLIVOLTS = {"V": 1e3, "mV": 1.0, "µV": 1e-3}


def read_bard(blocks: Iterator[str], large: bool) -> Contents:
    """Counts of a 16-bit converter, whose full scale is each channel's range."""
    header, *data = re.split(r"(?im)^\[Data].*\n", next(blocks), maxsplit=1)
    general, *channels = map(_bard_fields, re.split(r"(?im)^[ \t]*Channel #.*", header))
    check_channel_count(len(channels))
    if not data or str(len(channels)) != general.get("channels exported"):
        raise ValueError("its Bard header lacks a channel, or `[Data]`. Export it again.")
    rates = {_quantity(each.get("sample rate", ""), "rate") for each in (general, *channels)}
    if len(rates) > 1 or general.get("mux format", "0") != "0":
        raise ValueError("its channels differ in rate. Export channels of one rate together.")
    [(rate, rate_unit)] = rates
    scales = []
    for channel in channels:
        size, unit = _quantity(channel.get("range", ""), "range")
        unit = words.spelled(unit)
        scales.append((size * _MILLIVOLTS.get(unit, 1), "mV" if unit in _MILLIVOLTS else unit))
    separator = next((mark for mark in "\t;" if mark in data[0][:1000]), ",")
    layout = Layout(separator, (Kind.NUMBER,) * len(channels), header.count("\n") + 1)
    parser = TableParser(layout, ".", large)
    steps = np.array([size for size, _ in scales]) / _BARD_FULL_SCALE
    table = np.concatenate([(parser.parse(b) * steps).astype("f4") for b in chain(data, blocks)])
    parser.finish()
    table = table[: len(table) - parser.bare_rows_at_end]
    if len(table) < (stated := _quantity(general.get("samples per channel", "0"), "length")[0]):
        raise ValueError(
            f"it is truncated: the header promises {stated:.0f} samples, but the file has "
            f"{len(table)}. Copy or export it again."
        )
    fs = rate * (1000 if rate_unit.lower() == "khz" else 1)
    names = [channel.get("label", "") for channel in channels]
    return Contents.of(table.T, fs, names, [unit for _, unit in scales])


def _bard_fields(text: str) -> dict[str, str]:
    pairs = (line.partition(":") for line in text.split("\n"))
    return {key.strip().lower(): value.strip(" \t,;") for key, _, value in pairs}


def _quantity(text: str, what: str) -> tuple[float, str]:
    if not (match := _QUANTITY.fullmatch(text.strip())):
        raise ValueError(f"a {what} in its header is missing or damaged. Export it again.")
    return float(match[1].replace(",", ".")), match[2]


@dataclass
class _Block:
    """What LabChart recorded between a start and a stop."""

    settings: dict[str, list[str]] = field(default_factory=dict)
    parser: TableParser | None = None
    pieces: list[Signal] = field(default_factory=list)
    times: list[Floats] = field(default_factory=list)
    rows: int = 0
    comments: list[tuple[int, str]] = field(default_factory=list)
    """Each with its row."""

    def described(self) -> tuple[float, list[str], list[str]]:
        """The rate, and the channels' names and units."""
        interval, unit = _quantity("".join(self.settings.get("Interval", [])), "interval")
        seconds = interval * words.SECONDS.get(unit.lower(), 0)
        if not 1 / MAX_RATE <= seconds <= MAX_RATE:
            raise ValueError("the interval in its header is damaged. Export it again.")
        names = self.settings.get("ChannelTitle", [])
        check_channel_count(len(names))
        units = [""] * len(names)
        ranges = [cell.partition(" ")[2] for cell in self.settings.get("Range", [])]
        for stated in (ranges, self.settings.get("UnitName", [])):
            for at, each in enumerate(stated[: len(units)]):
                units[at] = units[at] if each in ("", "*") else words.spelled(each)
        return simplest_rate(1 / seconds, 1e-5), names, units

    def take(self, text: str, line: int, separator: str, decimal: str | None, large: bool) -> None:
        """Rows of samples. Times and dates may stand before them, and comments behind."""
        if "#" in text:
            lines, row = text.split("\n"), self.rows
            for at, each in enumerate(lines):
                cells, *comment = re.split(r"[\t;,] ?\"?(?=#[*\d])", each, maxsplit=1)
                self.comments += [(row, said) for said in comment]
                lines[at], row = cells, row + bool(cells.strip())
            text = "\n".join(lines)
        count = len(self.described()[1])
        if self.parser is None:
            first = text.lstrip().partition("\n")[0].rstrip(separator + " ")
            before = tuple(map(kind_of, split(first, separator)[:-count]))
            if not count or before.count(Kind.NUMBER) > 1:
                raise ValueError(f"line {line + 1} does not fit `ChannelTitle`. Export it again.")
            layout = Layout(separator, before + (Kind.NUMBER,) * count, line)
            self.parser = TableParser(layout, decimal, large)
        values = self.parser.parse(text)
        self.pieces.append(values[:, -count:].astype(np.float32))
        clocks = [at for at, kind in enumerate(self.parser.kinds[:-count]) if kind != Kind.TEXT]
        self.times += [values[:, at].copy() for at in clocks[-1:]]
        self.rows += len(values)

    def grid(self, fs: float) -> Grid | None:
        """Only to find rows that were cut out: the header has the rate."""
        if not self.times or self.rows < 2:
            return None
        try:
            grid = fit_grid(np.concatenate(self.times))
        except NoGridError as fault:
            warn(f"its time {fault}. The rows are read as they come.")
            return None
        if not any(abs(grid.step * unit * fs - 1) < 0.01 for unit in (1, 1e-3, 60, 3600, 86400)):
            raise ValueError("its times do not advance by the stated `Interval`. Export it again.")
        return grid


def read_labchart(texts: Iterator[str], decimal: str | None, large: bool) -> Contents:
    """All blocks in a row, with a gap at each join, and the table `comments`."""
    blocks = [block for block in _labchart_blocks(texts, decimal, large) if block.rows]
    if not blocks:
        raise ValueError("it holds no samples. Leave it out with `input.exclude`.")
    fs, names, units = blocks[0].described()
    join = max(round(JOIN_S * fs), 1)
    rows = sum(block.rows for block in blocks)
    check_size(len(names) * (rows + join * (len(blocks) - 1)), rows * len(names))
    if len(blocks) > 1:
        warn(f"its {len(blocks)} blocks are joined, with a gap of {JOIN_S:g} s at each join.")
    parts: list[Signal] = []
    events, start = [], 0
    for number, block in enumerate(blocks, 1):
        if block.described() != (fs, names, units):
            raise ValueError(
                f"its block {number} differs from the first in rate, channels or units. "
                "Export such blocks as files of their own."
            )
        if block.parser:
            block.parser.finish()
        grid = block.grid(fs)
        signal = placed(np.concatenate(block.pieces), list(range(len(names))), grid)
        for row, said in block.comments:
            shift = int(grid.missing[grid.firsts.searchsorted(row, "right") - 1]) if grid else 0
            for mark, text in re.findall(r"#(\*|\d{1,4})(.*?)(?=\s#(?:\*|\d+)\s|$)", said):
                events.append((start + row + shift, text.strip(' \t"'), int(mark.strip("*") or 0)))
        parts += [np.full((len(names), join if parts else 0), np.nan, np.float32), signal]
        start += signal.shape[1] + join
    samples, types, numbers = zip(*events, strict=True) if events else ((), (), ())
    table = Events.of(samples, types, number=numbers) if events else Events.of()
    return Contents.of(np.hstack(parts), fs, names, units, tables={"comments": lambda fs: table})


def _labchart_blocks(texts: Iterable[str], decimal: str | None, large: bool) -> list[_Block]:
    blocks, line, separator = [_Block()], 0, "\t"
    for text in texts:
        parts = _SETTING.split(text) if "=" in text else [text]
        for rows, key, value in zip(
            parts[::3], [*parts[1::3], ""], [*parts[2::3], ""], strict=True
        ):
            if rows.strip(separator + " \n"):
                blocks[-1].take(
                    rows.rstrip(separator + " \n") + "\n", line, separator, decimal, large
                )
            line += rows.count("\n") + bool(key)
            if key == "Interval":
                blocks.append(_Block())
                separator = value[0] if value.startswith((",", ";")) else "\t"
            if key and not blocks[-1].rows:
                blocks[-1].settings[key] = split(value.rstrip(separator + " "), separator)[1:]
    return blocks
