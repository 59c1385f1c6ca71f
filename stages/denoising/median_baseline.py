"""Remove drift with running medians."""

from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, BeforeValidator, Field

from pipeline_engine import Floats, RowStage, Signal
from stages.common.arguments import as_rate, as_signal, channel_by_channel, checked

_SORTED_AT_A_TIME = 1 << 16
_WIDEST_S = 60


def _as_list(windows: Any) -> Any:
    return [windows] if isinstance(windows, int | float) else windows


def _in_seconds(window: float) -> float:
    if window > _WIDEST_S:
        raise ValueError(f"a window is at most {_WIDEST_S} s. Give seconds, not milliseconds")
    return window


class MedianBaseline(RowStage):
    """Remove drift: subtract what is left of the signal after running medians.

    The first median takes out the QRS complexes and P waves, the second the T waves, so the line
    between beats comes to lie at 0. It follows sudden steps better than a high-pass does, but is
    not linear: at a fast heart rate, or with wide beats, it takes some of the ST segment with it.
    """

    use: Literal["median_baseline"]
    windows_s: Annotated[
        tuple[Annotated[float, Field(gt=0), AfterValidator(_in_seconds)], ...],
        BeforeValidator(_as_list),
    ] = Field(
        (0.2, 0.6),
        min_length=1,
        max_length=10,
        description="The width of each median in seconds, applied one after the other.",
    )

    def transform_rows(self, rows: Signal, fs: float) -> Floats:
        return median_baseline(rows, fs, self.windows_s)

    def methods(self) -> str:
        widths = " and then ".join(f"{1000 * width:g} ms" for width in self.windows_s)
        return (
            f"The baseline was estimated by median filtering over {widths}, and subtracted "
            "(de Chazal et al., IEEE Trans Biomed Eng 51(7), 2004)."
        )


def median_baseline(signal: ArrayLike, fs: float, windows_s: ArrayLike = (0.2, 0.6)) -> Floats:
    """The signal less its running medians. Windows have an odd length, and ends are mirrored."""
    given = checked(MedianBaseline, windows_s=windows_s)
    fs = as_rate(fs)
    reaches = [round(seconds * fs, 6) // 2 for seconds in given.windows_s]
    if not max(reaches):
        raise ValueError(
            f"windows_s is {list(given.windows_s)}, a single sample at {fs:g} Hz, so nothing of "
            "the signal would remain. Give wider windows, in seconds."
        )

    def run(row: Floats, _missing: object) -> Floats:
        baseline = row
        for reach in reaches:
            baseline = _running_median(baseline, int(min(reach, len(row))))
        return np.subtract(row, baseline, out=baseline)

    return channel_by_channel(run, as_signal(signal))


def _running_median(row: Floats, reach: int) -> Floats:
    """The median of each sample and `reach` more on either side."""
    from stages.denoising.median_kernel import slide_median

    width = 2 * reach + 1
    count = -(-len(row) // width)
    unused = np.zeros((count + 1) * width - len(row) - 2 * reach, row.dtype)
    blocks = np.concatenate([row[:reach][::-1], row, row[::-1][:reach], unused]).reshape(-1, width)
    medians = np.empty((count, width), row.dtype)
    batch = max(1, _SORTED_AT_A_TIME // width)
    for first in range(0, count, batch):
        some = blocks[first : first + batch + 1]
        slide_median(some, some.argsort(), medians[first : first + batch])
    return medians.reshape(-1)[: len(row)]
