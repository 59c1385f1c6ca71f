"""Fresh views inside a training loop. PyTorch is used if it is loaded, and never imported."""

import math
import operator
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pipeline_engine import Context, Signal, random_stream, warn
from stages.augmentation.arrays import NoiseReader, Noises, as_item
from stages.augmentation.augment import Augment
from stages.augmentation.contrastive_views import ContrastiveViews
from stages.augmentation.transform import Rng
from stages.augmentation.views import ViewStage
from stages.common.arguments import checked


class ECGAugmentations:
    """`x1, x2 = aug(x)`: two views by the recipe of `contrastive_views`, new at every call.

    `x` is `[channels, time]` or `[batch, channels, time]`, an array or a tensor; the views have
    its shape, kind, device and floating-point type. Partners come from the batch, so a single
    item is never mixed. `signal_length` is unused: the input's own length counts.

    With a `seed`, a `DataLoader`'s worker also draws from the seed that PyTorch gives it, which
    is another in every worker and epoch. Call `torch.manual_seed` once to repeat a whole run.

    `transforms` and `noise`, as `augment` takes them, replace the recipe and its clamp.
    """

    def __init__(
        self,
        signal_length: int = 5000,
        sampling_rate: float = 500,
        prob_strong: float = 0.8,
        seed: int | None = None,
        *,
        transforms: Sequence[Mapping[str, Any]] | None = None,
        noise: Noises | None = None,
    ) -> None:
        if not 0 < sampling_rate < math.inf:
            raise ValueError(f"`sampling_rate` is {sampling_rate}, but must be above 0.")
        self.signal_length = signal_length
        self.sampling_rate = sampling_rate
        self._seed = None if seed is None else operator.index(seed)
        self._stage: ViewStage = (
            checked(ContrastiveViews, prob_strong=prob_strong)
            if transforms is None
            else checked(Augment, transforms=transforms)
        )
        self._read = NoiseReader(noise)
        self._streams: dict[tuple[int, ...], Rng] = {}

    def __call__(self, x: Any) -> tuple[Any, Any]:
        torch = sys.modules.get("torch")
        if torch and isinstance(x, torch.Tensor):
            samples = x.detach().cpu()
            floating = x.is_floating_point()
            views = self._views((samples.float() if floating else samples).numpy())
            dtype = x.dtype if floating else torch.float32
            first, second = (torch.from_numpy(view).to(x.device, dtype) for view in views)
        else:
            x = np.asanyarray(x)
            dtype = x.dtype if x.dtype.kind == "f" else np.float32
            first, second = (view.astype(dtype, copy=False) for view in self._views(x))
        return first, second

    def _views(self, x: Any) -> Signal:
        if not 1 <= x.ndim <= 3:
            raise ValueError(
                f"the signal has shape {x.shape}, but must be [channels, time] or "
                "[batch, channels, time]."
            )
        batch = x if x.ndim == 3 else [x]
        items = [as_item(one, self.sampling_rate).replace(window=n) for n, one in enumerate(batch)]
        if fault := next(filter(None, map(self._stage.fault, items)), None):
            warn(fault)
        context, rng = Context(windows=items, read=self._read), self._stream()
        views = np.empty((2, len(items), *np.atleast_2d(x).shape[-2:]), np.float32)
        for view in views:
            for item, out in zip(items, view, strict=True):
                self._stage.draft(item, out, context, rng)
        return views.reshape(2, *x.shape)

    def _stream(self) -> Rng:
        """Every worker starts each epoch with a copy of this object, and so of any generator."""
        if self._seed is None:
            return np.random.default_rng()
        loading = sys.modules.get("torch.utils.data")
        worker = loading and loading.get_worker_info()
        place = (worker.id, worker.seed) if worker else ()
        if place not in self._streams:
            self._streams[place] = random_stream(self._seed, *place)
        return self._streams[place]
