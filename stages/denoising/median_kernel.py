"""A running median that keeps its window sorted.

Heaps do less work for each sample, but every step of theirs is a branch that cannot be foreseen.
Rewriting the whole window takes none, and runs in vector registers.
"""

import numpy as np

from pipeline_engine.gaps import Floats
from pipeline_engine.kernels import kernel


@kernel()
def slide_median(samples: Floats, first_window: Floats) -> None:
    """Write over each sample the median of the window that starts there, while one fits.

    `first_window` is sorted, and has an odd length.
    """
    width = len(first_window)
    # The window lies between two sentinels, and goes to and fro between two buffers.
    window = np.full(width + 2, np.inf, samples.dtype)
    window[0] = -np.inf
    spare = window.copy()
    for i in range(width):
        window[i + 1] = first_window[i]
    for start in range(len(samples) - width):
        leaving, entering = samples[start], samples[start + width]
        samples[start] = window[width // 2 + 1]
        if entering > leaving:  # What lies between the two moves one place down, or else up.
            for i in range(width):
                here, above = window[i + 1], window[i + 2]
                moved = above if above < entering else entering
                spare[i + 1] = moved if (here >= leaving) & (moved > here) else here
        elif entering < leaving:
            for i in range(width):
                here, below = window[i + 1], window[i]
                moved = below if below > entering else entering
                spare[i + 1] = moved if (here <= leaving) & (moved < here) else here
        else:
            continue
        window, spare = spare, window
    samples[len(samples) - width] = window[width // 2 + 1]
