"""A smaller heart is much like a human one played faster, so its signal is read more slowly."""

from typing import Literal, NamedTuple

import numpy as np

from pipeline_engine import Floats
from stages.denoising.notch import notch
from stages.segmentation.ecg_rates import HIGHEST_FS, LOWEST_FS, require_ecg_rate

Species = Literal["human", "dog", "rabbit", "mouse"]


class Heart(NamedTuple):
    pace: float
    """How many times shorter its waves are than a human's."""
    per_minute: tuple[int, int]
    """A whole recording's median rate outside these suggests another species."""
    lowest_fs: int


HEARTS: dict[Species, Heart] = {
    "human": Heart(1.0, (0, 180), LOWEST_FS),
    "dog": Heart(1.4, (35, 250), 125),
    "rabbit": Heart(2.7, (110, 400), 200),
    "mouse": Heart(6.5, (250, 900), 500),
}
_MAINS_HZ = (50, 60)


def require_rate(fs: float, species: Species) -> None:
    """`ValueError` unless that heart can be read at this sampling rate."""
    if species == "human":
        require_ecg_rate(fs)
        return
    lowest, highest = HEARTS[species].lowest_fs, HIGHEST_FS * HEARTS[species].pace
    if not 0.99 * lowest <= fs <= 1.01 * highest:
        raise ValueError(
            f"the sampling rate is {fs:g} Hz, but `species: {species}` takes ECGs of {lowest} to "
            f"{highest:g} Hz. Check `fs` and `species`; for a higher rate, add `resample` with "
            "`fs: 2000`."
        )


def without_mains(lead: Floats, fs: float, species: Species) -> Floats:
    """Read slowly, hum is no longer above the band of the beats, so it is taken out first."""
    if species != "human" and not np.isinf(lead).any():
        for hz in _MAINS_HZ:
            lead = notch(lead, fs, hz, harmonics=min(3, int(0.49 * fs / hz)))
    return lead


def species_at(per_minute: float) -> list[str]:
    """Those whose hearts may beat at this rate."""
    return [
        name
        for name, heart in HEARTS.items()
        if heart.per_minute[0] <= per_minute <= heart.per_minute[1]
    ]
