"""Where the sound around each peak starts and ends."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from pipeline_engine import Context, Events, EventsRef, EventStage, Floats, Flow, Recording, bridged
from stages.common.arguments import as_signal, checked
from stages.segmentation.peaks.arguments import Locations, as_locations
from stages.segmentation.peaks.channels import by_channel
from stages.segmentation.signals_only import require_signal


class SegmentPeaks(EventStage):
    """Give each peak a start and an end, where the envelope around it has fallen.

    It reads the envelope, so it takes its signal from an `envelope` stage. A peak keeps its type.
    It is left out if the envelope does not fall that far before a neighbouring peak, or does so
    inside a gap.
    """

    use: Literal["segment_peaks"]
    events: EventsRef = Field(None, description="The table of peaks. Default: the newest.")
    start_drop: float = Field(
        0.6, gt=0, le=1, description="The share of the peak's height that is left at its start."
    )
    end_drop: float = Field(
        0.6, gt=0, le=1, description="The share of the peak's height that is left at its end."
    )

    def check_flow(self, flow: Flow) -> Flow:
        return require_signal(flow, self.use)

    def find(self, recording: Recording, context: Context) -> Events:
        tables = []
        for row, peaks in by_channel(recording, recording.table(self.events)):
            rows, starts, ends = self.bounds(peaks.sample, recording.signal[row])
            kept = peaks[rows]
            columns: dict[str, Any] = {
                "number": kept.number,
                "channel": kept.channel,
                "note": kept.note,
            }
            tables.append(Events.of(starts, kept.type, end=ends, **columns))
        return Events.merged(tables)

    def bounds(self, peaks: Locations, samples: Floats) -> tuple[Locations, Locations, Locations]:
        """Which of the peaks have both bounds, their starts, and their ends."""
        if len(peaks) and not 0 <= peaks[0] <= peaks[-1] < len(samples):
            raise ValueError(
                f"the peaks lie at samples {peaks[0]:,} to {peaks[-1]:,}, but the envelope has "
                f"{len(samples):,}. Give the envelope that they were found in."
            )
        whole = bridged(samples)
        fences = [0, *peaks.tolist(), len(samples)]
        found = []
        for row in range(len(peaks)):
            before, peak, after = fences[row : row + 3]
            height = np.float64(samples[peak])
            low_before = np.flatnonzero(whole[before:peak] < self.start_drop * height)
            low_after = np.flatnonzero(whole[peak:after] < self.end_drop * height)
            if len(low_before) and len(low_after):
                found.append((row, before + low_before[-1], peak + low_after[0]))
        table = np.array(found, np.int64).reshape(-1, 3)
        rows, starts, ends = table[~np.isnan(samples[table[:, 1:]]).any(axis=1)].T.copy()
        return rows, starts, ends

    def methods(self) -> str:
        return (
            f"Each sound was delimited where the envelope fell below {100 * self.start_drop:g}% of "
            f"its peak before it, and below {100 * self.end_drop:g}% after it."
        )


def segment_peaks(
    peak_locs: ArrayLike,
    envelope_signal: ArrayLike,
    start_drop: float = 0.6,
    end_drop: float = 0.6,
) -> tuple[Locations, Locations]:
    """Find where the sound around each peak starts and ends. See `SegmentPeaks`.

    Args:
        peak_locs: The sample numbers of the peaks.
        envelope_signal: The envelope, `[time]`.
        start_drop, end_drop: The share of the peak's height that is left at its start and its end.

    Returns:
        The starts, and the ends, as sample numbers. A peak whose envelope does not fall that far is
        left out.

    Example:
        >>> loudness = envelope(sound, 1000)
        >>> starts, ends = segment_peaks(adv_peak(loudness)[1], loudness)

    The method is pyPCG's.
    """
    stage = checked(SegmentPeaks, start_drop=start_drop, end_drop=end_drop)
    return stage.bounds(as_locations(peak_locs), as_signal(envelope_signal, dimensions=1))[1:]
