"""What the network learns from: the images of simulated surveys, with their true lines."""

from __future__ import annotations

import multiprocessing
import os
from pathlib import Path

import numpy as np

from potential_fields.algorithms.core import monitor
from potential_fields.algorithms.core.grid import Grid
from potential_fields.algorithms.fourier.derivatives import Derivatives
from potential_fields.algorithms.structures.images import IMAGES, fields_of, hints_of, images_of
from potential_fields.algorithms.structures.network import ARTEFACT, KINDS

from .chance import Chance
from .geology import make_fractured_granite, make_greenstone_belt, make_world
from .surveys import QuickSpectrum, Survey, close_survey_of, noise_alone, survey_of
from .world import KEPT, WINDOW, World

# Marks and strikes are stored as bytes, of which this is 1.
FULL = 127
EXAMPLE = np.dtype(
    [
        ("images", np.float16, (KEPT, KEPT, len(IMAGES))),
        ("truth", np.int8, (KEPT, KEPT, len(KINDS) + 4)),
        ("hints", np.float32, 3),
    ]
)
WORLDS_IN_A_FILE = 100
GRAVITY_SHARE = 0.15


def simulate(seed: int) -> tuple[World, Survey]:
    """Of every twenty worlds, five are of the kinds that are the hardest to learn."""
    chance, turn = Chance(seed), seed % 20
    with monitor.noted():
        if turn == 0:
            return World(chance, chance.happens(GRAVITY_SHARE), 1.0), noise_alone(chance)
        if turn < 5:
            world = make_fractured_granite(chance) if turn == 1 else make_greenstone_belt(chance)
            return world, (close_survey_of if chance.happens(0.75) else survey_of)(world)
        world = make_world(chance, chance.happens(GRAVITY_SHARE))
        return world, survey_of(world)


def make_example(seed: int) -> np.ndarray:
    world, survey = simulate(seed)
    upward = 0.5 if world.chance.happens(0.8) else world.chance.between(0, 2)
    d = Derivatives(QuickSpectrum(Grid(survey.values, 1, 1), 15), upward)
    truth = np.concatenate([world.marks, *world.strikes])[(slice(None), *WINDOW)]
    truth[ARTEFACT] = survey.artefacts
    example = np.zeros((), EXAMPLE)
    example["images"] = images_of(fields_of(d, world.gravity, 1))
    example["truth"] = np.rint(FULL * np.moveaxis(truth, 0, -1))
    example["hints"] = hints_of(world.gravity, survey.line_angle)
    return example


def stored_examples(folder: Path, count: int, processes: int) -> list[np.ndarray]:
    """Those of the first `count` seeds, mapped from files. Only missing files are simulated."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{first}.npy" for first in range(0, count, WORLDS_IN_A_FILE)]
    missing = [path for path in paths if not path.exists()]
    if missing:
        with multiprocessing.get_context("spawn").Pool(processes) as pool:
            for done, _ in enumerate(pool.imap_unordered(_write, missing), 1):
                print(f"Simulated {done} of {len(missing)} files.", flush=True)
    return [np.load(path, mmap_mode="r") for path in paths]


def _write(path: Path) -> None:
    first = int(path.stem)
    examples = np.array([make_example(first + n) for n in range(WORLDS_IN_A_FILE)])
    # Under another name until it is whole, so that an interrupted run leaves no broken file.
    partial = path.with_suffix(".part.npy")
    np.save(partial, examples)
    os.replace(partial, path)
