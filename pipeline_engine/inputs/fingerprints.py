"""Digest and question the input files, skipping those that have not changed since last time."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pipeline_engine.cache.store import Cache
from pipeline_engine.formats.reading import Member, Reader
from pipeline_engine.inputs.source import Source
from pipeline_engine.plugins.code import CodeScanner
from pipeline_engine.util.digests import Stamp, digest_of, digest_of_file, stamp_of

UNREADABLE = "unreadable"
"""In place of a digest. The reader then says what is wrong with the file."""

_THREADS = 4


class FileMemo:
    """What was learned of each file, for as long as its stamp stays."""

    def __init__(self, cache: Cache | None = None, key: str = "") -> None:
        self._cache, self._key, self._now = cache or Cache(None), key, time.time_ns()
        entry = self._cache.load(key)
        self._known: dict[str, list[Any]] = entry.header[0] if entry else {}
        """The stamp, the digest, and for a header the other files of its recording."""
        self._earlier: dict[str, dict[str, list[Any]]] = entry.header[1] if entry else {}
        self._answers: dict[str, dict[str, list[Any]]] = {}
        """By question and file: the stamp and the answer. Only this run's questions are kept."""
        self._questions: dict[tuple[Any, ...], str] = {}
        self._stamps: dict[str, Stamp] = {}
        self._changed = False

    def companions(self, path: str, reader: Reader) -> list[str]:
        """`_holds` comes first: a header that changes after its stamp is taken is found out."""
        lasting = self._holds(path) and not reader.companions_may_appear
        if lasting and (others := self._known[path][2]) and all(map(self._holds, others)):
            return list(others)
        return reader.companions(path)

    def recognizes(self, path: str, reader: Reader) -> bool | None:
        answer: bool | None = self._ask(path, reader, ("kind",), lambda: reader.recognizes(path))
        return answer

    def header(self, path: str, reader: Reader, fields: Sequence[str]) -> dict[str, str]:
        """Every one of these fields, and no other."""
        found: dict[str, str] = self._ask(
            path, reader, ("header", *fields), lambda: _only(fields, reader.header(path, fields))
        )
        return found

    def members(self, path: str, reader: Reader, fields: Sequence[str] = ()) -> list[Member]:
        """With what the reader gives as their header: `rows.columns` asks for fields, too."""

        def listed() -> list[Any]:
            return [
                [m.name, m.size, m.digest, dict(m.header) | _only(fields, m.header)]
                for m in reader.members(path, fields)
            ]

        return [Member(*each) for each in self._ask(path, reader, ("members", *fields), listed)]

    def _ask(
        self, path: str, reader: Reader, what: tuple[str, ...], find_out: Callable[[], Any]
    ) -> Any:
        """Once for each state of the file, and of its reader's code and options."""
        if self._cache.folder is None:
            return find_out()
        if (question := self._questions.get((id(reader), what))) is None:
            code = CodeScanner().of_class(type(reader)).key
            options = [getattr(reader, name) for name in reader.own_options()]
            question = digest_of([what, code, reader.format, repr(options)])
            self._questions[id(reader), what] = question
        answers = self._answers.setdefault(question, self._earlier.get(question, {}))
        self._holds(path)
        stamp = self._stamps[path]
        if (known := answers.get(path)) and known[0] == stamp:
            return known[1]
        answer = find_out()
        if _settled(stamp, self._now):
            answers[path], self._changed = [stamp, answer], True
        return answer

    def fingerprint(self, sources: Sequence[Source]) -> None:
        """Fill in each source's stamps, digests and size."""
        paths = {path: None for source in sources for path in source.files}
        digests = {path: self._known[path][1] for path in paths if self._holds(path)}
        if unknown := [path for path in paths if path not in digests]:
            digests |= _digests_in_threads(unknown)
            self._remember(sources, digests)
        if self._changed:
            self._cache.save(self._key, [self._known, self._answers])
        for source in sources:
            source.stamps = [self._stamps[path] for path in source.files]
            source.digests = [digests[path] for path in source.files]
            stored = sum(stamp[0] for stamp in source.stamps if stamp)
            source.size = source.member.size if source.member else stored

    def _holds(self, path: str) -> bool:
        if path not in self._stamps:
            self._stamps[path] = stamp_of(path)
        return path in self._known and self._known[path][0] == self._stamps[path]

    def _remember(self, sources: Sequence[Source], digests: dict[str, str]) -> None:
        for source in sources:
            others = source.own_files[1:]
            for position, path in enumerate(source.files):
                stamp = self._stamps[path]
                if digests[path] != UNREADABLE and _settled(stamp, self._now):
                    self._known[path] = [stamp, digests[path], None if position else others]
        self._changed = True


def _only(fields: Sequence[str], header: Mapping[str, str]) -> dict[str, str]:
    return {name: str(header.get(name, "")) for name in fields}


def _digests_in_threads(paths: list[str]) -> dict[str, str]:
    from concurrent.futures import ThreadPoolExecutor

    digests: dict[str, str] = {}
    with ThreadPoolExecutor(_THREADS) as threads:
        for start in range(0, len(paths), 256):  # In rounds, so that Ctrl-C is heard.
            shares = [paths[start + i : start + 256 : _THREADS] for i in range(_THREADS)]
            for share in threads.map(_digests, shares):
                digests |= share
    return digests


def _digests(paths: list[str]) -> dict[str, str]:
    found = {}
    for path in paths:
        try:
            found[path] = digest_of_file(path)
        except OSError:
            found[path] = UNREADABLE
    return found


def _settled(stamp: Stamp, now: int) -> bool:
    """A file could change again within one tick of its file system's clock, and keep its stamp.

    Both times count, since on Windows `st_ctime` is that of its creation.
    """
    return bool(stamp) and all(
        abs(now - changed) > (2_000_000_000 if changed % 1_000_000_000 == 0 else 20_000_000)
        for changed in stamp[1:3]
    )
