"""Whether energy weighs so much beside building that the tree must look at the quiet slots."""

import numpy as np

from emca.problem.instance import Instance

# Energy at full power over the cost of building, each summed over all sites and devices.
_HEAVY_RATIO = 1.0


def has_heavy_energy(instance: Instance) -> bool:
    energy = instance.energy_cost.max(axis=1).sum()
    building = np.median(instance.gamma, axis=0).sum()  # whatever prohibitive costs some may have
    return bool(energy > _HEAVY_RATIO * building)
