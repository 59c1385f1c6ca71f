"""Pair found times with true ones, and turn the counts into scores."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.float64]

SUMS = ("hits", "missed", "false", "error", "squared_error")
"""All that scores need. They add up over leads and recordings."""


def matched_errors(truth: Times, found: Times, tolerance: float) -> Times:
    """Found minus true time, for pairs made one to one and the closest first."""
    truth, found = np.sort(truth), np.sort(found)
    first = found.searchsorted(truth - tolerance)
    counts = found.searchsorted(truth + tolerance, "right") - first
    true_rows = np.repeat(np.arange(len(truth)), counts)
    found_rows = np.arange(counts.sum()) + np.repeat(first - (counts.cumsum() - counts), counts)
    errors = found[found_rows] - truth[true_rows]
    # Most pairs have no rival, and need no turn in the loop.
    taken = (counts[true_rows] == 1) & (np.bincount(found_rows)[found_rows] == 1)
    rivals = np.flatnonzero(~taken)
    rivals = rivals[np.argsort(np.abs(errors[rivals]), kind="stable")]
    used_true: set[int] = set()
    used_found: set[int] = set()
    for pair, i, j in np.column_stack([rivals, true_rows[rivals], found_rows[rivals]]).tolist():
        if i not in used_true and j not in used_found:
            used_true.add(i)
            used_found.add(j)
            taken[pair] = True
    return errors[taken]


def sums_of(errors_ms: Times, true_count: int, found_count: int) -> dict[str, float]:
    """The `SUMS` of one comparison."""
    hits = len(errors_ms)
    moments = (math.fsum(errors_ms.tolist()), math.fsum(np.square(errors_ms).tolist()))
    return dict(zip(SUMS, (hits, true_count - hits, found_count - hits, *moments), strict=True))


def scores_of(sums: Mapping[str, float]) -> dict[str, float]:
    """Counts, percentages and timing. A score that would be 0 / 0 is left out."""
    hits, missed, false = (int(sums[name]) for name in SUMS[:3])
    shares = {
        "f1": (2 * hits, 2 * hits + missed + false),
        "sensitivity": (hits, hits + missed),
        "precision": (hits, hits + false),
    }
    scores: dict[str, float] = {"hits": hits, "missed": missed, "false": false}
    scores |= {name: round(100 * part / all, 2) for name, (part, all) in shares.items() if all}
    if hits:
        mean = sums["error"] / hits
        scores["mean_ms"] = round(mean, 1) + 0.0  # Never -0.0.
        scores["sd_ms"] = round(math.sqrt(max(0, sums["squared_error"] / hits - mean**2)), 1)
    return scores
