"""One set of beats from several leads. Each has a say where, and as far as, it reads well."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Floats
from stages.segmentation.qrs.beats import LEAST_CHANCE, Beats, outdone
from stages.segmentation.qrs.stretches import Stretches, inside, joined, without

SAME_BEAT_S = 0.12
REACH_S = 4.0
"""A lead's say goes by how sure its beats are within this time."""
EDGE_S = 0.6
"""So near to where a lead gives out, the jump may hide a beat or pass for one."""
NEARLY_ALL = 0.6
"""The first lead with this share of the best one's sure beats places the marks."""


def of_all_leads(leads: Sequence[Beats], fs: float) -> Beats:
    """The beats that the leads vote for. A stretch is given up only if it is in all of them."""
    counts = np.array([lead.sure.sum() for lead in leads])
    main = int(np.argmax(counts >= NEARLY_ALL * counts.max()))
    order = [main, *(i for i in np.argsort(-counts, kind="stable").tolist() if i != main)]
    leads, reach = [leads[i] for i in order], SAME_BEAT_S * fs
    # A beat peaks at another time in each lead, which must not show when one takes over.
    own = [lead.samples - _delay(lead.samples, leads[0].samples, reach) for lead in leads]
    places = np.empty(0, np.int64)
    for samples in own:
        places = np.union1d(places, samples[_nearest(places, samples, reach) < 0])

    votes, says = np.zeros((2, len(places)))
    marks, placed = places.copy(), np.zeros(len(places))
    for lead, samples in zip(leads, own, strict=True):
        match, say = _nearest(samples, places, reach), _say(lead, places, fs)
        chance = np.append(lead.chance, 0)[match]
        # A lead that sees a beat says more than one that does not: it may be small there.
        weight = say * np.where(match < 0, 0.6, 1)
        votes, says = votes + weight * chance, says + weight
        better = say * chance > 3 * placed
        marks[better], placed[better] = samples[match[better]], (say * chance)[better]
    chance = (votes / np.maximum(says, 1e-12)).astype(np.float32)

    dead = reduce(_shared, (lead.dead for lead in leads))
    given_up = reduce(_shared, map(_given_up, leads))
    kept = np.flatnonzero((chance > LEAST_CHANCE) & ~inside(given_up, marks) & (marks >= 0))
    kept = kept[np.argsort(marks[kept], kind="stable")]
    kept = kept[~outdone(marks[kept] / fs, chance[kept])]
    plain = max(lead.plain for lead in leads)
    return Beats(marks[kept], chance[kept], without(given_up, dead), dead, leads[0].calm, plain)


def _say(lead: Beats, places: NDArray[np.int64], fs: float) -> Floats:
    """From 0 where the lead is given up, to 1 where all its beats nearby are beyond doubt."""
    first, last = (lead.samples.searchsorted(places + side * REACH_S * fs) for side in (-1, 1))
    doubts = np.append(0, np.cumsum(1 - lead.chance, dtype=np.float64))
    doubt = (doubts[last] - doubts[first] + 0.02) / (last - first + 0.02)
    out = _given_up(lead)
    near_edge = inside(joined(out + np.array([-EDGE_S, EDGE_S]) * fs), places)
    return np.where(near_edge, 0.01, 1) * ~inside(out, places) / (1 + doubt / 0.01)


def _given_up(lead: Beats) -> Stretches:
    return joined(np.concatenate([lead.unreadable, lead.dead]))


def _shared(one: Stretches, other: Stretches) -> Stretches:
    return without(one, without(one, other))


def _delay(samples: NDArray[np.int64], main: NDArray[np.int64], reach: float) -> int:
    match = _nearest(main, samples, reach)
    delays = samples[match >= 0] - main[match[match >= 0]]
    return round(np.median(delays)) if len(delays) else 0


def _nearest(among: NDArray[np.int64], places: NDArray[np.int64], reach: float) -> NDArray[np.intp]:
    """For each place, the position of the nearest of `among`; -1 if none is within reach."""
    if not len(among):
        return np.full(len(places), -1)
    nearest = ((among[:-1] + among[1:]) / 2).searchsorted(places)
    return np.where(np.abs(among[nearest] - places) <= reach, nearest, -1)
