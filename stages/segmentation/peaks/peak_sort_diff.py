"""Tell S1 from S2 by the intervals between peaks."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from pipeline_engine import Context, Events, EventsRef, EventStage, Recording, runs
from stages.segmentation.peaks.arguments import Locations, as_locations
from stages.segmentation.peaks.channels import by_channel

SHORTEST_SOUND_S = 0.05
"""A shorter gap hides no heart sound."""


class PeakSortDiff(EventStage):
    """Label peaks `S1` or `S2`, on the ground that systole is shorter than diastole.

    A peak is S1 if the interval after it is shorter than the next, and S2 if it is longer. Ties,
    and the last two peaks before the end or a gap, are left out. A missed or an extra peak
    mislabels its neighbours, and so does a heart so fast that diastole is the shorter.
    """

    use: Literal["peak_sort_diff"]
    events: EventsRef = Field(None, description="The table of peaks. Default: the newest.")

    def find(self, recording: Recording, context: Context) -> Events:
        tables = []
        for row, peaks in by_channel(recording, recording.table(self.events)):
            growth = _growth(peaks.sample)
            # A gap that can hide a sound makes the interval across it meaningless.
            starts, ends = runs(np.isnan(recording.signal[row]))
            gaps_before = starts[ends - starts >= SHORTEST_SOUND_S * recording.fs].searchsorted(
                peaks.sample
            )
            growth[:-2] *= gaps_before[2:] == gaps_before[:-2]
            types = np.where(growth > 0, "S1", "S2").tolist()
            tables.append(Events.of(peaks.sample, types, channel=peaks.channel)[growth != 0])
        return Events.merged(tables)

    def methods(self) -> str:
        return (
            "A peak was labelled S1 if the interval after it was shorter than the next interval, "
            "and S2 if it was longer."
        )


def peak_sort_diff(peak_locs: ArrayLike) -> tuple[Locations, Locations]:
    """Tell S1 from S2, on the ground that systole is shorter than diastole. See `PeakSortDiff`.

    Args:
        peak_locs: The sample numbers of at least two peaks.

    Returns:
        The sample numbers of S1, and those of S2. The last two peaks are in neither.

    Example:
        >>> peak_sort_diff([0, 300, 800, 1100, 1600, 1900])
        (array([  0, 800]), array([ 300, 1100]))

    The method is pyPCG's.
    """
    locations = as_locations(peak_locs)
    if len(locations) < 2:
        raise ValueError(
            f"sorting takes at least 2 peaks, but got {len(locations)}. Give a longer signal, or "
            "raise `percent_th`."
        )
    growth = _growth(locations)
    return locations[growth > 0], locations[growth < 0]


def _growth(locations: Locations) -> NDArray[np.int64]:
    """For each peak, how much longer the second interval after it is than the first."""
    growth = np.zeros_like(locations)
    growth[:-2] = np.diff(locations, 2)
    return growth
