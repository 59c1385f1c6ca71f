"""The optimizer Muon, whose loss falls faster than AdamW's on these networks.

PyTorch's own takes only matrices, one at a time. This takes convolutions, all in one batch.
"""

import torch

MOMENTUM = 0.9


class Muon(torch.optim.Optimizer):
    """Steps along the orthogonalized momentum, for weights that all have one shape."""

    def __init__(self, weights: list[torch.Tensor], weight_decay: float) -> None:
        super().__init__(weights, {"lr": 0.0, "weight_decay": weight_decay})
        self.velocity = torch.zeros(len(weights), *weights[0].flatten(1).shape)

    @torch.no_grad()
    def step(self) -> None:
        (group,) = self.param_groups
        gradients = torch.stack([weight.grad.flatten(1) for weight in group["params"]])
        self.velocity.lerp_(gradients, 1 - MOMENTUM)
        moves = _orthogonal(gradients.lerp(self.velocity, MOMENTUM))
        size = 0.2 * moves.shape[2] ** 0.5  # That of AdamW's steps, so one rate serves both.
        for weight, move in zip(group["params"], moves, strict=True):
            weight.mul_(1 - group["lr"] * group["weight_decay"])
            weight.sub_(move.view(weight.shape), alpha=group["lr"] * size)


def _orthogonal(matrices: torch.Tensor) -> torch.Tensor:
    """With all singular values near 1, by Newton-Schulz iteration."""
    x = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-12)
    for _ in range(5):
        gram = x @ x.mT
        x = 3.4445 * x + (2.0315 * gram @ gram - 4.775 * gram) @ x
    return x
