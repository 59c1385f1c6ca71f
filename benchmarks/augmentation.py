"""Other ways to two views of 12 × 5,000 samples, in draws of as much Gaussian noise.

python -m benchmarks.augmentation
"""

from functools import partial

import numpy as np

from benchmarks.timing import best_seconds, print_times
from pipeline_engine import Context
from stages.augmentation import ContrastiveViews, ECGAugmentations
from stages.simulation import simulate_ecg

SEEDS, BATCH = 320, 16


def main() -> None:
    ecg, partner = simulate_ecg(seed=0), simulate_ecg(seed=1)
    batch = np.stack([ecg.signal] * BATCH)
    rng, stage = np.random.default_rng(0), ContrastiveViews()
    work = {
        "`Generator.standard_normal`": lambda _: rng.standard_normal(ecg.signal.shape, np.float32),
        "`ECGAugmentations`, one item": lambda seed: ECGAugmentations(seed=seed)(ecg.signal),
        f"`ECGAugmentations`, per item of {BATCH}": lambda seed: (
            seed % BATCH or ECGAugmentations(seed=seed)(batch)
        ),
        f"The stage, with {len(ecg.table())} events and a partner": lambda seed: stage.apply(
            ecg, Context(seed=seed, other_recording=lambda: [partner])
        ),
    }
    # The seed decides what fires, so each is timed by itself, and the mean counts.
    calls = [partial(call, seed) for call in work.values() for seed in range(SEEDS)]
    print_times(work, np.reshape(best_seconds(*calls, budget_s=8), (-1, SEEDS)).mean(axis=1))


if __name__ == "__main__":
    main()
