"""The same tiles as a Dask graph, which any scheduler can run without the client holding data.

Only a Dask array leads here, so the plugin never imports Dask.
"""

from __future__ import annotations

import math
from typing import Any

import dask.array as da
import numpy as np
from dask import delayed
from dask.graph_manipulation import bind

from ..core.grid import Grid
from ..fourier.spectrum import DEFAULT_PADDING
from .overview import Overview, Summary, summarise
from .passes import Method, Pool, run_tile, tell, trial_passes
from .tiling import Index, Tile, Tiling, Window, plan_tiles

# A window is about this many times a chunk, within these sides.
_WINDOW_CHUNKS, _SIDES = 2.5, (768, 3072)


def lazy_result(method: Method, values: Any, cells: Grid, alike: tuple[float, float]) -> Any:
    """In the chunks of `values`."""
    passes = trial_passes(method, cells)
    most = np.clip(_WINDOW_CHUNKS * math.prod(values.chunksize), *np.square(_SIDES))
    tiling = plan_tiles(values.shape, float(most), alike)
    tiles = tiling.tiles()
    whole = [tile for tile in tiles if min(tile.index) >= 0]
    summaries = [
        delayed(summarise)(
            _cut(values, tile.own), tuple(part.start for part in tile.own), _whole(tiling)
        )
        for tile in whole
    ]
    overview = delayed(_overview)(summaries, _whole(tiling), _whole(cells), method.spectral)
    work, pool = _whole(method), _whole(Pool())
    for count in range(1, passes + 1):
        # Read again once the pass before is done, or the cluster would hold all of the grid.
        again = bind(values, overview if count == 1 else pool)
        step = delayed(_shares if count == passes else _offer)
        done = [step(work, _cut(again, tile.window), tile.index, overview, pool) for tile in tiles]
        pool = delayed(Pool.of)(done, overview)
    shares = {tile.index: share for tile, share in zip(tiles, done)}
    blocks: list[list[Any]] = [[] for _ in range(tiling.counts[0])]
    for tile in whole:
        row, column = tile.index
        nearby = (shares.get((row - up, column - left)) for up in (0, 1) for left in (0, 1))
        pieces = [share.get(tile.index) for share in nearby if share is not None]
        block = delayed(_assembled)(_whole(tiling), tile.index, pieces)
        shape = tuple(part.stop - part.start for part in tile.own)
        blocks[row].append(da.from_delayed(block, shape, np.float32))
    return da.block(blocks).rechunk(values.chunks)


def _whole(thing: Any) -> Any:
    """Dask would otherwise take a dataclass apart and search it for tasks."""
    return delayed(thing, traverse=False, pure=False)


def _cut(values: Any, window: Window) -> Any:
    return values[window].rechunk(-1).to_delayed(optimize_graph=False)[0, 0]


def _overview(summaries: list[Summary], tiling: Tiling, cells: Grid, spectral: bool) -> Overview:
    overview = Overview(summaries, tiling, cells, DEFAULT_PADDING)
    if spectral:
        # Here, once, and not again on each worker.
        _ = overview.regional
    return overview


def _offer(method: Method, values: np.ndarray, index: Index, overview: Overview, pool: Pool) -> Any:
    return run_tile(method, values, overview.tiling.tile(index), overview, pool).offered


def _shares(
    method: Method, values: np.ndarray, index: Index, overview: Overview, pool: Pool
) -> dict[Index, np.ndarray]:
    tiling: Tiling = overview.tiling
    tile: Tile = tiling.tile(index)
    result, _, log = run_tile(method, values, tile, overview, pool)
    if index == tuple(count // 2 for count in tiling.counts):
        tell([log])
    return {} if result is None else tiling.shares(tile, tiling.faded(tile, result.values))


def _assembled(tiling: Tiling, index: Index, pieces: list[np.ndarray | None]) -> np.ndarray:
    return tiling.assembled(index, [piece for piece in pieces if piece is not None])
