import tempfile

import pandas as pd

import emca


def close_one(instance, start, run):
    for closed in [station.site for station in start.stations]:
        others = [station.site for station in run.best.stations if station.site != closed]
        if better := run.solve(allowed=others, cutoff=run.best.cost).solution:
            run.offer(better)


gains = []
for index in range(1, 5):
    result = emca.solve(emca.generate(f"10_8_25_{index}"), ["greedy3", close_one], solver="tree")
    greedy, mine = (stage.cost for stage in result.stages)
    gains.append(1 - mine / greedy)
assert min(gains) >= 0
print(f"Exercise 7.1: {', '.join(f'{gain:.1%}' for gain in gains)}")

with tempfile.TemporaryDirectory() as folder:
    names = [f"10_8_25_{index}" for index in range(1, 13)]
    emca.compare(names, folder, entries=["greedy3", "hc"], solvers="tree", reference="exact")
    pair = pd.read_csv(f"{folder}/tables/pairs.csv").iloc[0]
assert pair["wins"] == 0 < pair["from"]
print(f"Exercise 7.2: yes; the greedy is {pair['from']:.0f} to {pair['to']:.0f} points further off")

instance = emca.generate("10_8_25_1")
ampl = emca.ampl()
ampl.read("emca.mod")
with tempfile.TemporaryDirectory() as folder:
    emca.write(instance, f"{folder}/a.dat")
    ampl.read_data(f"{folder}/a.dat")
ampl.eval("""
minimize Building: sum{j in J, k in K} gamma[j, k] * z[j, k];
subject to Covered{i in Ic}: sum{(j, k, l) in COVER[i]: l = 1} z[j, k] >= 1;
subject to Reached{i in It}: sum{(j, k, l) in SERVE[i]: l = 1} z[j, k] >= 1;
subject to Room{t in T}: sum{j in J, k in K} capacity[k, 1] * z[j, k] >= sum{i in It} p[i, t];
problem Choosing: z, Building, Covered, Reached, Room, OneDevice;
""")
ampl.solve(solver="highs", verbose=False)
sites = [j for (j, _), built in ampl.var["z"].to_dict().items() if built > 0.5]


def on_those_sites(instance, start, run):
    return run.solve(allowed=sites).solution


found = emca.solve(instance, ["greedy3", on_those_sites], solver="tree").cost
optimum = emca.solve(instance, "exact", solver="tree").cost
assert ampl.obj["Building"].value() <= optimum <= found  # the model is a relaxation too
print(f"Exercise 7.3: {found / optimum - 1:.1%}, with the sites {sites}")
