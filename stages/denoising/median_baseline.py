"""Remove drift with running medians."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from pipeline_engine import Floats, RowStage, Signal
from stages.common.arguments import as_rate, as_signal, channel_by_channel, checked
from stages.common.waveforms import ForWaveforms

_SORTED_AT_A_TIME = 1 << 16
_WIDEST_S = 60
_WINDOWS_S = (0.2, 0.6)

Edges = Literal["mirror", "zeros", "edge"]


def _as_list(windows: Any) -> Any:
    return [windows] if isinstance(windows, int | float) else windows


def _in_seconds(window: float) -> float:
    if window > _WIDEST_S:
        raise ValueError(f"a window is at most {_WIDEST_S} s. Give seconds, not milliseconds")
    return window


def _odd(window: int) -> int:
    if window % 2 == 0:
        raise ValueError(f"a median needs an odd window, such as {window - 1} or {window + 1}")
    return window


class MedianBaseline(ForWaveforms, RowStage):
    """Baseline wander removal by median filters: subtract what running medians leave.

    The first median takes out the QRS complexes and P waves, the second the T waves, so the line
    between beats comes to lie at 0. It follows sudden steps better than a high-pass does, but is
    not linear: at a fast heart rate, or with wide beats, it takes some of the ST segment with it.
    """

    use: Literal["median_baseline"]
    windows_s: Annotated[
        tuple[Annotated[float, Field(gt=0), AfterValidator(_in_seconds)], ...],
        BeforeValidator(_as_list),
    ] = Field(
        _WINDOWS_S,
        min_length=1,
        max_length=10,
        description="The width of each median in seconds, applied one after the other.",
    )
    windows_samples: Annotated[
        Annotated[
            tuple[Annotated[int, Field(ge=3, le=10**8), AfterValidator(_odd)], ...],
            Field(min_length=1, max_length=10),
        ]
        | None,
        BeforeValidator(_as_list),
    ] = Field(None, description="The widths as odd numbers of samples, in place of `windows_s`.")
    edges: Edges = Field(
        "mirror",
        description="What lies beyond the ends: the mirror image, zeros (SciPy's `medfilt`), or "
        "the edge value.",
    )

    @model_validator(mode="after")
    def _one_unit(self) -> Self:
        if self.windows_samples and self.windows_s != _WINDOWS_S:
            raise ValueError("give `windows_s` or `windows_samples`, not both.")
        return self

    def transform_rows(self, rows: Signal, fs: float) -> Floats:
        return _less_medians(rows, fs, self)

    def methods(self) -> str:
        widths = [f"{width} samples" for width in self.windows_samples or ()] or [
            f"{1000 * width:g} ms" for width in self.windows_s
        ]
        ends = {"zeros": ", with zeros beyond the ends", "edge": ", with the end values repeated"}
        return (
            f"The baseline was estimated by median filtering over {' and then '.join(widths)}"
            f"{ends.get(self.edges, '')}, and subtracted "
            "(de Chazal et al., IEEE Trans Biomed Eng 51(7), 2004)."
        )


def median_baseline(
    signal: ArrayLike,
    fs: float,
    windows_s: ArrayLike = _WINDOWS_S,
    *,
    windows_samples: ArrayLike | None = None,
    edges: Edges = "mirror",
) -> Floats:
    """The signal less its running medians (de Chazal et al., 2004).

    Args:
        signal: `[time]` or `[channels, time]`. NaN is a gap, and stays one.
        fs: The sampling rate, in Hz.
        windows_s: The width of each median, in seconds. An even number of samples gets one more.
        windows_samples: The widths as odd numbers of samples, in place of `windows_s`.
        edges: What lies beyond the ends. `zeros` is SciPy's `medfilt`.

    Returns:
        An array of the same shape; float32 stays float32.

    Example:
        >>> cleaned = median_baseline(ecg, 360, windows_samples=[71, 215], edges="zeros")
    """
    given = checked(
        MedianBaseline, windows_s=windows_s, windows_samples=windows_samples, edges=edges
    )
    return _less_medians(signal, as_rate(fs), given)


def _less_medians(signal: ArrayLike, fs: float, given: MedianBaseline) -> Floats:
    widths = given.windows_samples or [round(seconds * fs, 6) for seconds in given.windows_s]
    reaches = [width // 2 for width in widths]
    if not max(reaches):
        raise ValueError(
            f"windows_s is {list(given.windows_s)}, a single sample at {fs:g} Hz, so nothing of "
            "the signal would remain. Give wider windows, in seconds."
        )

    def run(row: Floats, _missing: object) -> Floats:
        baseline = row
        for reach in reaches:
            baseline = _running_median(baseline, int(min(reach, len(row))), given.edges)
        return np.subtract(row, baseline, out=baseline)

    return channel_by_channel(run, as_signal(signal))


def _running_median(row: Floats, reach: int, edges: Edges) -> Floats:
    """The median of each sample and `reach` more on either side."""
    from stages.denoising.median_kernel import slide_median

    width = 2 * reach + 1
    count = -(-len(row) // width)
    unused = np.zeros((count + 1) * width - len(row) - 2 * reach, row.dtype)
    before, after = row[:reach][::-1], row[::-1][:reach]
    if edges != "mirror":
        ends = (row[0], row[-1]) if edges == "edge" else (0, 0)
        before, after = (np.full(reach, value, row.dtype) for value in ends)
    blocks = np.concatenate([before, row, after, unused]).reshape(-1, width)
    medians = np.empty((count, width), row.dtype)
    batch = max(1, _SORTED_AT_A_TIME // width)
    for first in range(0, count, batch):
        some = blocks[first : first + batch + 1]
        slide_median(some, some.argsort(), medians[first : first + batch])
    return medians.reshape(-1)[: len(row)]
