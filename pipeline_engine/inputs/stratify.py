"""Deal whole groups out to parts, so that each part has its share of every value.

The measure is Pearson's chi-squared between the counts and the shares. Groups are dealt, the
largest first, to where they raise it least; then moved or swapped for as long as that lowers it.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations, islice

import numpy as np

Tally = tuple[tuple[int, int], ...]
"""A group, as the numbers of its values and how many recordings have each. 0 stands for all."""

_SIZE_WEIGHT = 1e-3  # The parts' sizes only settle ties.
_KINDS_TRIED = 64
_MOST_TRIES = 20_000
_LEAST_GAIN = 1e-6


def spread(
    groups: Sequence[Mapping[str, int]], shares: Sequence[float], chances: Sequence[float]
) -> list[int]:
    """The part of each group. `chances` order the groups of one size. No part stays empty."""
    totals: Counter[str] = Counter()
    for group in groups:
        totals.update(group)
    numbers = {value: number for number, value in enumerate(sorted(totals), 1)}
    weights = [_SIZE_WEIGHT, *(totals.total() / totals[value] for value in numbers)]
    tallies = [
        ((0, sum(group.values())), *sorted((numbers[value], n) for value, n in group.items()))
        for group in groups
    ]
    parts = [_Part(share, weights) for share in shares]
    order = sorted(range(len(groups)), key=lambda at: (-tallies[at][0][1], chances[at]))
    for done, at in enumerate(order):
        empty = [part for part in parts if not part.size]
        open_to_it = empty if len(empty) >= len(order) - done else parts
        min(open_to_it, key=lambda part: part.cost(tallies[at])).add(tallies[at], at)
    pairs = list(combinations(parts, 2)) if len(parts) ** 2 < _MOST_TRIES else []
    for _ in range(_MOST_TRIES // max(len(pairs), 100)):
        if not sum(_exchange(one, other) for one, other in pairs):
            break
    places = {at: p for p, part in enumerate(parts) for own in part.groups.values() for at in own}
    return [places[at] for at in range(len(groups))]


class _Part:
    def __init__(self, share: float, weights: Sequence[float]) -> None:
        self.share, self.weights = share, weights
        self.counts = [0] * len(weights)
        self.groups: dict[Tally, list[int]] = defaultdict(list)
        self.size = 0
        """In groups."""

    def cost(self, tally: Tally) -> float:
        """By how much the measure rises if the group comes here, but for a constant."""
        rise = sum(self.weights[value] * n * (2 * self.counts[value] + n) for value, n in tally)
        return rise / self.share

    def add(self, tally: Tally, group: int) -> None:
        self.groups[tally].append(group)
        self._count(tally, 1)

    def take(self, tally: Tally) -> int:
        group = self.groups[tally].pop()
        if not self.groups[tally]:
            del self.groups[tally]
        self._count(tally, -1)
        return group

    def offers(self, other: "_Part") -> list[Tally]:
        """Its smallest kinds of group; and none at all, if the other can spare one."""
        return [*islice(reversed(self.groups), _KINDS_TRIED), *[()] * (other.size > 1)]

    def _count(self, tally: Tally, sign: int) -> None:
        self.size += sign
        for value, n in tally:
            self.counts[value] += sign * n


def _exchange(one: _Part, other: _Part) -> bool:
    """Make the best swap or move between two parts, if any is a gain."""
    given, taken = one.offers(other), other.offers(one)
    if not (one.size and other.size):
        return False
    values = sorted({value for tally in given + taken for value, _ in tally})
    a, b = (np.array([[d.get(v, 0) for v in values] for d in map(dict, t)]) for t in (given, taken))
    weights = np.array([one.weights[value] for value in values])
    excess = np.array([one.counts[v] / one.share - other.counts[v] / other.share for v in values])
    change = b[None] - a[:, None]
    rise = (weights * change * (2 * excess + change * (1 / one.share + 1 / other.share))).sum(-1)
    row, column = np.unravel_index(np.argmin(rise.round(6)), rise.shape)
    if rise[row, column] > -_LEAST_GAIN:
        return False
    for tally, source, target in ((given[row], one, other), (taken[column], other, one)):
        if tally:
            target.add(tally, source.take(tally))
    return True
