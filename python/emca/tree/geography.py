"""Which sites are near which, with or without coordinates."""

import numpy as np

from emca.problem.arrays import Floats, Ints
from emca.problem.instance import Instance

_LANDMARKS = 12


class SiteMap:
    def __init__(self, instance: Instance) -> None:
        self.xy = _landmark_distances(instance) if instance.site_xy is None else instance.site_xy

    def outward_from(self, site: int) -> Ints:
        """Return all sites, the nearest first."""
        return np.argsort(((self.xy - self.xy[site]) ** 2).sum(axis=1), kind="stable")


def _landmark_distances(instance: Instance) -> Floats:
    """Return substitute coordinates: each site's distances to some far-apart sites.

    A path goes in steps, from site to point to site. A step is shorter where more of a site's
    options reach the point, as they do close by.
    """
    offset = len(instance.cover)
    points = np.concatenate([instance.cover.rows, instance.serve.rows + offset]).astype(np.int64)
    sites = (
        np.concatenate([instance.cover.columns, instance.serve.columns]) // instance.epsilon.size
    )
    links, options = np.unique(points * len(instance.sites) + sites, return_counts=True)
    points, sites = np.divmod(links, len(instance.sites))
    length = 1 / options
    far = 2.0 * len(instance.sites)
    columns = []
    landmark = 0
    for _ in range(_LANDMARKS):
        to_site = np.full(len(instance.sites), far)
        to_site[landmark] = 0
        total = np.inf
        while to_site.sum() < total:
            total = to_site.sum()
            to_point = np.full(offset + len(instance.serve), far)
            np.minimum.at(to_point, points, to_site[sites] + length)
            np.minimum.at(to_site, sites, to_point[points] + length)
        columns.append(to_site)
        landmark = int(np.min(columns, axis=0).argmax())
    return np.column_stack(columns)
