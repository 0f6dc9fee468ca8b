from pathlib import Path

import emca

ampl = emca.ampl()
ampl.read("emca.mod")
ampl.read_data("teaching.dat")


def cost():
    ampl.solve(solver="highs", verbose=False)
    return ampl.obj["Cost"].value() if ampl.solve_result == "solved" else None


optimum = cost()
free = [j for j, built in ampl.get_data("{j in J} sum{k in K} z[j, k]").to_list() if built < 0.5]
ampl.eval("fix z; fix y;")


def cost_with(j, k, level):
    ampl.eval(f"let z[{j}, {k}] := 1; let {{t in T}} y[{j}, {k}, {level}, t] := 1;")
    result = cost()
    ampl.eval(f"let z[{j}, {k}] := 0; let {{t in T}} y[{j}, {k}, {level}, t] := 0;")
    return result


broken = [(j, k) for j in free for k in (1, 2, 3) if cost_with(j, k, 1) is None]
assert broken
print(f"Exercise 2.1: for (site, device) in {broken}")

# Asleep, it attracts nobody. It still costs its installation, and a few watts for 24 hours.
j, k = broken[0]
extra = ampl.param["gamma"][j, k] + 24 * ampl.param["epsilon"][k, 4]
assert abs(cost_with(j, k, 4) - optimum - extra) < 0.01
print(f"Exercise 2.2: it is feasible, and {extra:,.0f} dearer")

ampl.reset()
ampl.read(Path(__file__).parents[1] / "files/road.mod")
ampl.eval("""
data;
param: USERS: home demand :=  a 1 10  b 3 10  c 4 10  d 4.4 10  e 6 10  f 9 10;
param: STATIONS: place cost room :=  west 0 10 30  kiosk 5 3 10  hill 7.8 14 30  east 10 10 30;
model;
""")
with_closest = cost()
ampl.eval("drop Closest;")
with_no_rule = cost()
ampl.eval("""
subject to AsNear{i in USERS, h in STATIONS}:
    sum{j in STATIONS: d[i, j] <= d[i, h]} x[i, j] >= w[h];
""")
assert cost() == with_closest > with_no_rule
print(f"Exercise 2.3: it is {with_closest:g} both ways")

ampl.eval("""
drop AsNear;
var longest >= 0;
minimize Walk: longest;
subject to Within{i in USERS}: sum{j in STATIONS} d[i, j] * x[i, j] <= longest;
subject to Budget: sum{j in STATIONS} cost[j] * w[j] <= 27;
""")
ampl.solve("Walk", solver="highs", verbose=False)
# The kiosk can take only one of c and d, and the other is at best 3.4 from the hill.
assert round(ampl.obj["Walk"].value(), 6) == 3.4
print(f"Exercise 2.4: {ampl.obj['Walk'].value():g}")
