"""What lets stages and transforms be called on plain arrays."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pipeline_engine.context import Context
from pipeline_engine.recording import Recording

Noises = Mapping[str, tuple[ArrayLike, float]]
"""For each `path` of a `recorded_noise`: its samples and their rate in hertz."""


def as_item(signal: ArrayLike, fs: float, name: str = "signal") -> Recording:
    """`[time]` or `[channels, time]` as a recording without names or units."""
    samples = np.asarray(signal)
    if samples.ndim not in (1, 2) or not samples.size or samples.dtype.kind not in "fiu":
        raise ValueError(
            f"the {name} must be real numbers, [time] or [channels, time], and not empty. It is "
            f"{samples.dtype} of shape {samples.shape}."
        )
    rows = np.atleast_2d(samples)
    with np.errstate(over="ignore"):
        item = Recording(rows, fs, ("",) * len(rows), ("",) * len(rows))
    if np.isinf(item.signal).any():
        raise ValueError(f"the {name} holds infinite values. Mark missing samples with NaN.")
    return item


def context_for(item: Recording, partner: ArrayLike | None, noise: Noises | None) -> Context:
    """Stands in for the pipeline, which would find the partner and read the noise."""
    partners = [] if partner is None else [as_item(partner, item.fs, "partner")]
    if partners and partners[0].signal.shape != item.signal.shape:
        raise ValueError(
            f"the partner has shape {partners[0].signal.shape}, but must have the signal's, "
            f"{item.signal.shape}."
        )

    def read(path: Path) -> Recording:
        for name, (samples, fs) in (noise or {}).items():
            if Path(name).expanduser() == path:
                return as_item(samples, fs, "noise")
        raise ValueError(
            f"only a pipeline reads files. Pass the noise as `noise={{'{path}': (samples, fs)}}`."
        )

    return Context(other_recording=lambda: partners, read=read)
