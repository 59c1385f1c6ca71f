"""Assign recordings to train, val and test: by a column's values, or in whole groups."""

import fnmatch
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate

from pipeline_engine.core.notes import warn
from pipeline_engine.inputs.files import GLOB
from pipeline_engine.inputs.leaks import NO_NAME, name_alike_groups, name_divided_patients
from pipeline_engine.inputs.metadata import RECORD, columns_of
from pipeline_engine.inputs.source import Source, within
from pipeline_engine.inputs.stratify import spread
from pipeline_engine.pipeline.split import Split
from pipeline_engine.util.digests import digest_of_texts
from pipeline_engine.util.errors import PipelineError, counted, did_you_mean, listing, suggestion
from pipeline_engine.util.names import loose, spelling_in, unpadded

FOLD = "fold"

Column = Callable[[Source], str]
Groups = Mapping[str, Sequence[Source]]


def assign_splits(sources: Sequence[Source], split: Split) -> list[Source]:
    """The recordings that have a place, each with its `split`."""
    if sound := [source for source in sources if not source.fault]:
        columns = {key: _column(name, key, sound) for key, name in split.columns.items()}
        if split.column:
            _by_values(sound, split, columns["column"])
        elif groups := _groups(sound, split, columns.get("by")):
            if split.same_as:
                groups = _linked(groups, split, columns["same_as"])
            kind = Folds(split, split.folds, len(groups)) if split.folds else Shares(split)
            if split.stratify:
                places = _stratified(groups, kind, columns["stratify"])
            else:
                places = [kind.draw(name) for name in groups]
            kind.place(groups, places)
        name_divided_patients(sound)
    mend = "Check its values" if split.column else "Raise its share, or try another `seed`"
    mend = "Use fewer `folds`, or try another `seed`" if split.folds else mend
    for empty in sorted(split.parts.keys() - {source.split for source in sources}):
        warn(f"the split `{empty}` is empty. {mend} under `input.split`.")
    return [source for source in sources if source.split or source.fault]


def chance_of(group: str, seed: int) -> float:
    """From 0 to 1, by the group's name and the seed alone. Users rely on this never changing."""
    return int(digest_of_texts("split", str(seed), group)[:13], 16) / 16**13


class Shares:
    """Each group goes to one of several parts, which are the splits."""

    def __init__(self, split: Split) -> None:
        self.split = split
        self.names: list[str] = list(split.parts)
        self.shares: list[float] = list(split.parts.values())
        self._bounds = list(accumulate(self.shares))[:-1]

    def draw(self, group: str) -> int:
        return bisect_right(self._bounds, chance_of(group, self.split.seed))

    def place(self, groups: Groups, places: Sequence[int]) -> None:
        for members, place in zip(groups.values(), places, strict=True):
            for source in members:
                source.split = self.names[place]


class Folds:
    """The parts are equal folds, and each split has some of them."""

    def __init__(self, split: Split, count: int, groups: int) -> None:
        if groups < count:
            what = f"of `{split.by}`" if split.by else "(recordings)"
            raise PipelineError(
                f"`input.split` asks for {count:,} folds, but there are fewer groups {what}: "
                f"{groups:,}. Lower `folds`."
            )
        self.split, self.shares = split, [1 / count] * count

    def draw(self, group: str) -> int:
        return int(chance_of(group, self.split.seed) * len(self.shares))

    def place(self, groups: Groups, places: Sequence[int]) -> None:
        split_of = {fold: name for name, folds in self.split.parts.items() for fold in folds}
        for members, fold in zip(groups.values(), places, strict=True):
            for source in members:
                source.split, source.columns[FOLD] = split_of[fold], str(fold)
        if empty := sorted(split_of.keys() - set(places)):
            warn(
                f"no group fell into fold {listing(empty)}. Try another `split.seed`, "
                "or `stratify`, which fills every fold."
            )


def _column(name: str, key: str, sources: Sequence[Source]) -> Column:
    """As in the index. Data sets may differ in its letter case."""
    known = columns_of(sources)
    if found := spelling_in(name, known):
        others = [each for each in known if each.casefold() == found.casefold()]
        return lambda s: next((s.metadata[n] for n in (found, *others) if n in s.metadata), "")
    if own := spelling_in(name, sources[0].columns):
        return lambda source: source.columns[own]
    if name.casefold() == RECORD:
        return lambda source: source.id
    columns = [RECORD, *sources[0].columns, *known]
    mend = did_you_mean(name, columns) or (
        f"{suggestion(name, columns)} Splits come before all stages, so add others by `metadata`, "
        "`header` or `pattern`."
    )
    raise PipelineError(f"the metadata has no column `{name}`, which `split.{key}` names. {mend}")


