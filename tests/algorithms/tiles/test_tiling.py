import numpy as np
import pytest

from potential_fields.algorithms.tiles.tiling import plan_tiles


@pytest.mark.parametrize("seed", range(40))
def test_faded_tiles_add_up_to_the_grid(seed):
    random = np.random.RandomState(seed)
    shape = tuple(int(size) for size in np.exp(random.uniform(2, 7, 2)))
    alike = np.where(random.random_sample(2) < 0.5, random.uniform(5, 300, 2), np.inf)
    tiling = plan_tiles(shape, random.uniform(200, 900) ** 2, tuple(alike))
    values, pieces = random.standard_normal(shape), {}
    result = np.full(shape, np.inf)
    for tile in tiling.tiles():
        for index, piece in tiling.shares(tile, tiling.faded(tile, values[tile.window])).items():
            pieces.setdefault(index, []).append(piece)
        if min(tile.index) >= 0:
            result[tile.own] = tiling.assembled(tile.index, pieces.pop(tile.index))
    np.testing.assert_allclose(result, values, atol=1e-5)
