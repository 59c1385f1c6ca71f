"""Find one thing under two names, which could then reach two splits."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence

from pipeline_engine.core.notes import warn
from pipeline_engine.inputs.fingerprints import UNREADABLE
from pipeline_engine.inputs.source import Source
from pipeline_engine.util.errors import listing

_MOST_NAMED = 10


def name_alike_groups(groups: Iterable[str], column: str) -> None:
    """They are not merged, since that would move one of them."""
    spellings = defaultdict(list)
    for name in groups:
        plain = name if name.isascii() else unicodedata.normalize("NFKC", name)
        spellings["".join(plain.casefold().split())].append(name)
    if alike := [" and ".join(f"`{n}`" for n in own) for own in spellings.values() if own[1:]]:
        warn(
            f"these values of `{column}` differ only in letter case, spaces or Unicode form, and "
            f"count as different groups: {listing(alike, _MOST_NAMED)}. If they are one, spell "
            "them alike, or one group may leak into two splits."
        )


def name_copies(sources: Sequence[Source]) -> None:
    """Recordings of the same content in different splits or folds."""
    first: dict[tuple[str, ...], Source] = {}
    copies = []
    for source in sources:
        if source.split and source.files and not source.fault:
            other = first.setdefault(content := _content(source), source)
            if other is not source and UNREADABLE not in content:
                here, there = _place(source), _place(other)
                copies += [f"{other.id} ({there}) and {source.id} ({here})"] * (here != there)
    if copies:
        warn(
            "these recordings have the same content, so it leaks between splits: "
            f"{listing(copies, _MOST_NAMED)}. List one of each pair under `input.exclude`."
        )


def _content(source: Source) -> tuple[str, ...]:
    """Of the file that holds the samples: a header has the record's own name in it."""
    if member := source.member:
        return (member.digest,) if member.digest else (source.digests[0], member.name)
    own = len(source.files) - len(source.annotations)
    if own <= 2 and source.files[0].endswith(".hea"):
        return (source.digests[own - 1],)
    return (source.digests[max(range(own), key=lambda at: source.stamps[at][:1])],)


def _place(source: Source) -> str:
    fold = source.columns.get("fold")
    return f"{source.split}, fold {fold}" if fold else source.split
