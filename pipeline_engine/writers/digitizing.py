"""What the integer formats share: steps that lose nothing, and text in plain ASCII."""

import re
import unicodedata
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.core.notes import warn
from pipeline_engine.core.recording import Recording

Row = NDArray[np.float32]

LEVELS = 2**16 - 2
"""The steps between the lowest and the highest 16-bit value, with one value kept for gaps."""
PIECE = 1 << 18
_SPELLED_OUT = str.maketrans({"µ": "u", "μ": "u", "°": "deg", "Ω": "Ohm", "²": "^2"})


def finite_signal(item: Recording) -> NDArray[np.float32]:
    """No integer stands for infinity."""
    if not any(np.isinf(piece).any() for piece in pieces(item.signal.reshape(-1))):
        return item.signal
    warn("infinite samples are written as missing.")
    return np.where(np.isinf(item.signal), np.float32("nan"), item.signal)


def pieces(row: Row) -> Iterator[Row]:
    return (row[start : start + PIECE] for start in range(0, len(row), PIECE))


def extent(row: Row) -> tuple[float, float]:
    """The lowest and the highest value; zeros if all are missing."""
    low, high = np.nan_to_num([np.fmin.reduce(row), np.fmax.reduce(row)]).tolist()
    return low, high


def exact_gain(row: Row) -> float | None:
    """Steps to the unit at which 16 bits hold every value exactly, as for unprocessed signals."""
    low, high = extent(row)
    levels = np.unique(row[:: len(row) // 20_000 + 1]).astype(np.float64)
    steps = np.diff(levels[~np.isnan(levels)])
    found = 1 / steps.min() if len(steps) else 1.0
    for gain in dict.fromkeys((1.0, *(float(f"{found:.{n}g}") for n in range(1, 6)), 1000.0)):
        fits = (high - low) * gain < LEVELS - 1 and max(-low, high) * gain < 2**30
        if fits and all(_on_grid(piece, gain) for piece in pieces(row)):
            return gain
    return None


def _on_grid(values: Row, gain: float) -> bool:
    restored = (np.rint(values * np.float64(gain)) / gain).astype(np.float32)
    return np.array_equal(restored, values, equal_nan=True)


def in_ascii(text: str, what: str, forbidden: str = "", length: int = 200) -> str:
    """As a header can hold it. µ and ° are spelled out; any other change gets a warning."""
    spelled = text.translate(_SPELLED_OUT)
    bare = "".join(c for c in unicodedata.normalize("NFD", spelled) if not unicodedata.combining(c))
    written = re.sub("|".join(filter(None, ["[^ -~]", forbidden])), "_", bare)[:length].strip()
    if written != spelled:
        warn(f"the format cannot hold the {what} `{text}`, so it is written as `{written}`.")
    return written
