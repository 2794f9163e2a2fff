"""Ridge points into ordered chains, and chains into longer ones across short gaps."""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import cKDTree

from ..core import monitor
from ..core.parallel import each, strips
from ..core.polylines import Polylines, cross, dot, norm, unit

_TWIN_CELLS = 0.45
_LINK_CELLS = 2.3
_LINK_TURN = math.cos(math.radians(40))
_BRIDGE_TURN = math.cos(math.radians(35))
_TREE_POINTS = 1 << 15


def close_pairs(points: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """Indices of all pairs within `radius`, found band by band so that a cancel gets through."""
    order = np.argsort(points[:, 1], kind="stable")
    north = points[order, 1]

    def find(band: slice) -> np.ndarray:
        stop = np.searchsorted(north, north[band.stop - 1] + radius, "right")
        tree = cKDTree(
            points.take(order[band.start : stop], 0), balanced_tree=False, compact_nodes=False
        )
        pairs = tree.query_pairs(radius, output_type="ndarray")
        return order.take(pairs.compress(pairs[:, 0] < band.stop - band.start, 0) + band.start)

    pairs = np.concatenate(
        [np.empty((0, 2), int), *each(find, strips(len(points), 1, _TREE_POINTS))]
    )
    return pairs[:, 0], pairs[:, 1]


def link_points(cells: np.ndarray, tangents: np.ndarray, vertices: np.ndarray) -> Polylines:
    """Chains of `vertices`: each point is tied to its best neighbour ahead and behind."""
    a, b = close_pairs(cells, _LINK_CELLS)
    single = np.ones(len(cells), bool)
    single[b[norm(cells.take(b, 0) - cells.take(a, 0)) <= _TWIN_CELLS]] = False
    kept, number = single[a] & single[b], np.cumsum(single) - 1
    cells, tangents, a, b = (
        cells.compress(single, 0),
        tangents.compress(single, 0),
        number[a[kept]],
        number[b[kept]],
    )

    def judge(part: slice) -> np.ndarray:
        i, j = a[part], b[part]
        step, here, there = (
            cells.take(j, 0) - cells.take(i, 0),
            tangents.take(i, 0),
            tangents.take(j, 0),
        )
        aside = (np.abs(cross(step, here)) + np.abs(cross(step, there))) / 2
        distance = norm(step)
        fits = (np.abs(dot(here, there)) > _LINK_TURN) & (aside < 0.7 * distance)
        # Each point has two ports, one at each end of its tangent.
        ports = 2 * i + (dot(step, here) > 0), 2 * j + (dot(step, there) < 0)
        return np.column_stack([*ports, distance + 2 * aside]).compress(fits, 0)

    links = np.concatenate([np.empty((0, 3)), *each(judge, strips(a.size, 4))])
    one, other = _best_matches(links[:, 0].astype(int), links[:, 1].astype(int), links[:, 2])
    return _chains(vertices.compress(single, 0), one // 2, other // 2)


def bridge_gaps(
    lines: Polylines, max_gap: float, cell: float, sway: float = 0.2, overlap: float = 0.05
) -> Polylines:
    """Join ends that face each other within `max_gap`, and lie up to `sway` of their gap aside.

    They may have passed each other by `overlap` cells.
    """
    ends, outward = lines.ends(5 * cell)
    a, b = close_pairs(lines.points[ends], max_gap)
    step = lines.points[ends[b]] - lines.points[ends[a]]
    distance, heading = norm(step), unit(outward[a] - outward[b])
    aside, facing = np.abs(cross(step, heading)), -dot(outward[a], outward[b])
    fits = (
        (facing > _BRIDGE_TURN)
        & (dot(step, heading) > -overlap * cell)
        & (aside < 0.7 * cell + sway * distance)
    )
    cost = distance + 3 * aside + 20 * cell * (1 - facing)
    a, b = _best_matches(a[fits], b[fits], cost[fits])
    inner = np.flatnonzero(lines.owner[1:] == lines.owner[:-1])
    return _chains(lines.vertices, np.r_[inner, ends[a]], np.r_[inner + 1, ends[b]])


def _best_matches(a: np.ndarray, b: np.ndarray, cost: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs that are the cheapest for both of their members."""
    monitor.checkpoint(1)
    count, rank = max(a.max(initial=0), b.max(initial=0)) + 1, np.arange(cost.size)
    members: np.ndarray = np.column_stack([a, b]).ravel()
    ranks: np.ndarray = np.repeat(rank, 2)
    # Of repeated indices the last assignment stays, so repeat with those that would beat it.
    best = np.empty(count, int)
    while ranks.size:
        best[members] = ranks
        better = cost.take(ranks) < cost.take(best.take(members))
        members, ranks = members[better], ranks[better]
    mutual = (best[a] == rank) & (best[b] == rank)
    return a[mutual], b[mutual]


def _chains(vertices: np.ndarray, a: np.ndarray, b: np.ndarray) -> Polylines:
    """Order the paths of a graph with no node of more than two links. Rings come back closed."""
    count = len(vertices)
    if a.size == 0:
        return Polylines.from_counts(vertices[:0], np.zeros(0, int))

    def graph(one: np.ndarray, other: np.ndarray) -> sparse.csr_matrix:
        monitor.checkpoint(1)
        return sparse.csr_matrix((np.ones(one.size), (one, other)), (count + 1, count + 1))

    chains, label = csgraph.connected_components(graph(a, b), directed=False)
    label = label[:count]
    sizes = np.bincount(label, minlength=chains)
    is_ring = (np.bincount(label[a], minlength=chains) == sizes) & (sizes > 0)
    some_link = np.empty(chains, int)
    some_link[label[a]] = np.arange(a.size)
    a, b = np.delete(a, some_link[is_ring]), np.delete(b, some_link[is_ring])
    # From a root tied to one end of each chain, a breadth-first walk meets each chain in order.
    tips = np.flatnonzero(np.bincount(np.r_[a, b], minlength=count) == 1)
    tips = tips[np.unique(label[tips], return_index=True)[1]]
    rooted = graph(np.r_[a, np.full(tips.size, count)], np.r_[b, tips])
    walk = csgraph.breadth_first_order(rooted, count, False, return_predecessors=False)[1:]
    walk = np.r_[walk, tips[is_ring[label[tips]]]]
    monitor.checkpoint(1)
    walk = walk[np.argsort(label[walk], kind="stable")]
    counts = np.bincount(label[walk])
    return Polylines.from_counts(vertices.take(walk, 0), counts[counts > 0])
