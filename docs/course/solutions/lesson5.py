from statistics import geometric_mean, mean

import emca

# The optimum lies between the bound and the cost. Until they meet, nothing is proven.
result = emca.solve(emca.generate("70_200_961"), "exact", time_limit=3)
assert result.status == "feasible" and result.bound < result.cost
print(f"Exercise 5.1: it lies from {result.bound:,.0f} to {result.cost:,.0f}")


def shifted(times):
    return geometric_mean([seconds + 10 for seconds in times]) - 10


# The mean is ruled by the slowest run, and the geometric mean by fractions of a second that are
# mostly noise. The shift tempers both.
times = {"A": [0.1, 0.1, 100], "B": [1, 1, 20]}
winners = [
    min(times, key=lambda name: score(times[name])) for score in (mean, geometric_mean, shifted)
]
assert winners == ["B", "A", "B"]
print(f"Exercise 5.2: the winners are {winners}")
