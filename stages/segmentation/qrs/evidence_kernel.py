"""What speaks for or against each candidate: its shape, and the size and rhythm of the others."""

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Signal, kernel

Numbers = NDArray[np.float64]

OWN, COMPARED, TIMED, RHYTHM = 7, 7, 6, 8
"""How many features each of the four kernels gives."""
SHAPE = 24
"""Steps of a candidate's slopes that are compared with those of others."""
MARGIN = 100
"""Steps of silence that the slopes need before and after them."""
NEAR, FAR = 500, 2500
"""Steps within which shapes, and sizes, are compared."""
STRONG = 1.0
"""The odds from which a candidate counts towards the rhythm."""
BEATS = 8
"""Intervals to either side that tell the rhythm."""


@kernel(fastmath={"reassoc", "contract"})
def own_features(rises: Signal, centres: Numbers) -> tuple[Signal, Signal, Signal]:
    """Features `[OWN, candidates]`; each one's steepest slope; and its shape, of length 1."""
    found = np.empty((OWN, len(centres)), np.float32)
    steepest = np.empty(len(centres), np.float32)
    shapes = np.empty((len(centres), SHAPE), np.float32)
    for i, centre in enumerate(centres):
        at, part = int(centre) + MARGIN, np.float32(centre % 1)
        core = rises[at - SHAPE // 2 : at + SHAPE // 2 + 1]
        top = np.float32(1e-30)
        for k in range(5, SHAPE - 4):
            top = max(top, abs(core[k]))
        bends = energy = np.float32(1e-6)
        for k in range(SHAPE):
            change = (core[k + 1] - core[k]) / top
            shapes[i, k] = core[k] / top + part * change
            bends += abs(change)
            energy += shapes[i, k] ** 2
        for k in range(SHAPE):
            shapes[i, k] /= np.sqrt(energy)
        steepest[i] = top
        found[0, i] = _mean_size(core) / top
        found[1, i] = bends / SHAPE
        found[2, i] = _mean_size(rises[at - 36 : at - 12]) / top
        found[3, i] = _mean_size(rises[at + 12 : at + 36]) / top
        found[4, i] = _mean_size(rises[at - MARGIN : at + MARGIN]) / top
        around, calm, low = rises[at - 48 : at + 48], np.float32(0), np.float32(0.1) * top
        for k in range(len(around)):
            calm += np.float32(abs(around[k]) < low)
        found[5, i] = calm / len(around)
        found[6, i] = np.float32(rises[at - 30] == 0) - np.float32(rises[at + 30] == 0)
    return found, steepest, shapes


@kernel(fastmath={"reassoc", "contract"}, inline="always")
def _mean_size(values: Signal) -> float:
    total = np.float32(0)
    for k in range(len(values)):
        total += abs(values[k])
    return float(total / len(values))


@kernel(fastmath={"reassoc", "contract"})
def compared_features(centres: Numbers, trust: Signal, sizes: Signal, shapes: Signal) -> Signal:
    """`[COMPARED, candidates]`: likeness to the others nearby, and size beside the trusted ones.

    `trust` is from 0 to 1, and `sizes` are logarithms.
    """
    count = len(centres)
    found = np.zeros((COMPARED, count), np.float32)
    weights = np.full(count, 0.1, np.float32)
    for i in range(count):
        for j in range(i + 1, count):
            if centres[j] - centres[i] > NEAR:
                break
            alike = np.float32(0)
            for k in range(SHAPE):
                alike += shapes[i, k] * shapes[j, k]
            twin = max(alike, np.float32(0)) ** 4 / (1 + 4 * (sizes[i] - sizes[j]) ** 2)
            for one, other in ((i, j), (j, i)):
                weights[one] += trust[other]
                found[0, one] += trust[other] * alike
                found[1, one] += trust[other] * twin
                found[2, one] = max(found[2, one], trust[other] * twin)
    found[0] /= weights
    found[1] /= weights
    # Sums up to each candidate give the means to either side of it.
    mass, moment = np.zeros(count + 1), np.zeros(count + 1)
    for i in range(count):
        mass[i + 1] = mass[i] + trust[i] ** 8
        moment[i + 1] = moment[i] + trust[i] ** 8 * sizes[i]
    first = last = 0
    for i in range(count):
        while centres[i] - centres[first] > FAR:
            first += 1
        while last < count and centres[last] - centres[i] <= FAR:
            last += 1
        for row, start, stop in ((3, first, i), (5, i + 1, last)):
            weight = mass[stop] - mass[start]
            larger = (sizes[i] * weight - moment[stop] + moment[start]) / (weight + 0.2)
            found[row, i] = min(max(larger, -4), 4)
            found[row + 1, i] = weight / (weight + 2)
    return found


@kernel()
def timed_features(centres: Numbers, odds: Numbers) -> Signal:
    """`[TIMED, candidates]`, in steps and at most NEAR.

    They are the ways to the candidate before and after, to the strong one before and after, and
    from each of those to the strong one beyond it.
    """
    count = len(centres)
    found = np.empty((TIMED, count), np.float32)
    for side in range(2):
        last = strong = beyond = 1e12
        for k in range(count):
            i = count - 1 - k if side else k
            found[side, i] = min(abs(centres[i] - last), NEAR)
            found[2 + side, i] = min(abs(centres[i] - strong), NEAR)
            found[4 + side, i] = min(abs(strong - beyond), NEAR) if strong != beyond else NEAR
            last = centres[i]
            if odds[i] > STRONG:
                strong, beyond = centres[i], strong
    return found


@kernel()
def rhythm_features(centres: Numbers, trust: Signal) -> Signal:
    """`[RHYTHM, candidates]`: how each fits the usual interval between the strong ones nearby.

    They are the trust found at one and at two such intervals before and after it; the trust that
    crowds it from either side; how steady the interval is; and its logarithm.
    """
    found = np.zeros((RHYTHM, len(centres)), np.float32)
    strong = centres[trust > STRONG / (1 + STRONG)]
    intervals = np.minimum(strong[1:] - strong[:-1], NEAR).astype(np.float32)
    passed, usual, steady, known_for = 0, 80.0, 0.0, -1
    for i, centre in enumerate(centres):
        while passed < len(strong) and strong[passed] < centre:
            passed += 1
        if passed != known_for and len(intervals):
            usual, steady = _commonest(intervals[max(passed - BEATS, 0) : passed + BEATS])
            known_for = passed
        for side in range(2):
            for j in range(i + 1, len(centres)) if side else range(i - 1, -1, -1):
                turns = abs(centres[j] - centre) / usual
                if turns > 2.4:
                    break
                whole = int(turns > 1.5)
                fit = trust[j] / (1 + ((turns - 1 - whole) / 0.08) ** 2)
                found[2 * whole + side, i] = max(found[2 * whole + side, i], fit)
                found[4 + side, i] += trust[j] * min(max(3.4 - 4 * turns, 0), 1)
        found[6, i], found[7, i] = steady, np.log(usual / 70)
    return found


@kernel(fastmath={"reassoc", "contract"})
def _commonest(intervals: Signal) -> tuple[float, float]:
    """The interval with the most others within a tenth of it, and the share of those."""
    best = most = np.float32(0)
    for one in intervals:
        count = total = np.float32(0)
        for k in range(len(intervals)):
            alike = np.float32(abs(intervals[k] - one) < np.float32(0.1) * one)
            count, total = count + alike, total + alike * intervals[k]
        if count > most:
            best, most = total / count, count
    return float(best), float(most / (len(intervals) + 1))
