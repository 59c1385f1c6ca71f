"""Heart-sound labels: a table of start, end (in seconds) and state, as CirCor has them."""

import os

import numpy as np

from pipeline_engine.core.events import Events
from pipeline_engine.core.notes import warn
from pipeline_engine.util.encoding import decode

STATES = ("", "S1", "SYS", "S2", "DIA")
"""The event type of each state, by its number."""
_LATEST_S = 1e9


def read_states(path: str, fs: float) -> Events:
    """An event for each labelled stretch. State 0 means unlabelled, and gives none."""
    with open(path, "rb") as file:
        text = decode(file.read())
    lines = [
        (number, line.strip())
        for number, line in enumerate(text.splitlines(), 1)
        if line.strip(" \t,;") and not line.lstrip().startswith("#")
    ]
    while len(lines) > 1 and lines[0][1].lstrip('"')[:1].isalpha():
        del lines[0]  # A title, or the columns' names.
    rows = [row for number, line in lines if (row := _row(number, line))[2]]
    if not rows:
        what = "has no labelled stretch" if lines else "is empty"
        warn(f"{os.path.basename(path)} {what}, so it gives no events. Check its export.")
    start, end, state = np.array(rows).reshape(-1, 3).T
    types = np.array(STATES, object)[state.astype(int)]
    return Events.of(np.rint(start * fs), types, end=np.rint(end * fs))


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
        f"line {number} must hold a start, an end that is no earlier (both "
        "in seconds) and a state from 0 to 4. Correct or remove the line."
    )
