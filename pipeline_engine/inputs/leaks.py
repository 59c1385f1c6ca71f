"""Find one thing under two names, which could then reach two splits."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence

from pipeline_engine.core.notes import warn
from pipeline_engine.inputs.fingerprints import UNREADABLE
from pipeline_engine.inputs.metadata import columns_of
from pipeline_engine.inputs.source import Source
from pipeline_engine.util.errors import listing
from pipeline_engine.util.names import unpadded

PATIENT_COLUMNS = ("patient", "patient_id", "patient id", "subject", "subject_id")
NO_NAME = ("", "nan", "na", "n/a", "<na>", "null", "none", "-", "?")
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


def name_divided_patients(sources: Sequence[Source]) -> None:
    """Where a column seems to name patients. They are told by their recordings' ids alone."""
    for column in (name for name in columns_of(sources) if name.casefold() in PATIENT_COLUMNS):
        first: dict[tuple[str, str], Source] = {}
        divided: dict[tuple[str, str], str] = {}
        for source in sources:
            name = unpadded(source.metadata.get(column, ""))
            if source.split and name.casefold() not in NO_NAME:
                other = first.setdefault(patient := (source.reading.data_set, name), source)
                if other.split != source.split:
                    pair = f"{other.id} ({other.split}) and {source.id} ({source.split})"
                    divided.setdefault(patient, pair)
        if divided:
            warn(
                f"these recordings have the same `{column}`, who leaks between splits: "
                f"{listing(divided.values(), 3)}. To keep each in one, split `by: {column}`."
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
