"""Muon (Jordan et al. 2024): momentum whose steps are made nearly orthogonal.

PyTorch's own takes only matrices, and these weights are convolutions.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import torch

# A polynomial that carries every singular value towards 1 in a few rounds.
_LINEAR, _CUBIC, _QUINTIC, _ROUNDS = 3.4445, -4.7750, 2.0315, 5
_MOMENTUM = 0.95
# A step then has about the size of AdamW's, so that one learning rate serves both.
_STEP_RMS = 0.2


class Muon(torch.optim.Optimizer):
    def __init__(self, weights: Iterable[torch.Tensor], weight_decay: float) -> None:
        super().__init__(weights, {"lr": 0.0, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self, closure: None = None) -> None:
        group = self.param_groups[0]
        for weight in group["params"]:
            momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
            momentum.lerp_(weight.grad, 1 - _MOMENTUM)
            matrix = weight.grad.lerp(momentum, _MOMENTUM).reshape(len(weight), -1)
            change = _orthogonalised(matrix) * _STEP_RMS * math.sqrt(max(matrix.shape))
            weight.mul_(1 - group["lr"] * group["weight_decay"])
            weight.sub_(change.view(weight.shape), alpha=group["lr"])


def _orthogonalised(matrix: torch.Tensor) -> torch.Tensor:
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(_ROUNDS):
        gram = matrix @ matrix.T
        matrix = _LINEAR * matrix + (_CUBIC * gram + _QUINTIC * gram @ gram) @ matrix
    return matrix
