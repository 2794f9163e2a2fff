"""The network of `algorithms/structures/network.py` in PyTorch, and its weights for NumPy."""

from __future__ import annotations

import numpy as np
import torch
from torch import nn

from potential_fields.algorithms.structures.images import IMAGES
from potential_fields.algorithms.structures.network import KINDS, LEVELS, OUTPUTS

# The log-odds of a line before anything is learned.
_RARE = -4.0


class _Step(nn.Module):
    """A residual convolution. Its normalisation and its shortcut fold into its weights."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.convolution = nn.Conv2d(channels, channels, 3, padding=1, bias=False)
        self.norm = nn.BatchNorm2d(channels, momentum=0.02)
        nn.init.constant_(self.norm.weight, 0.5)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return torch.relu_(self.norm(self.convolution(x)) + x)

    def folded(self) -> tuple[torch.Tensor, torch.Tensor]:
        gain = self.norm.weight / torch.sqrt(self.norm.running_var + self.norm.eps)
        weight = self.convolution.weight * gain[:, None, None, None]
        weight[:, :, 1, 1] += torch.eye(len(gain))
        return weight, self.norm.bias - gain * self.norm.running_mean


def _steps(channels: int, count: int) -> nn.Sequential:
    return nn.Sequential(*(_Step(channels) for _ in range(count)))


def _doubled(x: torch.Tensor) -> torch.Tensor:
    count, _, height, width = x.shape
    blocks = x.permute(0, 2, 3, 1).reshape(count, height, width, 2, -1).transpose(2, 3)
    return blocks.reshape(count, 2 * height, 2 * width, -1).permute(0, 3, 1, 2)


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        widths = [len(IMAGES), *(channels for channels, _, _ in LEVELS)]
        self.hints = nn.Linear(3, widths[1], bias=False)
        self.halve = nn.ModuleList(nn.Conv2d(a, b, 2, 2) for a, b in zip(widths, widths[1:]))
        self.down = nn.ModuleList(_steps(channels, count) for channels, count, _ in LEVELS)
        self.double_ = nn.ModuleList(nn.Conv2d(b, 4 * a, 1) for a, b in zip(widths[1:], widths[2:]))
        self.up = nn.ModuleList(_steps(channels, count) for channels, _, count in LEVELS[:-1])
        self.marks = nn.Conv2d(widths[1], 4 * OUTPUTS, 1)
        with torch.no_grad():
            self.marks.bias.view(4, OUTPUTS)[:, : len(KINDS)] = _RARE

    def forward(self, images: torch.Tensor, hints: torch.Tensor) -> torch.Tensor:
        """Images come and go with their channels last."""
        x, skipped = images.permute(0, 3, 1, 2), []
        for halve, down in zip(self.halve, self.down):
            x = halve(x)
            if not skipped:
                x = x + self.hints(hints)[:, :, None, None]
            x = down(x)
            skipped.append(x)
        for level in reversed(range(len(self.up))):
            x = self.up[level](skipped[level] + _doubled(self.double_[level](x)))
        return _doubled(self.marks(x)).permute(0, 2, 3, 1)

    @torch.no_grad()
    def for_numpy(self) -> dict[str, np.ndarray]:
        """Each convolution as one matrix, in half precision."""
        layers = {}
        for name, module in self.named_modules():
            if isinstance(module, _Step):
                layers[name] = module.folded()
            elif isinstance(module, nn.Conv2d) and module.bias is not None:
                layers[name.replace("_", "")] = module.weight, module.bias
        weights = {"hints.weight": self.hints.weight.T}
        for name, (weight, bias) in layers.items():
            weights[f"{name}.weight"] = weight.permute(2, 3, 1, 0).reshape(-1, len(weight))
            weights[f"{name}.bias"] = bias
        return {name: value.detach().half().numpy() for name, value in weights.items()}
