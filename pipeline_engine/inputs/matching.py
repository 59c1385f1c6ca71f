"""Which rows of a table are a recording's. The surest reading of a name wins."""

import os
import posixpath
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache

from pipeline_engine.inputs.rows import Row
from pipeline_engine.inputs.source import Source
from pipeline_engine.util.names import composed, loose

Index = dict[str, list[Row]]


def by_value(rows: Sequence[Row], at: int, values: Sequence[str]) -> list[list[Row]]:
    """For each value, the rows that have it in the column `at`."""
    exact = _index(rows, lambda row: [composed(row.cells[at])])
    near = cache(lambda: _index(rows, lambda row: [loose(row.cells[at])]))
    taken = set(map(composed, values))

    def found(value: str) -> list[Row]:
        if own := exact.get(composed(value)):
            return own
        # `p07` does not get the row of `P07` where both are patients.
        alike = near().get(loose(value), [])
        return [r for r in alike if value[:1].isdigit() or composed(r.cells[at]) not in taken]

    return [found(value) if value else [] for value in values]


def by_name(
    rows: Sequence[Row], at: int, sources: Sequence[Source], endings: Collection[str]
) -> tuple[list[list[Row]], set[int]]:
    """For each recording, the rows that name it; and those whose bare name others have too."""

    def paths(row: Row) -> list[str]:
        """The cell, with and without its extension."""
        path = composed(row.cells[at]).replace("\\", "/").removeprefix("./")
        stem, ending = posixpath.splitext(path)
        both = posixpath.splitext(stem)[1] + ending
        ending = next((e for e in (both, ending) if e and e.lower() in endings), "")
        return [path, path.removesuffix(ending)] if ending else [path]

    ids = [composed(source.id) for source in sources]
    exact = _index(rows, paths)
    found = [exact.get(id, []) for id in ids]
    if all(found):
        return found, set()
    # A row that is another recording's is not this one's.
    known = set(ids)
    free = [row for row in rows if known.isdisjoint(paths(row))]
    longer = _index(free, lambda row: (t for path in paths(row) for t in _tails(path)[1:]))
    found = [own or longer.get(id, []) for own, id in zip(found, ids, strict=True)]
    if all(found):
        return found, set()
    near = _index(free, lambda row: (loose(t) for path in paths(row) for t in _tails(path)))
    found = [own or near.get(loose(id), []) for own, id in zip(found, ids, strict=True)]
    shorter = _index(free, lambda row: map(loose, paths(row)))
    bearers = Counter(loose(tail) for id in ids for tail in _tails(id))
    shared = set()
    for position, (source, id) in enumerate(zip(sources, ids, strict=True)):
        for tail in () if found[position] else _tails(id)[1:]:
            if named := shorter.get(loose(tail)):
                beside = [row for row in named if _lies_below(source, row, tail)]
                found[position] = beside or (named if bearers[loose(tail)] == 1 else [])
                if not found[position]:
                    shared.add(position)
                break
    return found, shared


def _lies_below(source: Source, row: Row, tail: str) -> bool:
    """Whether the name, counted from the table's own folder, leads to this recording."""
    if not source.files:
        return False
    depth = tail.count("/") + (source.member is None)
    return source.files[0].rsplit(os.sep, depth)[0] == str(row.path.parent)


def _tails(path: str) -> list[str]:
    """`a/b/c`, `b/c`, `c`."""
    parts = path.split("/")
    return ["/".join(parts[start:]) for start in range(len(parts))]


def _index(rows: Iterable[Row], names: Callable[[Row], Iterable[str]]) -> Index:
    index = defaultdict(list)
    for row in rows:
        for name in set(names(row)):
            index[name].append(row)
    return dict(index)
