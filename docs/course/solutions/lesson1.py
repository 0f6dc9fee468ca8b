from itertools import product
from math import dist
from pathlib import Path

import emca

ampl = emca.ampl()
ampl.read("emca.mod")
ampl.read_data("teaching.dat")


def cost():
    ampl.solve(solver="highs", verbose=False)
    return ampl.obj["Cost"].value() if ampl.solve_result == "solved" else None


optimum, savings = cost(), {}
for name in ("Coverage", "Capacity", "ClosestAssignment"):
    ampl.con[name].drop()
    savings[name] = round(optimum - cost(), 1)
    ampl.con[name].restore()
assert min(savings.values()) >= 0 < max(savings.values())
print(f"Exercise 1.1: {savings}")

ampl.eval("subject to Full{j in J, k in K, t in T}: y[j, k, 1, t] = z[j, k];")
full_power = cost()
assert full_power > optimum
print(f"Exercise 1.2: {full_power / optimum - 1:.1%} more")

places = {"mill": (1, 1), "school": (3, 1), "tower": (2, 2), "farm": (1, 3), "depot": (3, 3)}
rent = {"mill": 4, "school": 6, "tower": 30, "farm": 5, "depot": 7}
price = {"small": 3, "large": 12}
radius = {"small": 1.5, "large": 3.1}
grid = list(product(range(5), range(5)))
ampl.reset()
ampl.read(Path(__file__).parents[1] / "files/coverage.mod")
ampl.set["J"] = list(places)
ampl.set["K"] = list(price)
ampl.set["Ic"] = grid
ampl.param["east"] = {site: east for site, (east, _) in places.items()}
ampl.param["north"] = {site: north for site, (_, north) in places.items()}
ampl.param["rent"] = rent
ampl.param["price"] = price
ampl.param["radius"] = radius
ampl.eval("""
param budget default 20;
var reached{Ic} binary;
maximize Points: sum{(u, v) in Ic} reached[u, v];
drop Coverage;
subject to Reach{(u, v) in Ic}:
    reached[u, v] <= sum{j in J, k in K: d[u, v, j] <= radius[k]} z[j, k];
subject to Budget: sum{j in J, k in K} (rent[j] + price[k]) * z[j, k] <= budget;
""")
ampl.solve("Points", solver="highs", verbose=False)

# The model is small enough to try every plan.
counts = []
for choice in product([None, *price], repeat=len(places)):
    built = [(j, k) for j, k in zip(places, choice, strict=True) if k]
    if sum(rent[j] + price[k] for j, k in built) <= 20:
        counts.append(len({i for i in grid for j, k in built if dist(i, places[j]) <= radius[k]}))
assert round(ampl.obj["Points"].value()) == max(counts)
print(f"Exercise 1.3: {max(counts)} of the 25 points")
