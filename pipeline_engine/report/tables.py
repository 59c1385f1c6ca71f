"""Scores and labels, for each split."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping

from pipeline_engine.pipeline.models import ALL
from pipeline_engine.report.descriptions import OTHER
from pipeline_engine.report.markup import (
    Html,
    bar,
    folded,
    note,
    number,
    prose,
    section,
    short,
    table,
    tag,
)
from pipeline_engine.report.run import Run
from pipeline_engine.util.errors import counted

Counts = Iterable[tuple[str, Mapping[str, int]]]
"""For each recording: its id, and how often it has each label."""

_MAIN_SCORES, _MOST_SCORES = 8, 200
_MOST_LABELS = 24
_MOST_COLUMNS = 6
_MOST_CLASSES = 12


def scores_section(run: Run) -> Html | None:
    parts = []
    for stage, pooled in run.result.scores.items():
        by_split = {split: pooled[split] for split in (*run.splits, ALL) if split in pooled}
        names = list(dict.fromkeys(name for scores in pooled.values() for name in scores))
        rows = [
            [short(name), *(number(scores.get(name)) for scores in by_split.values())]
            for name in names[:_MOST_SCORES]
        ]
        head, rest = ["Score", *by_split], rows[_MAIN_SCORES:]
        more = bool(rest) and folded(counted(len(rest), "more score"), table(head, rest))
        parts.append(tag("div", tag("h3", short(stage)), table(head, rows[:_MAIN_SCORES]), more))
    if not parts:
        return None
    without = f", without the {len(run.failed):,} that failed" * bool(run.failed)
    how = note(f"Pooled over the recordings{without}.")
    return section("scores", "Scores", how, tag("div.tables", parts))


def labels_section(run: Run) -> Html:
    parts = [
        tag("div", tag("h3", prose(title)), _by_split(run, counts))
        for title, counts in (*_of_items(run), *_of_metadata(run))
    ]
    missing = note("The items have no labels, no events and no classes in a metadata table.")
    return section("labels", "Labels", _sizes(run), tag("div.tables", parts) if parts else missing)


def _sizes(run: Run) -> Html:
    splits = [*run.splits, ALL]
    members = [[s for s in run.plan.sources if split in (ALL, s.split)] for split in splits]
    rows = {"Recordings": [len(sources) for sources in members]}
    if (split := run.pipeline.input.split) and split.by:
        groups = [
            {s.metadata[split.by] for s in each if split.by in s.metadata} for each in members
        ]
        if any(groups):
            rows[f"Values of `{split.by}`"] = list(map(len, groups))
    if run.failed:
        rows["Failed"] = [sum(s.id in run.failed for s in sources) for sources in members]
    for stage in run.delivered:
        items = {id: d.stages[stage].items for id, d in run.descriptions.items()}
        name = f"{run.noun(stage).capitalize()}s of `{stage}`"
        rows[name] = [sum(items.get(s.id, 0) for s in sources) for sources in members]
    return table(["Count", *splits], [[prose(name), *map(number, n)] for name, n in rows.items()])


def _of_items(run: Run) -> Iterator[tuple[str, Counts]]:
    """The items' labels; and the events that are written, or else stand in for labels."""
    told: list[Counts] = []
    for stage in run.delivered:
        tallies = {id: description.stages[stage] for id, description in run.descriptions.items()}
        tables = run.tables_written(stage)
        found: dict[str, Counts] = {}
        if any(any(tally.labels) for tally in tallies.values()):
            once = ", with each item's views counted once" * run.pipeline.flow(stage).views
            found[f"Labels in `{stage}`{once}"] = [(id, t.labels) for id, t in tallies.items()]
        elif not tables:
            present = dict.fromkeys(name for tally in tallies.values() for name in tally.events)
            tables = list(present)[-1:]
        for name in tables:
            counts = [(id, tally.events.get(name, {})) for id, tally in tallies.items()]
            found[f"Events of `{short(name)}` in `{stage}`"] = counts
        for title, each in found.items():
            if any(labels for _, labels in each) and each not in told:
                told.append(each)
                yield title, each


def _of_metadata(run: Run) -> Iterator[tuple[str, Counts]]:
    """Columns that look like classes. Those that tell recordings apart stay off the page."""
    kept = [run.sources[id] for id in run.descriptions if run.gives_items(id)]
    values = defaultdict(set)
    for source in kept:
        for column, value in source.metadata.items():
            values[column].add(value)
    split, most = run.pipeline.input.split, min(_MOST_CLASSES, len(kept) // 2)
    dividing = (split.by, split.column) if split else ()
    columns = [c for c, seen in values.items() if 1 < len(seen) <= most and c not in dividing]
    for column in columns[:_MOST_COLUMNS]:
        counts = [(source.id, {source.metadata.get(column, ""): 1}) for source in kept]
        yield f"Recordings by `{short(column)}`", counts


def _by_split(run: Run, counts: Counts) -> Html:
    sums: dict[str, Counter[str]] = {split: Counter() for split in (*run.splits, ALL)}
    for id, labels in counts:
        for split in sums.keys() & {ALL, run.sources[id].split}:
            sums[split].update(labels)
    ranked = sorted(sums[ALL].keys() - {OTHER}, key=lambda label: (-sums[ALL][label], label))
    listed = ranked[:_MOST_LABELS]
    for each in sums.values():
        each[OTHER] = each.total() - sum(each[label] for label in listed)
    rows = []
    for label in listed + [OTHER] * bool(sums[ALL][OTHER]):
        cells = [number(each[label]) if each[label] else tag("b.bad", 0) for each in sums.values()]
        share = sums[ALL][label] / (sum(sums[ALL][one] for one in listed) + sums[ALL][OTHER])
        rows.append([short(label, 40) or "(none)", *cells, [f"{share:.1%}", bar(share)]])
    return table(["Label", *sums, "Share"], rows)
