"""The PyTorch twin of `stages.segmentation.network`, and the loop that trains it."""

import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import nn

from stages.segmentation.network.network import Layer, Network

UNLABELLED = -100
"""The label of frames that the loss leaves out."""

Batch = tuple[NDArray[np.float32], NDArray[Any]]
Loss = Callable[[torch.Tensor, torch.Tensor], torch.Tensor]


class Stack(nn.Module):
    """`[batch, features, frames]` to scores `[batch, classes, frames]`. `seed` fixes its start."""

    def __init__(
        self,
        features: int,
        width: int,
        classes: int,
        dilations: Sequence[int],
        *,
        first_taps: int = 5,
        taps: int = 3,
        seed: int = 0,
    ) -> None:
        super().__init__()
        torch.manual_seed(seed)
        self.first = _normalized(features, width, first_taps, 1)
        self.inner = nn.ModuleList(_normalized(width, width, taps, step) for step in dilations)
        self.last = nn.Conv2d(width, classes, 1)

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        # As images one row high with channels last, for which PyTorch has its fastest CPU code.
        x = features.unsqueeze(2).contiguous(memory_format=torch.channels_last)
        x = self.first(x)
        for layer in self.inner:
            x = x + layer(x)
        return self.last(x).squeeze(2)

    @torch.no_grad()
    def export(self) -> Network:
        """The same function without PyTorch: each normalization is folded into its convolution."""
        layers = []
        for convolution, norm, _ in (self.first, *self.inner):
            gain = norm.weight / torch.sqrt(norm.running_var + norm.eps)
            weights = convolution.weight[:, :, 0] * gain[:, None, None]
            bias = norm.bias - gain * norm.running_mean
            layers.append(Layer(weights.numpy(), bias.numpy(), convolution.dilation[1]))
        last = Layer(self.last.weight[:, :, 0].numpy().copy(), self.last.bias.numpy().copy())
        return Network((*layers, last))


def train(
    model: Stack,
    draw_batch: Callable[[], Batch],
    steps: int,
    *,
    loss: Loss = nn.functional.cross_entropy,
    learning_rate: float = 5e-3,
    weight_decay: float = 0.05,
    inner_optimizer: Callable[[list[torch.Tensor], float], torch.optim.Optimizer] | None = None,
) -> Network:
    """Fit with AdamW and one cycle of the learning rate, on one thread so that it can be repeated.

    `draw_batch` gives features `[batch, features, frames]` and labels: for the default loss,
    int64 `[batch, frames]`, a class or UNLABELLED. Keep one shape: each new one is compiled.
    `inner_optimizer` takes over the inner convolutions, given their weights and the decay.
    """
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    half_precision = torch.cpu._is_avx512_bf16_supported()
    model.to(memory_format=torch.channels_last).train()
    inner = [layer[0].weight for layer in model.inner] if inner_optimizer else []
    rest = [p for p in model.parameters() if not any(p is weight for weight in inner)]
    groups = [
        {"params": [p for p in rest if p.ndim > 1], "weight_decay": weight_decay},
        {"params": [p for p in rest if p.ndim == 1], "weight_decay": 0.0},
    ]
    optimizers = [torch.optim.AdamW(groups)]
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimizers[0], learning_rate, total_steps=steps, pct_start=0.15
    )
    if inner_optimizer:
        optimizers.append(inner_optimizer(inner, weight_decay))
    started, recent = time.process_time(), []
    for step in range(1, steps + 1):
        features, labels = draw_batch()
        with torch.autocast("cpu", torch.bfloat16, enabled=half_precision):
            scores = model(torch.from_numpy(features))
        error = loss(scores.float(), torch.from_numpy(labels))
        model.zero_grad()
        error.backward()
        nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        for optimizer in optimizers:
            optimizer.param_groups[0]["lr"] = schedule.get_last_lr()[0]
            optimizer.step()
        schedule.step()
        recent.append(error.item())
        if step % max(1, steps // 10) == 0:
            spent = time.process_time() - started
            print(
                f"step {step}/{steps}: loss {np.mean(recent):.4f}, {spent:.0f} s", file=sys.stderr
            )
            recent.clear()
    torch.set_flush_denormal(False)
    return model.eval().export()


def _normalized(inputs: int, outputs: int, taps: int, dilation: int) -> nn.Sequential:
    reach = taps // 2 * dilation
    convolution = nn.Conv2d(
        inputs, outputs, (1, taps), padding=(0, reach), dilation=(1, dilation), bias=False
    )
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))
