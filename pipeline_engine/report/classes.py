"""The training set: how many items and patients of each class are in each split and fold."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence

from pipeline_engine.core.flow import Target
from pipeline_engine.pipeline.models import ALL
from pipeline_engine.report.descriptions import OTHER
from pipeline_engine.report.discretion import HIDDEN, is_code, is_personal
from pipeline_engine.report.gallery import gallery
from pipeline_engine.report.markup import Html, bar, note, number, prose, section, short, table, tag
from pipeline_engine.report.run import Run

Counts = Mapping[str, Mapping[str, int]]
"""By recording: how often it has each label."""

_MOST_LABELS = 24
_MOST_COLUMNS = 6
_MOST_VALUES = 12
_MOST_CLASSES = 100


def training_set_section(run: Run) -> Html:
    tables = [
        tag("div", tag("h3", prose(title)), _by_part(run, counts))
        for title, counts in (*_of_items(run), *_of_metadata(run))
    ]
    targets = list(_of_targets(run))
    missing = note("The items have no labels, no events and no classes in a metadata table.")
    rest = tag("div.tables", tables) if tables else not targets and missing
    return section("labels", "Training set", _sizes(run), targets, rest)


def _sizes(run: Run) -> Html:
    members, (column, groups) = run.parts.values(), run.patients
    rows = {"Recordings": [len(sources) for sources in members]}
    if column:
        rows[f"Values of `{column}`"] = [
            len({groups[s.id] for s in own if s.id in groups}) for own in members
        ]
    if run.failed:
        rows["Failed"] = [sum(s.id in run.failed for s in sources) for sources in members]
    for stage in run.delivered:
        items = {id: d.stages[stage].items for id, d in run.descriptions.items()}
        name = f"{run.noun(stage).capitalize()}s of `{stage}`"
        rows[name] = [sum(items.get(s.id, 0) for s in sources) for sources in members]
    return table(
        ["Count", *run.parts], [[prose(name), *map(number, n)] for name, n in rows.items()]
    )


def _of_targets(run: Run) -> Iterator[Html]:
    """Each target once, in the last output that has it."""
    stages = {id: stage for stage in run.delivered for id in run.pipeline.flow(stage).targets}
    for id, stage in stages.items():
        target = run.pipeline.flow(stage).targets[id]
        names = _names(target)
        counts = {
            record: dict(zip(names, description.stages[stage].classes.get(id, ()), strict=False))
            for record, description in run.descriptions.items()
        }
        column = run.patients[0]
        what = "samples" if target.per_sample else f"{run.noun(stage)}s"
        whose = f"values of `{column}`" if column else "recordings"
        yield tag("h3", prose(f"Classes of `{id}`: {what} of `{stage}`, and in brackets {whose}"))
        yield _by_part(run, counts, names[:_MOST_CLASSES])
        yield from _of_no_class(run, id, target)
        yield gallery(run, stage, id, counts)


def _names(target: Target) -> list[str]:
    return (
        ["(ignored)", "(no event)", *target.classes] if target.per_sample else list(target.classes)
    )


def _of_no_class(run: Run, stage: str, target: Target) -> Iterator[Html]:
    """What the stage has counted besides its classes."""
    others: Counter[str] = Counter()
    for name, count in run.result.scores.get(stage, {}).get(ALL, {}).items():
        kind, _, value = name.rpartition(": ")
        if kind and name not in target.classes:
            others[value if run.may_quote(stage, value) else HIDDEN] += count
    if others:
        listed = ", ".join(
            f"{short(value.strip('`')) or '(empty)'} ({number(n)})"
            for value, n in others.most_common(_MOST_LABELS)
        )
        yield tag(
            "p.note", f"Values of no class: {listed}{', and more' * (len(others) > _MOST_LABELS)}."
        )


def _of_items(run: Run) -> Iterator[tuple[str, Counts]]:
    """The items' types; and the events that are written, or else stand in for labels."""
    told: list[Counts] = []
    for stage in run.delivered:
        tallies = {id: description.stages[stage] for id, description in run.descriptions.items()}
        tables = run.tables_written(stage)
        found: dict[str, Counts] = {}
        if any(any(tally.labels) for tally in tallies.values()):
            once = ", with each item's views counted once" * run.pipeline.flow(stage).views
            found[f"Types in `{stage}`{once}"] = {id: t.labels for id, t in tallies.items()}
        elif not (tables or run.pipeline.flow(stage).targets):
            present = dict.fromkeys(name for tally in tallies.values() for name in tally.events)
            tables = list(present)[-1:]
        for name in tables:
            counts = {id: tally.events.get(name, {}) for id, tally in tallies.items()}
            found[f"Events of `{short(name)}` in `{stage}`"] = counts
        for title, each in found.items():
            if any(each.values()) and each not in told:
                told.append(each)
                yield title, each


def _of_metadata(run: Run) -> Iterator[tuple[str, Counts]]:
    """Columns that look like classes. Free text, and what tells patients apart, stays off."""
    kept = [run.sources[id] for id in run.descriptions if run.gives_items(id)]
    values = defaultdict(set)
    for source in kept:
        for column, value in (source.columns | source.metadata).items():
            values[column].add(value)
    patients = {run.patients[1].get(source.id, source.id) for source in kept}
    split, most = run.pipeline.input.split, min(_MOST_VALUES, len(patients) // 2)
    dividing = ("fold", split.by, split.column) if split else ()
    columns = [
        column
        for column, seen in values.items()
        if 1 < len(seen) <= most and column not in dividing
        if all(map(is_code, seen)) and not is_personal(column)
    ]
    for column in columns[:_MOST_COLUMNS]:
        counts = {s.id: {(s.columns | s.metadata).get(column, ""): 1} for s in kept}
        yield f"Recordings by `{short(column)}`", counts


def _by_part(run: Run, counts: Counts, classes: Sequence[str] = ()) -> Html:
    """With `classes` in their order, each with its patients; or else the commonest labels."""
    sums: dict[str, Counter[str]] = {part: Counter() for part in run.parts}
    for part, sources in run.parts.items():
        for source in sources:
            sums[part].update(counts.get(source.id, {}))
    ranked = sorted(sums[ALL].keys() - {OTHER}, key=lambda label: (-sums[ALL][label], label))
    listed = list(classes) or ranked[:_MOST_LABELS]
    for each in sums.values():
        each[OTHER] = each.total() - sum(each[label] for label in listed)
    total, groups = sum(sums[ALL][one] for one in (*listed, OTHER)) or 1, run.patients[1]

    def cell(part: str, label: str) -> object:
        if not sums[part][label]:
            return number(0) if label.startswith("(") and classes else tag("b.bad", 0)
        having = (s.id for s in run.parts[part] if counts.get(s.id, {}).get(label))
        patients = bool(classes) and tag(
            "small", f" ({len({groups.get(id, id) for id in having}):,})"
        )
        return [number(sums[part][label]), patients]

    rows = []
    for label in listed + [OTHER] * bool(sums[ALL][OTHER]):
        share, name = sums[ALL][label] / total, label if classes else run.discreet(label)
        rows.append(
            [
                short(name, 40) or "(none)",
                *(cell(part, label) for part in sums),
                [f"{share:.1%}", bar(share)],
            ]
        )
    return table(["Class" if classes else "Label", *sums, "Share"], rows)
