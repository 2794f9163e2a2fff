"""Simulate the worlds and train the network on them: `make train`. Run it again to resume."""

from __future__ import annotations

import argparse
import os
import time
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from potential_fields.algorithms.structures.images import IMAGES
from potential_fields.algorithms.structures.network import KINDS, OFFSET, WEIGHTS
from scripts.headless import ROOT

from .examples import FULL, WORLDS_IN_A_FILE, stored_examples
from .model import Network
from .muon import Muon
from .world import KEPT

WORLDS, STEPS = 6000, 15_000
REFERENCE = ROOT / "tests" / "algorithms" / "structures" / "pytorch_outputs.npz"
_BATCH, _CROP = 8, 144
_RATE, _DECAY = 5e-3, 0.05
# The rate rises over so many steps, and falls to nothing over the last share of them.
_WARM_UP_STEPS, _COOLING_SHARE = 60, 0.7
# Offsets are the rarest lines and the hardest to see, so their errors count the most.
_KIND_WEIGHTS = (1.5, 1.0, 2.0, 3.0, 0.7)
_STRIKE_WEIGHT = 1.0
_STEPS_BETWEEN_SAVES = 250
# The share of examples that are told the direction of their flight lines.
_TOLD_SHARE = 0.5

Batch = tuple[torch.Tensor, torch.Tensor, torch.Tensor]


def draw_batch(files: list[np.ndarray], step: int) -> Batch:
    """Images, hints and truth: cropped, mirrored and transposed at random, by the step alone."""
    generator, examples = np.random.RandomState(step), []
    for _ in range(_BATCH):
        file, world = files[generator.randint(len(files))], generator.randint(WORLDS_IN_A_FILE)
        row, column = generator.randint(KEPT - _CROP + 1, size=2)
        crop = world, slice(row, row + _CROP), slice(column, column + _CROP)
        images = torch.tensor(file["images"][crop]).float()
        truth = torch.tensor(file["truth"][crop]) / FULL
        hints = torch.tensor(file["hints"][world])
        hints[1:] *= float(generator.rand() < _TOLD_SHARE)
        cosines, sines = slice(len(KINDS), None, 2), slice(len(KINDS) + 1, None, 2)
        for axis, gradient in ((1, 1), (0, 2)):
            if generator.rand() < 0.5:
                images, truth = images.flip(axis), truth.flip(axis)
                images[..., gradient] *= -1
                truth[..., sines] *= -1
                hints[2] *= -1
        if generator.rand() < 0.5:
            images, truth = images.transpose(0, 1), truth.transpose(0, 1)
            images[..., [1, 2]] = images[..., [2, 1]]
            truth[..., cosines] *= -1
            hints[1] *= -1
        examples.append((images, hints, truth))
    images, hints, truth = (torch.stack(part) for part in zip(*examples))
    return images, hints, truth


def losses(outputs: torch.Tensor, truth: torch.Tensor, measured: torch.Tensor) -> torch.Tensor:
    """The cross-entropy of each kind, and then the error of the strikes along the true lines."""
    count = len(KINDS)
    marks, strikes = truth[..., :count], truth[..., count:]
    entropy = functional.binary_cross_entropy_with_logits(
        outputs[..., :count], marks, measured[..., None], reduction="none"
    )
    rocks, faults = marks[..., :OFFSET].amax(-1), marks[..., OFFSET]
    faults = faults * _KIND_WEIGHTS[OFFSET]
    on_lines = torch.stack([rocks, rocks, faults, faults], -1) * measured[..., None]
    strike_error = (on_lines * (outputs[..., count:] - strikes) ** 2).mean()
    return torch.cat([entropy.mean((0, 1, 2)), strike_error[None]])


def train(folder: Path, worlds: int, steps: int, threads: int) -> Network:
    files = stored_examples(folder / "worlds", worlds, threads)
    torch.manual_seed(0)
    torch.set_num_threads(threads)
    network = Network().to(memory_format=torch.channels_last)
    inner = [w for name, w in network.named_parameters() if w.ndim == 4 and "marks" not in name]
    others = [w for w in network.parameters() if all(w is not own for own in inner)]
    optimisers = [Muon(inner, _DECAY), torch.optim.AdamW(others, weight_decay=0, fused=True)]
    checkpoint, done = folder / "checkpoint.pt", 0
    if checkpoint.exists():
        saved = torch.load(checkpoint, weights_only=True)
        network.load_state_dict(saved["network"])
        for optimiser, state in zip(optimisers, saved["optimisers"]):
            optimiser.load_state_dict(state)
        done = saved["step"]
    weights = torch.tensor([*_KIND_WEIGHTS, _STRIKE_WEIGHT])
    # Twice as fast where the processor has it, and far slower where it has not.
    has_bfloat16 = torch.cpu.get_capabilities().get("avx512_bf16", False)
    recent, start = [], time.monotonic()
    for step in range(done + 1, steps + 1):
        rate = _RATE * min(1, step / _WARM_UP_STEPS, (steps + 1 - step) / (_COOLING_SHARE * steps))
        images, hints, truth = draw_batch(files, step)
        with torch.autocast("cpu", torch.bfloat16, enabled=has_bfloat16):
            outputs = network(images, hints)
        parts = losses(outputs.float(), truth, images[..., IMAGES.index("measured")])
        network.zero_grad()
        (parts @ weights).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 0.5)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate
            optimiser.step()
        recent.append(parts.detach())
        if step % _STEPS_BETWEEN_SAVES == 0 or step == steps:
            state = {"network": network.state_dict(), "step": step}
            state["optimisers"] = [optimiser.state_dict() for optimiser in optimisers]
            torch.save(state, folder / "checkpoint.part")
            os.replace(folder / "checkpoint.part", checkpoint)
            figures = " ".join(f"{loss:.4f}" for loss in torch.stack(recent).mean(0))
            print(
                f"Step {step} of {steps}, {time.monotonic() - start:.0f} s: {figures}", flush=True
            )
            recent.clear()
    return network.eval()


def store(network: Network) -> None:
    """The weights, and PyTorch's outputs for some images, to which a test holds NumPy's."""
    np.savez_compressed(WEIGHTS, **network.for_numpy())
    generator = np.random.RandomState(0)
    images = (0.5 * generator.standard_normal((32, 48, len(IMAGES)))).astype(np.float16)
    hints = np.array([1, 0.6, -0.8], np.float32)
    with torch.no_grad():
        outputs = network(torch.tensor(images[None]).float(), torch.tensor(hints[None]))[0]
    np.savez_compressed(REFERENCE, images=images, hints=hints, outputs=outputs.half().numpy())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=ROOT / "build" / "training")
    parser.add_argument("--worlds", type=int, default=WORLDS)
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    store(train(**vars(parser.parse_args())))


if __name__ == "__main__":
    main()
