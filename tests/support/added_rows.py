"""Seeded rows that are added to emca.mod, each with its optimum by enumeration.

Nothing here assumes that a cheaper level, device or set of stations is as good as a dearer one.
"""

import math
from collections import namedtuple
from functools import cache

import numpy as np

import emca
from support import enumeration
from support.edited_models import THESIS, Edit
from support.instances import small

Point = namedtuple("Point", "z y")  # [site, device] and [site, device, level, slot]


def _tiny(seed):
    """Four sites, two devices, three levels and two slots: up to 100,000 plans."""
    arrays = small(seed, points=5, side=1100, spread=seed % 2 == 1).to_arrays()
    names = "epsilon", "capacity", "cover", "quality"
    fewer = {name: arrays[name][..., :2, [0, 2, 3]] for name in names}
    kept = {name: arrays[name] for name in arrays if not name.startswith("device")}
    return emca.Instance.from_arrays(**kept | fewer | {"gamma": arrays["gamma"][:, :2]})


@cache
def plans(seed):
    """The instance, and all its plans from the cheapest: costs, z and y, each by plan first."""
    instance = _tiny(seed)
    signals = enumeration._signals(instance)
    days = []
    for stations in enumeration._stations(instance, lambda choice: True):
        ways = list(enumeration._covering_levels(instance, stations))
        running = np.zeros((len(ways), math.prod(instance.shape)), dtype=np.int8)
        for n, on in enumerate(ways):
            running[n, list(on)] = 1
        first, second = (
            np.flatnonzero([enumeration._can_serve(instance, signals, on, t) for on in ways])
            for t in range(2)
        )
        pairs = np.repeat(first, len(second)), np.tile(second, len(first))
        days.append(np.stack([running[chosen] for chosen in pairs], axis=-1))
    y = np.concatenate(days).reshape(-1, *instance.shape, 2)
    z = y[..., 0].sum(axis=3)
    energy = instance.beta * instance.phi * instance.epsilon[:, :, None] * instance.delta
    costs = np.einsum("njk,jk->n", z, instance.gamma) + np.einsum("njklt,klt->n", y, energy)
    order = costs.argsort(kind="stable")
    return instance, costs[order], z[order], y[order]


def variables_of(instance, solution):
    y = np.zeros((*instance.shape, len(instance.slots)), dtype=int)
    for station in solution.stations:
        j = instance.sites.index(station.site)
        k = instance.devices.index(station.device)
        for t, slot in enumerate(instance.slots):
            y[j, k, station.levels[slot] - 1, t] = 1
    return y[..., 0].sum(axis=2), y


def _sum(name, weights):
    terms = (
        f"{weight} * {name}[{', '.join(str(n + 1) for n in index)}]"
        for index, weight in np.ndenumerate(weights)
        if weight
    )
    return " + ".join(terms) or f"0 * {name}[{', '.join('1' * weights.ndim)}]"


def _dot(weights, values):
    return np.tensordot(values, weights, weights.ndim)


def _cutting(weights, best, other):
    """Signed weights and a limit, which `other` meets and, unless they tie, `best` does not."""
    if (weights * best).sum() < (weights * other).sum():
        weights = -weights
    return weights, int((weights * other).sum())


# Each kind gets the unrestricted optimum and another plan, and returns its text and a test,
# which takes many plans at once.


def on_z(rng, best, other):
    weights, most = _cutting(rng.integers(-3, 6, best.z.shape), best.z, other.z)
    return f"s.t. Row: {_sum('z', weights)} <= {most};", lambda z, y: _dot(weights, z) <= most


def on_y(rng, best, other):
    weights, most = _cutting(rng.integers(-3, 6, best.y.shape), best.y, other.y)
    return f"s.t. Row: {_sum('y', weights)} <= {most};", lambda z, y: _dot(weights, y) <= most


def on_both(rng, best, other):
    first, holds_first = on_z(rng, best, other)
    second, holds_second = on_y(rng, best, other)
    text = first + second.replace("Row", "Second")
    return text, lambda z, y: holds_first(z, y) & holds_second(z, y)


def on_new_variables(rng, best, other):
    """An even number of stations, or an odd one, and few changes of level."""
    parity = int(best.z.sum() + rng.integers(1, 3)) % 2
    most = int(rng.integers(2))
    text = f"""
    var pairs integer >= 0; var changed{{J}} >= 0;
    s.t. Parity: sum{{j in J, k in K}} z[j, k] = 2 * pairs + {parity};
    s.t. Change{{j in J, k in K, l in L}}: changed[j] >= y[j, k, l, 1] - y[j, k, l, 2];
    s.t. Few: sum{{j in J}} changed[j] <= {most};"""

    def holds(z, y):
        changes = (y[..., 0] > y[..., 1]).sum(axis=(1, 2, 3))
        return (z.sum(axis=(1, 2)) % 2 == parity) & (changes <= most)

    return text, holds


def sleeping_station(rng, best, other):
    """A station somewhere must sleep all day."""
    text = """
    var spare{J} binary; s.t. OneSpare: sum{j in J} spare[j] >= 1;
    s.t. Sleeps{j in J, t in T}: spare[j] <= sum{k in K} y[j, k, card(L), t];"""
    return text, lambda z, y: y[:, :, :, -1].all(axis=3).any(axis=(1, 2))


def spare_station(rng, best, other):
    """The same by a row on z: more stations than the optimum needs."""
    least = int(best.z.sum()) + 1
    return (
        f"s.t. Row: sum{{j in J, k in K}} z[j, k] >= {least};",
        lambda z, y: z.sum(axis=(1, 2)) >= least,
    )


def dearer_device(rng, best, other):
    """One of the optimum's sites must have another device; by a row on z, or by one on y."""
    j, k = rng.choice(np.argwhere(best.z))
    wanted = np.zeros_like(best.z)
    wanted[j] = 1
    wanted[j, k] = 0
    on_levels = np.zeros_like(best.y)
    on_levels[..., 0] = wanted[:, :, None]
    body = _sum("z", wanted) if rng.integers(2) else _sum("y", on_levels)
    return f"s.t. Row: {body} = 1;", lambda z, y: _dot(wanted, z) == 1


def dearer_level(rng, best, other):
    """In one slot, more stations run at full power than the optimum has there."""
    t = int(best.y[:, :, 0].sum(axis=(0, 1)).argmin())
    least = int(best.y[:, :, 0, t].sum()) + 1
    text = f"s.t. Row: sum{{j in J, k in K}} y[j, k, 1, {t + 1}] >= {least};"
    return text, lambda z, y: y[:, :, :, 0, t].sum(axis=(1, 2)) >= least


KINDS = (
    *(on_z, on_y, on_both, on_new_variables),
    *(sleeping_station, spare_station, dearer_device, dearer_level),
)


def restricted(kind, seed):
    """An `Edit`. Its `legal` has the costs and the z of all its plans, from the cheapest."""
    instance, costs, z, y = plans(seed)
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    n = rng.integers(len(costs))
    text, holds = kind(rng, Point(z[0], y[0]), Point(z[n], y[n]))

    is_legal = holds(z, y)

    def is_kept(solution):
        return holds(*(values[None] for values in variables_of(instance, solution)))[0]

    edit = Edit(instance, THESIS + text, next(iter(costs[is_legal].tolist()), None), is_kept)
    edit.legal = costs[is_legal], z[is_legal]
    return edit
