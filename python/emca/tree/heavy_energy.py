"""Whether energy weighs so much beside building that the tree must look at the quiet slots."""

from emca.problem.instance import Instance

# Energy at full power over the cost of building, each summed over all sites and devices.
_HEAVY_RATIO = 1.0


def has_heavy_energy(instance: Instance) -> bool:
    energy = instance.energy_cost.max(axis=1).sum() * len(instance.sites)
    return bool(energy > _HEAVY_RATIO * instance.gamma.sum())
