"""Splitting a problem into blocks whose optima add up to a lower bound.

Each point belongs to one block, which keeps that point's rows. An option that reaches several
blocks has a copy in each, and its costs are shared out among the copies. A plan then gives a
plan in every block, and their costs add up to its own, however they are shared.

The shares come from the root's multipliers, so that the blocks' own roots add up to about its
bound. A pair's owner is the block whose rows value it most. A copy in any other block costs what
that block's multipliers take off the pair, and a part of its reduced cost. Traffic served across a
border earns the owner the root's profit, and the same amount is an arc cost in the point's block.
"""

from dataclasses import replace

import numpy as np

from emca.problem.arrays import Floats, Ints, Mask
from emca.problem.instance import Instance
from emca.problem.sparse import SparsePattern
from emca.tree.geography import SiteMap
from emca.tree.problem import BlockTerms, TreeProblem
from emca.tree.search import RootMultipliers

_CLUSTERING_ROUNDS = 30
_SERVED_SHARE = 0.3  # of the traffic points in an option's reach, roughly
_MIN_AFFINITY = 1e-6  # of a station's cost: a point with no multiplier still needs its options


class Partition:
    """The blocks of a problem whose periods are all full.

    Side rows and required sites are relaxed.
    """

    def __init__(self, problem: TreeProblem, root: RootMultipliers, count: int) -> None:
        self._whole = whole = root.instance
        self._root = root
        self._cost_scale = problem.cost_scale
        self._row_block = _cluster(whole, root, count)
        self._point_block = self._row_block[len(whole.cover) - len(whole.serve) :]
        affinity = np.array([self._affinity(n) for n in range(count)])
        self._owner = affinity.argmax(axis=0).repeat(whole.shape[2])  # by option
        self._weight = affinity / np.where(affinity.any(axis=0), affinity.sum(axis=0), 1)
        is_allowed = np.isfinite(root.reduced_cost)
        self._reduced_cost = np.where(is_allowed, root.reduced_cost, 0)
        self._is_usable = is_allowed.reshape(-1, *whole.shape).any(axis=3).all(axis=0)
        energy = np.array([whole.energy_cost[:, :, slots].sum(axis=2) for slots in root.periods])
        self._owner_cost = np.tile(energy.reshape(len(energy), -1), len(whole.sites))
        for n in range(count):
            self._owner_cost -= self._copy_cost(n)
        sizes = np.count_nonzero(affinity, axis=1)
        self.smallest_first = [n for n in np.argsort(sizes, kind="stable").tolist() if sizes[n]]

    def block(self, n: int) -> TreeProblem:
        whole = self._whole
        serve = whole.serve
        weight = self._weight[n].reshape(whole.gamma.shape)
        allowed = (weight > 0) & self._is_usable
        sites = np.flatnonzero((weight > 0).any(axis=1))
        is_inside = self._point_block[serve.rows] == n
        is_owned = self._owner[serve.columns] == n
        has_copy = (self._weight[n] > 0).repeat(whole.shape[2])[serve.columns]
        kept = is_inside | (is_owned & has_copy)
        part, entries = _restricted(
            replace(whole, gamma=whole.gamma * weight), sites, self._row_block == n, kept
        )
        cost = np.where(self._owner == n, self._owner_cost, self._copy_cost(n))
        direction = is_inside[entries].astype(float) - is_owned[entries]
        terms = BlockTerms(
            self._root.periods,
            cost.reshape(len(cost), len(whole.sites), -1)[:, sites].reshape(len(cost), -1),
            self._root.profit[:, entries] * direction,
            self._point_block[np.unique(serve.rows[kept])] != n,
            self._cost_scale,
        )
        return TreeProblem(part, allowed[sites], np.zeros(len(sites), dtype=bool), block=terms)

    def _from_rows(self, n: int, by_row: Floats) -> Floats:
        """Return, by [period, option], a sum over the block's coverage rows in its reach."""
        cover = self._whole.cover
        entries = np.flatnonzero((self._row_block == n)[cover.rows])
        return self._by_option(cover.columns[entries], by_row[:, cover.rows[entries]])

    def _from_entries(self, n: int, by_entry: Floats) -> Floats:
        serve = self._whole.serve
        entries = np.flatnonzero((self._point_block == n)[serve.rows])
        return self._by_option(serve.columns[entries], by_entry[:, entries])

    def _by_option(self, options: Ints, amounts: Floats) -> Floats:
        return np.array([np.bincount(options, row, self._whole.option_count) for row in amounts])

    def _affinity(self, n: int) -> Floats:
        """Return about what each (site, device) pair is worth to the block's rows.

        That is above 0 just if the pair reaches them.
        """
        covering = self._from_rows(n, self._root.cover + _MIN_AFFINITY * self._cost_scale)
        serving = _SERVED_SHARE * np.maximum(self._from_entries(n, self._root.profit), 0)
        return (covering + serving).sum(axis=0).reshape(-1, self._whole.shape[2]).sum(axis=1)

    def _copy_cost(self, n: int) -> Floats:
        earned = self._from_rows(n, self._root.cover)
        earned = earned - self._from_entries(n, self._root.closest_cost)
        share = self._weight[n].repeat(self._whole.shape[2]) * self._reduced_cost
        return np.where(self._owner == n, 0, earned + share)


def _restricted(whole: Instance, sites: Ints, rows: Mask, kept: Mask) -> tuple[Instance, Ints]:
    """Return the part with these sites, coverage rows and entries, and where each entry was."""
    entries = np.flatnonzero(kept)
    serve = whole.serve
    thinned = SparsePattern.from_pairs(serve.rows[entries], serve.columns[entries], len(serve))[0]
    # No site that is left out has an entry, so the entries keep their number and their order.
    part = replace(whole, serve=thinned, quality=whole.quality[entries])
    return part.restricted(sites, np.flatnonzero(rows), np.flatnonzero(thinned.sizes)), entries


def _cluster(whole: Instance, root: RootMultipliers, count: int) -> Ints:
    """Return the block of each coverage row, by k-means that weighs a point by its multipliers."""
    site_xy = SiteMap(whole).xy
    cover = whole.cover
    serve = whole.serve
    reaching = cover.columns // whole.epsilon.size
    sums = np.column_stack([np.bincount(cover.rows, axis[reaching]) for axis in site_xy.T])
    xy = sums.astype(float) / cover.sizes[:, None]
    mass = root.cover.sum(axis=0)
    profit = np.bincount(serve.rows, np.maximum(root.profit, 0).sum(axis=0), len(serve))
    mass[len(cover) - len(serve) :] += profit / serve.sizes
    mass += 1e-3 * mass.mean() or 1.0

    def distances(centres: Floats) -> Floats:
        return ((xy[:, None] - centres) ** 2).sum(axis=2)

    centres = xy[[mass.argmax()]]
    while len(centres) < count:
        centres = np.vstack([centres, xy[distances(centres).min(axis=1).argmax()]])
    for _ in range(_CLUSTERING_ROUNDS):
        block = distances(centres).argmin(axis=1)
        total = np.bincount(block, mass, count)
        moments = np.column_stack([np.bincount(block, mass * axis, count) for axis in xy.T])
        centres[total > 0] = moments[total > 0] / total[total > 0, None]
    return block
