"""The names of ECG leads, and how the limb leads depend on each other."""

import re

_PREFIX = r"(?:(?:ecg|ekg|lead|ableitung)[\s_.:-]*)*"
# `DII` is French and Spanish for II. `MLII` and `-aVR` are other leads than II and aVR.
_LEAD = re.compile(_PREFIX + r"(?:d?(i{1,3})|(av[rlf]|v\d{1,2}r?))")
_INVERTED = re.compile(r"\s-av[rlf]$")

LIMB_LEADS = {
    "i": (1.0, 0.0),
    "ii": (0.0, 1.0),
    "iii": (-1.0, 1.0),
    "avr": (-0.5, -0.5),
    "avl": (1.0, -0.5),
    "avf": (-0.5, 1.0),
}
"""Each as a sum of I and II (Einthoven and Goldberger)."""


def lead_key(name: str) -> str:
    """What all spellings of a channel's name share: `avr` for `aVR`, `AVR` and `Lead aVR`."""
    folded = name.strip().casefold()
    lead = None if _INVERTED.search(folded) else _LEAD.fullmatch(folded)
    return lead[1] or lead[2] if lead else folded


def limb_weights(wanted: str, first: str, second: str) -> tuple[float, float]:
    """The factors of two limb leads whose sum is a third. All are given by their keys."""
    (x, y), (a, b), (c, d) = LIMB_LEADS[wanted], LIMB_LEADS[first], LIMB_LEADS[second]
    determinant = a * d - b * c
    return (x * d - y * c) / determinant, (a * y - b * x) / determinant
