"""Assign recordings to train, val and test."""

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate

from pipeline_engine.core.notes import warn
from pipeline_engine.inputs.metadata import Table, unpadded
from pipeline_engine.inputs.source import Source
from pipeline_engine.pipeline.input import Split
from pipeline_engine.util.digests import digest_of_texts
from pipeline_engine.util.errors import PipelineError, counted, listing


def assign_splits(sources: Sequence[Source], split: Split, table: Table | None) -> list[Source]:
    """The recordings that have a place, each with its `split`."""
    name = split.column or split.by
    column = table.column(name) if table and name else None
    sound = [source for source in sources if not source.fault]
    if split.column:
        _by_values(sound, split, str(column))
    else:
        for source in sound:
            group = unpadded(source.metadata[column]) if column else source.id
            if group:
                source.split = split_of(group, split)
            else:
                source.fault = (
                    f"its `{column}` is empty in the metadata table, so it belongs to no split. "
                    "Fill it in, or list the recording under `input.exclude`."
                )
    for empty in sorted(split.parts.keys() - {source.split for source in sources}):
        mend = "Check its values" if split.column else "Raise its share, or try another `seed`"
        warn(f"the split `{empty}` is empty. {mend} under `input.split`.")
    return [source for source in sources if source.split or source.fault]


def split_of(group: str, split: Split) -> str:
    """From the group's name and the seed alone. Users rely on this never changing."""
    draw = int(digest_of_texts("split", str(split.seed), group)[:13], 16) / 16**13
    bounds = zip(split.parts, accumulate(split.parts.values()), strict=True)
    return next((name for name, bound in bounds if draw < bound), list(split.parts)[-1])


def _by_values(sources: Sequence[Source], split: Split, column: str) -> None:
    places = {_same(value): name for name, values in split.parts.items() for value in values}
    left_out: Counter[str] = Counter()
    for source in sources:
        source.split = places.get(_same(source.metadata[column]), "")
        if not source.split:
            left_out[source.metadata[column] or "(empty)"] += 1
    if left_out:
        found = f"`{column}` ({listing(sorted(left_out))}) is in no list of `input.split`"
        if left_out.total() == len(sources):
            raise PipelineError(f"every split is empty: the recordings' {found}. List its values.")
        warn(f"{counted(left_out.total(), 'recording')} left out, whose {found}.")


def _same(value: str) -> str:
    return unpadded(value).casefold()
