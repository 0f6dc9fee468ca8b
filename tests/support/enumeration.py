"""The optimum by trying everything, in plain Python, sharing nothing with the package's methods."""

import math
from itertools import product


def optimum(instance, every_site=False):
    """The least cost, or None if there is no solution."""
    sites, devices, levels = instance.shape
    covers = [set(instance.cover[i].tolist()) for i in range(len(instance.cover))]
    signals = [
        dict(zip(instance.serve[i].tolist(), instance.quality[instance.serve.span(i)], strict=True))
        for i in range(len(instance.serve))
    ]
    best = math.inf
    for choice in product([None, *range(devices)][every_site:], repeat=sites):
        stations = [(j, k) for j, k in enumerate(choice) if k is not None]
        capex = sum(instance.gamma[station] for station in stations)
        power = [math.inf] * len(instance.slots)
        for chosen in product(range(levels), repeat=len(stations)) if capex < best else ():
            on = {
                (j * devices + k) * levels + l: (k, l)
                for (j, k), l in zip(stations, chosen, strict=True)
            }
            if all(options & on.keys() for options in covers):
                watts = sum(instance.epsilon[setting] for setting in on.values())
                for t in range(len(power)):
                    if watts < power[t] and _can_serve(instance, signals, on, t):
                        power[t] = watts
        if max(power) < math.inf:
            energy = sum(watts * hours for watts, hours in zip(power, instance.delta, strict=True))
            best = min(best, capex + instance.beta * instance.phi * energy)
    return None if best == math.inf else best


def _can_serve(instance, signals, on, t):
    strongest = []
    for signal in signals:
        heard = {option: signal[option] for option in on if option in signal}
        strongest.append([option for option in heard if heard[option] == max(heard.values())])
    for servers in product(*strongest):
        loads = dict.fromkeys(on, 0)
        for i, option in enumerate(servers):
            loads[option] += instance.traffic[i, t]
        if all(loads[option] <= instance.capacity[on[option]] + 1e-9 for option in on):
            return True
    return False
