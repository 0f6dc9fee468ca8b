import tempfile

import emca

ampl = emca.ampl()
ampl.read("emca.mod")
ampl.read_data("teaching.dat")


def cost():
    ampl.solve(solver="highs", verbose=False)
    return ampl.obj["Cost"].value() if ampl.solve_result == "solved" else None


with tempfile.TemporaryDirectory() as lab:
    emca.copy_scripts(lab)
    instance = emca.read(f"{lab}/data/instances/teaching.dat")
greedy = emca.solve(instance, "greedy2")
optimum = cost()
used = [j for (j, _), built in ampl.var["z"].to_dict().items() if built > 0.5]

ampl.eval("fix {j in J, k in K} z[j, k] := 0;")
for station in greedy.stations:
    ampl.var["z"][int(station.site), int(station.device)].fix(1)
closed = (greedy.cost - cost()) / (greedy.cost - optimum)
assert -1e-9 <= closed < 1
print(f"Exercise 4.1: {closed:.0%} of the gap; the rest is in the choice of devices and sites")

losses = {}
for site in used:
    ampl.eval(f"unfix z; fix {{k in K}} z[{site}, k] := 0;")
    losses[site] = (cost() or float("inf")) - optimum
assert min(losses.values()) > 0
print(f"Exercise 4.2: site {max(losses, key=losses.get)}")

ampl.eval("""
unfix z;
model concentrated.mod;
set USED within J;
subject to Other: sum{j in USED} (1 - w[j]) + sum{j in J diff USED} w[j] >= 1;
""")
ampl.set["USED"] = used
second = cost()
# The plans of Exercise 4.2 have other sets of sites, so none of them can be cheaper.
assert optimum < second <= optimum + min(losses.values()) + 0.01
print(f"Exercise 4.3: {second:,.1f}")

ampl.eval("""
drop Other;
set NOW within J cross K;
subject to Near:
    sum{(j, k) in NOW} (1 - z[j, k]) + sum{(j, k) in (J cross K) diff NOW} z[j, k] <= 2;
""")
start = emca.solve(instance, "greedy3")
now = {(int(station.site), int(station.device)) for station in start.stations}
ampl.set["NOW"] = sorted(now)
nearby = cost()
built = {pair for pair, value in ampl.var["z"].to_dict().items() if value > 0.5}
assert len(built ^ now) <= 2 and optimum - 0.01 <= nearby <= start.cost + 0.01
print(f"Exercise 4.4: {nearby:,.1f}, against {start.cost:,.1f}")
