from statistics import geometric_mean, mean

import emca

ampl = emca.ampl()
ampl.read("emca.mod")
ampl.read_data("teaching.dat")


def cost():
    ampl.solve(solver="highs", verbose=False)
    return ampl.obj["Cost"].value() if ampl.solve_result == "solved" else None


result = emca.solve(emca.generate("70_200_961"), "exact", time_limit=2)
assert result.status != "optimal"
print(f"Exercise 5.1: it lies between the bound {result.bound} and the cost {result.cost}")

# The mean heeds only the long runs, and the geometric mean makes much of the short ones.
times = {"A": [0.1, 0.1, 100], "B": [1, 1, 20]}
kinds = mean, geometric_mean, lambda runs: geometric_mean([seconds + 10 for seconds in runs]) - 10
winners = [min("AB", key=lambda name, kind=kind: kind(times[name])) for kind in kinds]
assert winners == ["B", "A", "B"]
print(f"Exercise 5.2: {winners}")

ampl.option["relax_integrality"] = 1
bound = cost()
prices = ampl.get_data("{j in J} Capacity[j, 2].dual").to_dict()
site = min(prices, key=prices.get)
ampl.eval(f"""
drop Capacity[{site}, 2];
subject to Wider: sum{{i in It, (j, k, l) in SERVE[i]: j = {site}}} p[i, 2] * x[i, j, k, l, 2]
    <= 0.1 + sum{{k in K, l in L}} capacity[k, l] * y[{site}, k, l, 2];
""")
assert abs(cost() - bound - 0.1 * prices[site]) < 0.01 < -prices[site]
print(f"Exercise 5.3: the bound falls by {-0.1 * prices[site]:.1f}, as the dual said")

ampl.option["relax_integrality"] = 0
ampl.eval("""
subject to Room{t in T}:
    sum{j in J, k in K, l in L} capacity[k, l] * y[j, k, l, t] >= sum{i in It} p[i, t];
problem NoServers: z, y, Cost, Coverage, OneLevel, OneDevice, Room;
""")
other_bound = cost()
assert other_bound <= 141949.4  # the optimum of the lesson
print(f"Exercise 5.4: it gives {other_bound:,.1f}, and the linear one {bound:,.1f}")
