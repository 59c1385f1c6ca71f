"""Two views of 12 × 5,000 samples, in draws of as much noise; and of beats, against NumPy.

python -m benchmarks.augmentation
"""

from functools import partial

import numpy as np

from benchmarks.timing import Call, best_seconds, print_header, print_row, print_times
from pipeline_engine import Batch, Context, Recording, Signal
from stages.augmentation import Augment, ContrastiveViews, ECGAugmentations
from stages.simulation import simulate_ecg

SEEDS, BATCH = 320, 16
BEATS, REPEATS = 256, 20
TRANSFORMS = [{"use": "scaling", "p": 1}, {"use": "jitter", "p": 1}]


def main() -> None:
    beats()
    recordings()


def beats() -> None:
    rng = np.random.default_rng(0)
    batch = rng.standard_normal((BEATS, 1, 256), np.float32)
    fresh, stage = ECGAugmentations(transforms=TRANSFORMS), Augment(transforms=TRANSFORMS, views=2)
    items = Batch.of([Recording(x, 360, ("II",), ("mV",), window=n) for n, x in enumerate(batch)])

    def view(x: Signal) -> Signal:
        gains = rng.uniform(0.85, 1.15, (*x.shape[:-2], 1, 1)).astype(np.float32)
        return x * gains + 0.03 * rng.standard_normal(x.shape, np.float32)

    work = {
        f"`ECGAugmentations`, {BEATS} beats": (batch, lambda: fresh(batch)),
        "`ECGAugmentations`, one beat": (batch[0], lambda: fresh(batch[0])),
        f"The stage, {BEATS} beats": (batch, lambda: list(stage.apply_batch(items, Context()))),
    }
    print_header("Two views by `scaling` and `jitter`", "µs a view", "NumPy's", "Times as fast")
    for name, (x, ours) in work.items():
        calls = (partial(repeated, call) for call in (ours, lambda x=x: (view(x), view(x))))
        own, peer = (1e6 * taken / (2 * REPEATS * len(x)) for taken in best_seconds(*calls))
        print_row(name, f"{own:.1f}", f"{peer:.1f}", f"{peer / own:.2f}")


def repeated(call: Call) -> None:
    for _ in range(REPEATS):
        call()


def recordings() -> None:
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
