"""The parameters that both wavelet stages have. Checking them does not load PyWavelets."""

import math
import re
from numbers import Integral
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, PlainValidator, WithJsonSchema

DEEPEST = 30

_BIORTHOGONAL = "1.1 1.3 1.5 2.2 2.4 2.6 2.8 3.1 3.3 3.5 3.7 3.9 4.4 5.5 6.8"
WAVELETS = frozenset(
    ["haar", "dmey"]
    + [f"db{n}" for n in range(1, 39)]
    + [f"sym{n}" for n in range(2, 21)]
    + [f"coif{n}" for n in range(1, 18)]
    + [family + n for family in ("bior", "rbio") for n in _BIORTHOGONAL.split()]
)


def _known(name: str) -> str:
    if name.lower() not in WAVELETS:
        raise ValueError(
            "there is no such wavelet. Choose haar, db1 to db38, sym2 to sym20, coif1 to coif17, "
            f"dmey, or bior or rbio with one of {_BIORTHOGONAL}"
        )
    return name.lower()


def _auto_or_number(level: Any) -> Any:
    if isinstance(level, Integral) and not isinstance(level, bool) and 1 <= int(level) <= DEEPEST:
        return int(level)
    if level == "auto":
        return level
    raise ValueError(f"a level is `auto`, or a whole number from 1 to {DEEPEST}")


# In any letter case, for which the patterns of JSON Schema have no flag.
_PATTERN = re.sub(
    "[a-z]",
    lambda letter: f"[{letter[0]}{letter[0].upper()}]",
    "^(haar|dmey|db([1-9]|[12][0-9]|3[0-8])|sym([2-9]|1[0-9]|20)|coif([1-9]|1[0-7])|"
    f"(bior|rbio)({_BIORTHOGONAL.replace('.', '[.]').replace(' ', '|')}))$",
)
Wavelet = Annotated[
    str, AfterValidator(_known), WithJsonSchema({"type": "string", "pattern": _PATTERN})
]
Level = Annotated[
    int | Literal["auto"],
    PlainValidator(_auto_or_number),
    WithJsonSchema(
        {"anyOf": [{"type": "integer", "minimum": 1, "maximum": DEEPEST}, {"const": "auto"}]}
    ),
]


def level_below(hz: float, fs: float) -> int:
    """The lowest level whose approximation ends at or below `hz`."""
    return max(1, math.ceil(math.log2(fs / hz)) - 1)
