"""The page is made to be sent to others, so it quotes no free text from metadata."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property

from pipeline_engine.inputs.source import Source

HIDDEN = "(free text)"
_CODE = re.compile(r"[\w.+/<>=%-]{0,16}")
_PERSONAL = re.compile(
    "name|report|comment|note|remark|text|diagnos|history|finding|birth|dob|address|phone|mail|"
    "doctor|physician|nurse|operator|technician|patient|subject|person",
    re.IGNORECASE,
)
_SHORTEST, _QUOTED = 3, 24


def is_code(value: str) -> bool:
    """One short word, such as a class or a number."""
    return bool(_CODE.fullmatch(value))


def is_personal(column: str) -> bool:
    """By its name. A short report, or a surname, looks like any class."""
    return bool(_PERSONAL.search(column))


class Discretion:
    def __init__(self, sources: Sequence[Source]) -> None:
        self._sources = sources

    def of(self, message: str) -> str:
        """A message without the free text that it may quote, whole or cut short."""
        for start, values in self._secrets.items():
            at = len(message)
            while (at := message.rfind(start, 0, at)) >= 0:
                if not _inside_a_word(message, at, start):
                    length = max(_common(message[at:], value) for value in values)
                    message = message[:at] + "\0" + message[at + length :]
        return message.replace("\0", HIDDEN)

    @cached_property
    def _secrets(self) -> dict[str, list[str]]:
        """By how each starts, the longest first."""
        ids = {source.id for source in self._sources}
        found: dict[str, list[str]] = {}
        for value in sorted(set(self._free_texts()) - ids, key=len, reverse=True):
            found.setdefault(value[:_QUOTED], []).append(value)
        return found

    def _free_texts(self) -> Iterable[str]:
        for column, value in {pair for source in self._sources for pair in source.metadata.items()}:
            is_secret = not is_code(value) or (is_personal(column) and not re.search(r"\d", value))
            if is_secret and len(value) >= _SHORTEST:
                yield value


def _inside_a_word(message: str, at: int, found: str) -> bool:
    after = message[at + len(found) :][:1] if len(found) < _QUOTED else ""
    return message[:at][-1:].isalnum() or after.isalnum()


def _common(one: str, other: str) -> int:
    pairs = enumerate(zip(one, other, strict=False))
    return next((at for at, (a, b) in pairs if a != b), min(len(one), len(other)))
