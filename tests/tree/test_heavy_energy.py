"""Which instances the tree takes for heavy in energy."""

from dataclasses import replace

import numpy as np
import pytest

import emca
from emca.formats.resources import DATA
from emca.tree.problem import has_heavy_energy


@pytest.mark.parametrize("preset", sorted((DATA / "presets").glob("*.toml")), ids=lambda p: p.stem)
def test_no_part_of_a_preset_is_heavy(preset):
    """So the stored studies keep their work, even in a sub-area with the cheapest site alone."""
    instance = emca.generate("5_60_9", preset)
    cheapest = np.array([instance.gamma.sum(axis=1).argmin()])
    assert not has_heavy_energy(instance)
    assert not has_heavy_energy(instance.restricted(cheapest))


def test_a_prohibitive_cost_does_not_hide_heavy_energy():
    instance = emca.generate("5_10_9")
    gamma = instance.gamma.copy()
    gamma[0] = 1e12
    assert has_heavy_energy(replace(instance, beta=10.0, gamma=gamma))
