"""How the recordings fare on the measures of quality, and which are the worst."""

import heapq

import numpy as np

from pipeline_engine.report.markup import Html, histogram, note, number, section, short, table, tag
from pipeline_engine.report.run import Run

_LISTED = 10


def quality_section(run: Run) -> Html:
    names = measures_of_quality(run)
    if not names:
        return section("quality", "Quality", note(_why_not(run)))
    worst = [
        [short(id), *(number(run.descriptions[id].highest.get(name)) for name in names)]
        for id in ranked(run, _LISTED)
    ]
    heading = tag("h3", "The worst recordings, by the sum of these measures")
    head = ["Measure", "Spread over recordings", "Median", "Highest", "In"]
    return section(
        "quality",
        "Quality",
        note("Higher is worse. A recording counts by its worst item that was not set aside."),
        table(head, [_spread(run, name) for name in names]),
        bool(worst) and [heading, table(["Recording", *map(short, names)], worst)],
    )


def ranked(run: Run, most: int) -> list[str]:
    """The worst recordings. One that measures 0 throughout is not among them."""
    names = measures_of_quality(run)
    sums = {
        id: sum(description.highest.get(name, 0) for name in names)
        for id, description in run.descriptions.items()
    }
    return heapq.nlargest(most, filter(sums.__getitem__, sums), key=sums.__getitem__)


def worst_measure(run: Run, id: str) -> str:
    """`flat 0.25`."""
    highest = run.descriptions[id].highest
    value, name = max((highest[name], name) for name in measures_of_quality(run) if name in highest)
    return f"{short(name)} {number(value)}"


def measures_of_quality(run: Run) -> list[str]:
    names = dict.fromkeys(name for node in run.needed for name in node.stage.worse_when_higher)
    return [name for name in names if any(name in d.highest for d in run.descriptions.values())]


def _why_not(run: Run) -> str:
    judges = [node for node in run.nodes if node.stage.worse_when_higher]
    if not judges:
        return (
            "This pipeline has no `quality` stage, so the recordings are not ranked. "
            "Add one before the filters to see the worst of them here."
        )
    return (
        f"No item that `{short(judges[0].id)}` measured reaches an output, so the recordings are "
        "not ranked. Either all were set aside, or its branch needs an output such as a `table`."
    )


def _spread(run: Run, name: str) -> list[object]:
    by_id = {id: d.highest[name] for id, d in run.descriptions.items() if name in d.highest}
    values = np.array(list(by_id.values()), np.float64)
    low, high = min(values.min(), 0), values.max()
    drawing = histogram(values, low)
    where = short(max(by_id, key=by_id.__getitem__)) if high > low else "–"
    return [short(name), drawing, number(np.median(values)), number(high), where]
