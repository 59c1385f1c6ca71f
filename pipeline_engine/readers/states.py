"""Heart-sound labels: a table of start, end (in seconds) and state, as CirCor has them."""

import codecs

import numpy as np

from pipeline_engine.events import Events
from pipeline_engine.readers.source import decoded

_TYPES = np.array(["", "S1", "SYS", "S2", "DIA"], object)
_LATEST_S = 1e9


def read_states(path: str, fs: float) -> Events:
    """An event for each labelled stretch. State 0 means unlabelled, and gives none."""
    with open(path, "rb") as file:
        content = file.read()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = content.decode("utf-16", "replace")
    else:
        text = decoded(content.removeprefix(codecs.BOM_UTF8))
    lines = [
        (number, line.strip())
        for number, line in enumerate(text.splitlines(), 1)
        if line.strip() and not line.lstrip().startswith("#")
    ]
    if lines and lines[0][1].lstrip('"')[:1].isalpha() and len(lines) > 1:
        del lines[0]  # The columns' names.
    rows = [row for number, line in lines if (row := _row(number, line))[2]]
    start, end, state = np.array(rows).reshape(-1, 3).T
    return Events.of(np.rint(start * fs), _TYPES[state.astype(int)], end=np.rint(end * fs))


def _row(number: int, line: str) -> tuple[float, float, float]:
    cells = line.replace('"', "").replace(";", " ").split()
    try:
        if len(cells) == 3:
            start, end, state = (float(cell.strip(",").replace(",", ".")) for cell in cells)
        else:
            start, end, state = map(float, " ".join(cells).split(","))
        if state == 0 or (state in (1, 2, 3, 4) and -_LATEST_S < start <= end < _LATEST_S):
            return start, end, state
    except ValueError:
        pass
    raise ValueError(
        f"line {number} is {line[:60]!r}, but must hold a start, an end that is no earlier (both "
        "in seconds) and a state from 0 to 4. Correct or remove the line."
    )
