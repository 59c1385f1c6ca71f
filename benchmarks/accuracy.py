"""What the benchmarks on labelled recordings share: their options, and the pooling of scores."""

from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pipeline_engine import Events, Recording
from stages.quality import ScoreEvents

FITTED = " (fitted on these: no accuracy)"
"""Follows the name of a shipped model on the patients that it learned from."""


def parse_options(description: str, folds: bool = True) -> Namespace:
    parser = ArgumentParser(description=description, formatter_class=RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("data", type=Path, nargs="?", help="the folder of the data sets (default: only speed)")
    if folds:
        add("--folds", type=Path, help="holds the models of `--fold N --out FOLDS/N`")
    return parser.parse_args()


class Scores:
    """Pooled over the recordings of each row of a table. `settings` are those of `ScoreEvents`."""

    def __init__(self, **settings: Any) -> None:
        self._scorer = ScoreEvents(reference="labels", **settings)
        self._sums: dict[tuple[str, ...], Counter[str]] = defaultdict(Counter)

    def add(self, row: tuple[str, ...], found: Events, labelled: Recording, **counts: int) -> None:
        sums = self._scorer.sums(found, labelled.events, labelled.fs, labelled.channels)
        self._sums[row].update(sums, recordings=1, **counts)

    def __getitem__(self, row: tuple[str, ...]) -> dict[str, float]:
        """The scores, with `recordings` and the other counts."""
        return {**self._sums[row], **self._scorer.pool(self._sums[row])}

    def __iter__(self) -> Iterator[tuple[str, ...]]:
        return iter(sorted(self._sums))
