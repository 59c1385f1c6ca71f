"""The spread of each number that stages have measured."""

import numpy as np

from pipeline_engine.report.descriptions import Spread
from pipeline_engine.report.markup import Html, histogram, note, number, section, short, table
from pipeline_engine.report.quality import measures_of_quality
from pipeline_engine.report.run import Run

_MOST_MEASURES = 80
_NO_MEASUREMENT = ("_", "partner_window")


def measurements_section(run: Run) -> Html | None:
    rows: dict[str, list[object]] = {}
    shown = set(measures_of_quality(run))
    for stage in run.delivered:
        tallies = [description.stages[stage] for description in run.descriptions.values()]
        for name in dict.fromkeys(name for tally in tallies for name in tally.spreads):
            if len(rows) < _MOST_MEASURES and not (
                name in shown or name.startswith(_NO_MEASUREMENT)
            ):
                spreads = [tally.spreads[name] for tally in tallies if name in tally.spreads]
                rows.setdefault(name, [short(name), *_cells(spreads, run.items[stage])])
    if not rows:
        return None
    head = ["Measure", "Spread over items", "Lowest", "5%", "Median", "95%", "Highest", "Empty"]
    how = note("The ends are exact. Between them, a recording of many items counts by 17 of them.")
    return section("measurements", "Measurements", how, table(head, rows.values()))


def _cells(spreads: list[Spread], items: int) -> list[object]:
    values = np.concatenate([spread.values for spread in spreads])
    weights = np.concatenate([np.full(len(s.values), s.items / len(s.values)) for s in spreads])
    marks = np.quantile(values, [0, 0.05, 0.5, 0.95, 1], weights=weights, method="inverted_cdf")
    empty = items - sum(spread.items for spread in spreads)
    return [histogram(values, values.min(), weights), *map(number, marks.tolist()), number(empty)]
