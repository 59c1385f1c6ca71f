"""What lets stages and transforms be called on plain arrays."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pipeline_engine import Context, Recording
from stages.common.arguments import as_array, warn_if_transposed

Noises = Mapping[str, tuple[ArrayLike, float]]
"""For each `path` of a `recorded_noise`: its samples and their rate in hertz."""

LARGEST = float(np.finfo(np.float32).max)


def as_item(signal: ArrayLike, fs: float, name: str = "signal") -> Recording:
    """`[time]` or `[channels, time]` as a recording without names or units."""
    from stages.augmentation.signal_kernel import count_beyond

    samples = as_array(signal)
    if samples.ndim not in (1, 2) or not samples.size or samples.dtype.kind not in "fiu":
        raise ValueError(
            f"the {name} must be real numbers, [time] or [channels, time], and not empty. It is "
            f"{samples.dtype} of shape {samples.shape}."
        )
    rows = np.atleast_2d(samples)
    warn_if_transposed(rows, name)
    with np.errstate(over="ignore"):
        item = Recording(rows, fs, ("",) * len(rows), ("",) * len(rows))
    if count_beyond(item.signal, LARGEST):
        raise ValueError(f"the {name} holds infinite values. Mark missing samples with NaN.")
    return item


class NoiseReader:
    """Stands in for the pipeline, which would read these recordings from their files."""

    def __init__(self, noise: Noises | None) -> None:
        self._recordings = {
            Path(path).expanduser(): as_item(samples, fs, "noise")
            for path, (samples, fs) in (noise or {}).items()
        }

    def __call__(self, path: Path) -> Recording:
        if path not in self._recordings:
            raise ValueError(
                f"only a pipeline reads files. Pass the noise: `noise={{'{path}': (samples, fs)}}`."
            )
        return self._recordings[path]


def context_for(item: Recording, partner: ArrayLike | None, noise: Noises | None) -> Context:
    """A context that offers this partner and this noise."""
    partners = [] if partner is None else [as_item(partner, item.fs, "partner")]
    if partners and partners[0].signal.shape != item.signal.shape:
        raise ValueError(
            f"the partner has shape {partners[0].signal.shape}, but must have the signal's, "
            f"{item.signal.shape}."
        )
    return Context(other_recording=lambda: partners, read=NoiseReader(noise))
