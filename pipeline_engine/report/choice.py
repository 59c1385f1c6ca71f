"""Which recordings are drawn."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import TypeVar

import numpy as np

from pipeline_engine.report.markup import short
from pipeline_engine.report.quality import ranked, worst_measure
from pipeline_engine.report.run import Run

T = TypeVar("T")

_OF_EACH_KIND = 3
MOST_BYTES = 100_000_000  # Of input files. Without a cache, all that is drawn is computed again.


def chosen_recordings(run: Run, most: int) -> dict[str, str]:
    """Ordinary recordings and then the worst, each of those with what is wrong.

    One that failed is never computed again here: it may have killed its worker.
    """
    sound = [id for id in run.descriptions if id not in run.failed]
    worst = _worst(run, sound)
    ordinary = _across_splits(run, [id for id in sound if id not in worst and run.gives_items(id)])
    in_turns = [id for pair in zip_longest(ordinary, worst) for id in pair if id is not None]
    sizes = np.cumsum([run.sources[id].size for id in in_turns])
    kept = in_turns[: min(most, max(2, int((sizes <= MOST_BYTES).sum())))]
    return {id: worst.get(id, "") for id in (*ordinary, *worst) if id in kept}


def evenly(things: Sequence[T], most: int) -> list[T]:
    """From the first to the last."""
    places = np.linspace(0, len(things) - 1, min(most, len(things)))
    return [things[round(place)] for place in places]


def _worst(run: Run, sound: list[str]) -> dict[str, str]:
    """Those that rank worst, and one of which nothing is left, since it may have no measures."""
    worst = {}
    for place, id in enumerate(ranked(run, min(_OF_EACH_KIND, len(sound) // 2)), 1):
        if id not in run.failed:
            worst[id] = f"worst by quality, no. {place}: {worst_measure(run, id)}"
    if lost := next((id for id in sound if not run.gives_items(id)), None):
        stages = [w.stage for w in run.result.warnings if w.set_aside and w.record == lost]
        why = f"set aside by {short(stages[-1])}" if stages else "gives no items"
        worst = {lost: why} | worst
    return dict(list(worst.items())[:_OF_EACH_KIND])


def _across_splits(run: Run, ids: Sequence[str]) -> list[str]:
    """The first of each split, starting with `train`, which stages tend to work on; then others."""
    firsts = {run.sources[id].split: id for id in reversed(ids)}
    chosen = [firsts[split] for split in run.splits if split in firsts]
    return list(dict.fromkeys(chosen + evenly(ids, _OF_EACH_KIND)))[:_OF_EACH_KIND]
