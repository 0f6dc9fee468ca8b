"""Whether energy weighs so much beside building that the tree must look at the quiet slots."""

import numpy as np

from emca.problem.instance import Instance

# The devices' energy at full power, over the cost of building them. On preset A it is 0.45 β.
# On fresh draws of Group A the usual search was the quicker at 1.1, and mostly failed at 1.8.
_HEAVY_RATIO = 1.3


def has_heavy_energy(instance: Instance) -> bool:
    energy = instance.energy_cost.max(axis=1).sum()
    building = np.median(instance.gamma, axis=0).sum()  # whatever prohibitive costs some may have
    return bool(energy > _HEAVY_RATIO * building)