def _groups(sources: Sequence[Source], split: Split, column: Column | None) -> Groups:
    groups = defaultdict(list)
    for source in sources:
        if column is None:
            groups[source.id].append(source)
        elif name := unpadded(column(source)):
            groups[within(source.reading.data_set, name)].append(source)
        else:
            source.fault = (
                f"its `{split.by}` is empty in the metadata table, so it belongs to no split. "
                "Fill it in, or list the recording under `input.exclude`."
            )
    if split.by:
        name_alike_groups(groups, split.by)
    return groups


def _linked(groups: Groups, split: Split, column: Column) -> Groups:
    """Groups that name each other, or the same third, become one under the first of the names.

    A name counts without its recordings too, so that adding those later moves nobody.
    """
    earlier: dict[str, str] = {}

    def first(name: str) -> str:
        while name in earlier:
            name = earlier[name]
        return name

    for name, members in groups.items():
        for source in members:
            if (cell := unpadded(column(source))).casefold() not in NO_NAME:
                one, other = sorted([first(name), first(within(source.reading.data_set, cell))])
                if one != other:
                    earlier[other] = one
    parts = defaultdict(list)
    for name in groups:
        parts[first(name)].append(name)
    if len(most := max(parts.values(), key=len)) > max(3, len(groups) / 2):
        warn(
            f"`{split.same_as}` makes one group of most values of `{split.by}`: "
            f"{listing(most, 6)}. Leave its cell empty where there is no other id."
        )
    return {name: [s for part in own for s in groups[part]] for name, own in parts.items()}


def _stratified(groups: Groups, kind: Shares | Folds, column: Column) -> list[int]:
    counts = [Counter(unpadded(column(source)) for source in own) for own in groups.values()]
    places = spread(counts, kind.shares, [chance_of(name, kind.split.seed) for name in groups])
    having = defaultdict(set)
    for own, place in zip(counts, places, strict=True):
        for value in own:
            having[value].add(place)
    if rare := sorted(
        v or "(empty)" for v, parts in having.items() if len(parts) < len(kind.shares)
    ):
        warn(
            f"too few groups have these values of `{kind.split.stratify}` for every "
            f"{'fold' if kind.split.folds else 'split'} to get one: {listing(rare, 6)}."
        )
    return places


def _by_values(sources: Sequence[Source], split: Split, column: Column) -> None:
    """A value that is listed outright wins over a glob."""
    listed = [(value, name) for name, values in split.parts.items() for value in values]
    exact = dict(listed)
    near = {loose(value): name for value, name in listed}
    globs = [(loose(value), name) for value, name in listed if GLOB.search(value)]
    by_id = str(split.column).casefold() == RECORD
    left_out: Counter[str] = Counter()
    seen: set[str] = set()
    for source in sources:
        values = [column(source), *(source.id, source.local_id) * by_id]
        forms = list(map(loose, values))
        seen.update(forms)
        places = [exact[v] for v in values if v in exact] or [near[f] for f in forms if f in near]
        if not places and globs:
            texts = {*forms, *(value.casefold() for value in values)}
            places = [n for glob, n in globs if any(fnmatch.fnmatchcase(t, glob) for t in texts)]
            if len(set(places)) > 1:
                raise PipelineError(
                    f"`input.split`: `{values[0]}` matches globs of both `{places[0]}` and "
                    f"`{places[-1]}`. Narrow one, or list it outright in one of them."
                )
        if places:
            source.split = places[0]
        else:
            left_out[values[0] or "(empty)"] += 1
    if left_out:
        found = f"`{split.column}` ({listing(sorted(left_out))}) is in no list of `input.split`"
        if left_out.total() == len(sources):
            raise PipelineError(f"every split is empty: the recordings' {found}. List its values.")
        warn(f"{counted(left_out.total(), 'recording')} left out, whose {found}.")
    unmet = [value for value, _ in listed if loose(value) not in seen and not GLOB.search(value)]
    if by_id and unmet:
        warn(
            f"`input.split` lists {counted(len(unmet), 'id')} of no recording: {listing(unmet, 6)}."
        )
