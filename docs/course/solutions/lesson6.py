from itertools import combinations
from math import dist

import emca

ampl = emca.ampl()
ampl.read("emca.mod")
ampl.read_data("teaching.dat")


def cost():
    ampl.solve(solver="highs", verbose=False)
    return ampl.obj["Cost"].value() if ampl.solve_result == "solved" else None


ampl.eval("""
var watt_hours = sum{j in J, k in K, l in L, t in T} epsilon[k, l] * delta[t] * y[j, k, l, t];
param cap default Infinity;
subject to Green: watt_hours <= cap;
""")
optimum = cost()
ampl.param["cap"] = cap = 0.9 * ampl.get_value("watt_hours")
capped = cost()
assert capped is None or (capped > optimum and ampl.get_value("watt_hours") <= cap)
print(f"Exercise 6.1: {f'{capped - optimum:,.1f} more' if capped else 'no plan meets that cap'}")

ampl.eval("drop Green; minimize Energy: watt_hours;")
ampl.solve("Energy", solver="highs", verbose=False)
assert ampl.obj["Cost"].value() >= optimum - 0.01
print(f"Exercise 6.2: {ampl.obj['Cost'].value() / optimum - 1:.1%} dearer")

ampl.eval("""
objective Cost;
set CLOSE = {j in J, h in J:
    j < h and (site_x[j] - site_x[h])^2 + (site_y[j] - site_y[h])^2 < 1200^2};
subject to Apart{(j, h) in CLOSE}: sum{k in K} (z[j, k] + z[h, k]) <= 1;
""")
apart = cost()
places = ampl.get_data("{j in J: sum{k in K} z[j, k] > 0.5} (site_x[j], site_y[j])").to_dict()
assert apart > optimum
assert all(dist(*pair) >= 1200 for pair in combinations(places.values(), 2))
print(f"Exercise 6.3: {apart - optimum:,.1f}")

ampl.eval("""
drop Apart;
param wear default 10000;
var changes{J} >= 0;
subject to Changed{j in J, k in K, l in L}: changes[j] >= y[j, k, l, 1] - y[j, k, l, 2];
minimize WithWear:
    sum{j in J, k in K} gamma[j, k] * z[j, k] + beta * phi * watt_hours
    + wear * sum{j in J} changes[j];
""")
ampl.solve("WithWear", solver="highs", verbose=False)
changing = ampl.get_value("card({j in J, k in K, l in L: y[j, k, l, 1] - y[j, k, l, 2] > 0.5})")
assert abs(ampl.obj["WithWear"].value() - ampl.obj["Cost"].value() - 10000 * changing) < 0.1
print(f"Exercise 6.4: {changing:g} do, at a cost of {ampl.obj['WithWear'].value():,.1f}")
