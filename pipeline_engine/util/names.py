"""One name in the several spellings that people and their tools give it."""

import re
import unicodedata
from collections.abc import Iterable

_WHOLE_NUMBER = re.compile(r"([-+]?\d+)[.,]0+")


def composed(name: str) -> str:
    """`é` as one character, as it is typed. macOS stores it as two."""
    return name if name.isascii() else unicodedata.normalize("NFC", name)


def unpadded(value: str) -> str:
    """`00010` and `10.0` as `10`: spreadsheets drop zeros, and pandas adds a decimal."""
    if not value.isdecimal() and (match := _WHOLE_NUMBER.fullmatch(value)):
        value = match[1]
    return value.lstrip("0") or "0" if value.isdecimal() else value


def loose(name: str) -> str:
    """Without regard to padding, letter case or Unicode form."""
    return composed(unpadded(name).casefold())


def spelling_in(name: str, names: Iterable[str]) -> str | None:
    """The one of `names` that is meant. The exact spelling wins over another letter case."""
    names = list(names)
    if name in names:
        return name
    wanted = composed(name.strip().casefold())
    return next((each for each in names if composed(each.casefold()) == wanted), None)
