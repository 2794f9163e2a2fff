"""The network in NumPy, and the simulator that it learns from."""

from pathlib import Path

import numpy as np
import pytest

from potential_fields import algorithms as pf
from potential_fields.algorithms.structures import images, marks, network
from training.chance import Chance
from training.examples import FULL, make_example
from training.world import SIDE, Level, Source, World


def test_numpy_gives_pytorchs_outputs():
    stored = np.load(Path(__file__).with_name("pytorch_outputs.npz"))
    given = stored["images"].astype(np.float32), stored["hints"]
    expected = stored["outputs"].astype(float)
    # The weights are stored in half precision.
    error = network.run_network(*given, network.load_weights()) - expected
    assert np.abs(error).max() < 0.02 * expected.std()
    assert network.WEIGHTS.stat().st_size < 2e6


@pytest.mark.parametrize("view", marks.VIEWS)
def test_a_view_shows_the_images_of_the_mirrored_field(view):
    def seen(values):
        return images.images_of(
            images.fields_of(pf.Derivatives(pf.Grid(values, 1, 1), 1), False, 1)
        )

    def laid(array):
        array = np.flip(array, view.mirrored_axes)
        return array.swapaxes(0, 1) if view.transposed else array

    field = np.random.RandomState(0).standard_normal((48, 64)).cumsum(0).cumsum(1)
    shown, hints = view.of(seen(field), images.hints_of(False, 0.3))
    np.testing.assert_allclose(shown, seen(laid(field)), atol=0.01)
    # The hint of the flight lines follows a line that is laid down the same way.
    rows, columns = np.indices((9, 9))
    across = laid(rows * np.cos(0.3) - columns * np.sin(0.3))
    np.testing.assert_allclose(hints[1:], Level.of(across).strike[:, 4, 4], atol=1e-5)


@pytest.mark.parametrize("gravity", [False, True])
def test_a_simulated_slab_has_its_closed_form_field(gravity):
    world = World(Chance(0), gravity, 3.0)
    world.add(Source(Level.of(world.x).band(10), 3.0, 6.0))
    u = world.x[0] + SIDE * np.arange(-40, 41)[:, None]

    def corner(x, z):
        angle = np.arctan(x / z)
        return -z * angle - x * np.log(np.hypot(x, z)) if gravity else angle

    exact = (
        sum(a * b * corner(u + 5 * a, 6 - 3 * b) for a in (1, -1) for b in (1, -1)).sum(0) / np.pi
    )
    error = world.field()[100] - exact
    assert np.ptp(error) < 0.02 * np.ptp(exact)


def test_simulated_beds_are_marked_on_their_highs_and_a_seed_repeats():
    example = make_example(3)
    assert example.tobytes() == make_example(3).tobytes()
    ridges = example["truth"][..., network.RIDGE] / FULL
    curvature = example["images"][..., images.IMAGES.index("second vertical derivative")]
    assert curvature[ridges > 0.8].mean() > curvature[ridges < 0.2].mean() + 0.5
