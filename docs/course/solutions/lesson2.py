import tempfile
from pathlib import Path

import emca

folder = tempfile.TemporaryDirectory()
work = Path(folder.name)
emca.copy_scripts(work)
instance = emca.read(work / "data/instances/teaching.dat")
best = emca.solve(instance, "exact").solution
site = next(site for site in instance.sites if site not in {s.site for s in best.stations})


def with_macro(level):
    extra = emca.Station(site, "1", dict.fromkeys(instance.slots, level))
    return emca.check(instance, emca.Solution((*best.stations, extra), best.assignment))


# The loads are as before, but some points are no longer with their strongest station.
awake = with_macro(1)
assert {violation.constraint for violation in awake.violations} == {5}
print(f"Exercise 2.1: {awake.violations[0]}")

# Asleep, it attracts nobody. It still costs its installation and 27 W for 24 hours.
asleep = with_macro(4)
extra_cost = instance.gamma[instance.sites.index(site), 0] + 27 * 24
assert asleep.ok and abs(asleep.cost - best.cost - extra_cost) < 1e-6
print(f"Exercise 2.2: feasible, and {extra_cost:,.0f} dearer")
