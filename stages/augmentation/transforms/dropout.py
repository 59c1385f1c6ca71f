from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from stages.augmentation.draft import Draft
from stages.augmentation.transform import (
    Probability,
    Rng,
    Share,
    Transform,
    as_function,
    draw_key,
    uniforms,
)


class Dropout(Transform):
    """Set short stretches of all channels to the item's mean, as when contact is lost."""

    use: Literal["dropout"] = "dropout"
    p: Probability = 0.5
    dropout_ratio: Share = Field(
        0.1, description="All stretches together, as a share of the length."
    )
    stretch_samples: int = Field(
        50, ge=1, le=10**9, description="About how long each one is, in samples."
    )

    displaces: ClassVar[bool] = True

    def draw(self, rng: Rng) -> int:
        return draw_key(rng)

    def apply(self, draft: Draft, key: int) -> None:
        from stages.augmentation.signal_kernel import moments

        total = round(self.dropout_ratio * draft.length)
        if not total:
            return
        count = max(round(total / self.stretch_samples), 1)
        # Placing the stretches among the samples that are kept means that none overlap.
        kept_before = sorted(uniforms(key, count, 0.0, draft.length - total + 1.0).tolist())
        stretches = [
            slice(int(kept) + total * n // count, int(kept) + total * (n + 1) // count)
            for n, kept in enumerate(kept_before)
        ]
        counts, means, _ = moments(draft.signal)
        draft.blank(stretches, np.float32((counts * means).sum() / max(counts.sum(), 1)))


dropout = as_function(Dropout)
