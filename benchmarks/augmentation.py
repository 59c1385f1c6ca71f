"""The cost of two contrastive views of 12 × 5,000 samples, in draws of as much Gaussian noise.

python benchmarks/augmentation.py
"""

import time
from collections.abc import Callable

import numpy as np

from pipeline_engine import Context
from stages.augmentation import ContrastiveViews, ECGAugmentations, contrastive_views
from stages.simulation import simulate_ecg

SEEDS, ROUNDS, BATCH = 320, 9, 16
TARGET = 1.5
PEER = "Generator.standard_normal"


def mean_seconds(work: dict[str, Callable[[int], object]]) -> dict[str, float]:
    """The mean over seeds, which decide what fires. Each seed counts with its quickest round."""
    seconds = np.empty((ROUNDS, len(work), SEEDS))
    for each_round in seconds:
        for times, call in zip(each_round, work.values(), strict=True):
            for seed in range(SEEDS):
                start = time.process_time()
                call(seed)
                times[seed] = time.process_time() - start
    return dict(zip(work, seconds.min(axis=0).mean(axis=1).tolist(), strict=True))


def main() -> None:
    ecg, partner = simulate_ecg(seed=0), simulate_ecg(seed=1)
    batch = np.stack([ecg.signal] * BATCH)
    rng, stage = np.random.default_rng(0), ContrastiveViews()
    seconds = mean_seconds(
        {
            PEER: lambda seed: rng.standard_normal(ecg.signal.shape, np.float32),
            "contrastive_views, with a partner": lambda seed: contrastive_views(
                ecg.signal, ecg.fs, seed=seed, partner=partner.signal
            ),
            "ECGAugmentations, one item": lambda seed: ECGAugmentations(seed=seed)(ecg.signal),
            f"ECGAugmentations, per item of {BATCH}": lambda seed: (
                seed % BATCH or ECGAugmentations(seed=seed)(batch)
            ),
            f"The stage, with {len(ecg.table())} events and a partner": lambda seed: stage.apply(
                ecg, Context(seed=seed, other_recording=lambda: [partner])
            ),
        }
    )
    print(f"| Work | ms | Draws (target: at most {TARGET}) |\n|---|---|---|")
    for name, taken in seconds.items():
        print(f"| {name} | {taken * 1e3:.2f} | {taken / seconds[PEER]:.2f} |")


if __name__ == "__main__":
    main()
