"""What the tiles share: statistics by their names, and messages by their kinds."""

import numpy as np

from potential_fields.algorithms.core import monitor
from potential_fields.algorithms.core.grid import Grid
from potential_fields.algorithms.core.monitor import Kind, Message
from potential_fields.algorithms.tiles import passes
from potential_fields.algorithms.tiles.overview import Overview, summarise
from potential_fields.algorithms.tiles.tiling import plan_tiles


def test_tiles_that_ask_in_another_order_get_the_whole_grids_answers():
    values, cells = np.indices((400, 400)).sum(0).astype(float), Grid(np.zeros((1, 1)), 1, 1)
    tiling = plan_tiles(values.shape, 300**2)
    overview = Overview([summarise(values, (0, 0), tiling)], tiling, cells, 25)

    def means(grid):
        order = (1, -2) if grid.values[0, 0] else (-2, 1)
        return {n: grid.sample(n * grid.values, f"times {n}").mean() for n in order}

    method = passes.Method(means, lambda _: cells, spectral=False)
    found = {
        tile.index: own for tile, own in passes.run_passes(method, values.__getitem__, overview)
    }
    assert len(found) > 3
    assert all(own == {1: 399, -2: -798} for own in found.values())


def test_a_message_is_told_by_its_kind_whatever_its_words():
    def log_of(tile):
        return [
            Message(Kind.INFO, f"No threshold chosen for {tile} cells."),
            Message(Kind.CHOICE, f"Schwelle: {tile}.5"),
            Message(Kind.NOTHING_FOUND, "Leer."),
            *[Message(Kind.NOTHING_FOUND, "Hier leer."), Message(Kind.WARNING, "No.")]
            * (tile == 0),
        ]

    with monitor.noted() as told:
        passes.tell([log_of(tile) for tile in range(3)])
    assert [message.text for message in told] == ["Schwelle: 1.5", "Leer.", "No."]
