"""Text for a terminal. Results go to standard output, and all else to standard error."""

import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from pipeline_engine.util.console import silence

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(text: str = "") -> None:
    print(_harmless(text))


def complain(text: str) -> None:
    for stream, lines in ((sys.stdout, ""), (sys.stderr, _harmless(text) + "\n")):
        try:
            print(lines, end="", file=stream, flush=True)
        except OSError:  # A log on a full disk must not change the exit status.
            silence(stream)


def say_table(rows: Iterable[Sequence[object]], align: str) -> None:
    """`align` has `<` or `>` for each column."""
    cells = [[f"{c:,}" if isinstance(c, int) else str(c) for c in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (f"{c:{side}{width}}" for c, side, width in zip(row, align, widths, strict=True))
        say(("  " + "  ".join(padded)).rstrip())


def short(path: Path | str) -> str:
    """From the current folder, if it is below that."""
    here = Path.cwd()
    return str(Path(path).relative_to(here) if Path(path).is_relative_to(here) else path)


def _harmless(text: str) -> str:
    """A name in a file must not steer the terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)
