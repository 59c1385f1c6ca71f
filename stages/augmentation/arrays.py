"""What lets stages and transforms be called on plain arrays."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pipeline_engine import Context, Recording, Signal
from stages.common.arguments import as_array, warn_if_transposed

Noises = Mapping[str, tuple[ArrayLike, float]]
"""For each `path` of a `recorded_noise`: its samples and their rate in hertz."""

LARGEST = float(np.finfo(np.float32).max)


def as_samples(signal: ArrayLike, name: str = "signal", dimensions: int = 2) -> Signal:
    """Contiguous float32, with at least a channel's axis before time."""
    from stages.augmentation.signal_kernel import count_beyond

    samples = as_array(signal)
    empty = 0 in samples.shape[-2:]
    if not 1 <= samples.ndim <= dimensions or empty or samples.dtype.kind not in "fiu":
        raise ValueError(
            f"the {name} must be real numbers, [time] or [channels, time], and not empty. It is "
            f"{samples.dtype} of shape {samples.shape}."
        )
    if samples.dtype != np.float32:
        with np.errstate(over="ignore"):
            samples = samples.astype(np.float32)
    rows = np.ascontiguousarray(samples[None] if samples.ndim == 1 else samples)
    warn_if_transposed(rows, name)
    if count_beyond(rows.reshape(-1, rows.shape[-1]), LARGEST):
        raise ValueError(f"the {name} holds infinite values. Mark missing samples with NaN.")
    return rows


def as_item(signal: ArrayLike, fs: float, name: str = "signal") -> Recording:
    """`[time]` or `[channels, time]` as a recording without names or units."""
    rows = as_samples(signal, name)
    return Recording(rows, fs, ("",) * len(rows), ("",) * len(rows))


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
