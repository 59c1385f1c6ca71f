"""Fresh views inside a training loop. PyTorch is used if it is loaded, and never imported."""

import math
import operator
import os
import sys
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from pipeline_engine import Context, Floats, Recording, Signal, random_stream, warn
from stages.augmentation.arrays import NoiseReader, Noises, as_samples
from stages.augmentation.augment import Augment
from stages.augmentation.contrastive_views import ContrastiveViews
from stages.augmentation.gain_and_noise import DRAWS, Program
from stages.augmentation.transform import Rng
from stages.augmentation.views import ViewStage
from stages.common.arguments import checked

_DRAWN_AHEAD = 1024


class _Stream:
    """A generator, and the draws that were taken from it and are yet to be used."""

    def __init__(self, rng: Rng) -> None:
        self.rng = rng
        self._spare: list[Floats] = []

    def carry_out(self, program: Program, views: Signal) -> None:
        """On `[views, channels, time]`, in place."""
        from stages.augmentation.noise_kernel import scale_and_jitter

        count, channels, length = views.shape
        try:
            draws = self._spare.pop()  # So that no other thread gets the same.
        except IndexError:
            draws = np.empty(0)
        if (lacking := count * DRAWS * len(program) - len(draws)) > 0:
            draws = np.concatenate([draws, self.rng.random(lacking + _DRAWN_AHEAD)])
        lengths = np.full(count, length, np.int64)
        taken = scale_and_jitter(views.reshape(-1), channels, lengths, program, draws, 0)
        self._spare.append(draws[taken:])


@lru_cache(maxsize=1)
def _unseeded(process: int) -> _Stream:
    """One for each process, since a new generator takes longer than two views of a beat."""
    return _Stream(np.random.default_rng())


class ECGAugmentations:
    """`x1, x2 = aug(x)`: two views by the recipe of `contrastive_views`, new at every call.

    `x` is `[channels, time]` or `[batch, channels, time]`, an array or a tensor; the views have
    its shape, kind, device and floating-point type. Partners come from the batch, so a single
    item is never mixed.

    With a `seed`, a `DataLoader`'s worker also draws from the seed that PyTorch gives it, which
    is another in every worker and epoch. Call `torch.manual_seed` once to repeat a whole run.

    Args:
        signal_length: Unused: the input's own length counts.
        sampling_rate: In Hz.
        prob_strong: The probability that a view gets the strong transforms too.
        seed: Without one, the draws are new in every process.
        transforms, noise: As `augment` takes them. They replace the recipe and its clamp.

    Example:
        >>> x1, x2 = ECGAugmentations(sampling_rate=500, seed=0)(ecg)
    """

    channels_first = True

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
        self._program = self._stage.program()
        self._streams: dict[tuple[int, ...], _Stream] = {}

    @property
    def keeps_time(self) -> bool:
        """Whether a mask stays true to the views."""
        if isinstance(self._stage, Augment):
            return all(transform.keeps_time for transform in self._stage.transforms)
        return not self._stage.needs_partner  # Only the strong transforms move or mix.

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
            views = self._views(x).astype(dtype, copy=False)
            first, second = views[0], views[1]
        return first, second

    def _views(self, x: Any) -> Signal:
        if not 1 <= x.ndim <= 3:
            raise ValueError(
                f"the signal has shape {x.shape}, but must be [channels, time] or "
                "[batch, channels, time]."
            )
        samples = as_samples(x, dimensions=3)
        batch = samples.reshape(-1, *samples.shape[-2:])
        views = np.concatenate([batch, batch])
        if self._program is None:
            self._draft(batch, views)
        else:
            self._stream().carry_out(self._program, views)
        return views.reshape(2, *x.shape)

    def _draft(self, batch: Signal, views: Signal) -> None:
        fs, unnamed = self.sampling_rate, ("",) * batch.shape[1]
        items = [Recording(one, fs, unnamed, unnamed, window=n) for n, one in enumerate(batch)]
        if fault := next(filter(None, map(self._stage.fault, items)), None):
            warn(fault)
        context, rng = Context(windows=items, read=self._read), self._stream().rng
        for item, view in zip(items * 2, views, strict=True):
            self._stage.draft(item, view, context, rng)

    def _stream(self) -> _Stream:
        """Every worker starts each epoch with a copy of this object, and so of any generator."""
        if self._seed is None:
            return _unseeded(os.getpid())
        loading = sys.modules.get("torch.utils.data")
        worker = loading and loading.get_worker_info()
        place = (worker.id, worker.seed) if worker else ()
        if place not in self._streams:
            self._streams[place] = _Stream(random_stream(self._seed, *place))
        return self._streams[place]
