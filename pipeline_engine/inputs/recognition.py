"""Tell a file's format: by its ending, and by its content where a reader can."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

from pipeline_engine.formats.reading import Reader
from pipeline_engine.inputs.fingerprints import FileMemo
from pipeline_engine.readers.placeholders import placeholder_at


class Kind(NamedTuple):
    format: str
    ending: str
    """What the id leaves out."""


class Formats:
    def __init__(self, readers: Mapping[str, Reader], memo: FileMemo) -> None:
        self._readers, self._memo = readers, memo
        self._claims: dict[str, list[str]] = defaultdict(list)
        for name, reader in reversed(list(readers.items())):  # A plugin's comes last, and wins.
            for ending in reader.extensions:
                self._claims[ending].append(name)
        self._by_suffix: dict[tuple[str, ...], list[Kind]] = {}
        self._looking = {
            name for name, r in readers.items() if type(r).recognizes is not Reader.recognizes
        }

    def endings(self, only: str | None = None) -> list[str]:
        found = (r.extensions for name, r in self._readers.items() if only in (None, name))
        return list(dict.fromkeys(ending for endings in found for ending in endings if ending))

    def claims(self, path: str) -> list[Kind]:
        """What the file may be by its name, the longest ending first."""
        suffix = path[path.rfind(os.sep) + 1 :].partition(".")[1:]
        if (found := self._by_suffix.get(suffix)) is None:
            own = ((end, self._claims.get(end, ())) for end in endings_of(path))
            found = self._by_suffix[suffix] = [Kind(n, end) for end, names in own for n in names]
        return found

    def of(self, path: str, only: str | None = None) -> Kind | None:
        """None for a file that is no recording, or none of the format `only`."""
        claims = self.claims(path)
        if only:
            claims = [kind for kind in claims if kind.format == only]
        fallback = None
        for kind in claims:
            answer = None
            if kind.format in self._looking:
                with suppress(Exception):  # Reading it will say what is wrong.
                    answer = self._memo.recognizes(path, self._readers[kind.format])
            if answer:
                return kind
            if answer is None:
                fallback = fallback or kind
        if not fallback and claims and claims[0].ending and placeholder_at(path):
            return claims[0]  # To fail by name.
        return fallback


def endings_of(path: str) -> Iterator[str]:
    """`.tsv.gz`, then `.gz`, in lower case. A name without a dot has the empty ending."""
    name = path[path.rfind(os.sep) + 1 :].lower()
    dot = name.find(".")
    if dot < 0:
        yield ""
    while dot >= 0:
        yield name[dot:]
        dot = name.find(".", dot + 1)
