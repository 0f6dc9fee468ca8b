import tempfile
from itertools import combinations
from pathlib import Path

import emca

folder = tempfile.TemporaryDirectory()
lab = Path(folder.name)
emca.copy_scripts(lab)
preset = lab / "data/presets/teaching.toml"
ampl = emca.ampl()


def load(instance):
    emca.write(instance, lab / "a.dat")
    ampl.reset()
    ampl.read("emca.mod")
    ampl.read_data(lab / "a.dat")


def optimum(objective):
    ampl.solve(objective, solver="highs", verbose=False)
    assert ampl.solve_result == "solved"
    return ampl.obj[objective].value()


fewest = []
for seed in range(3):
    town = emca.generate("10_7_25_10", preset, seed=seed)
    load(town)
    ampl.eval("""
    set NEAR{i in Ic} = setof{(j, k, l) in COVER[i]} j;
    var used{J} binary;
    minimize Sites: sum{j in J} used[j];
    subject to Reached{i in Ic}: sum{j in NEAR[i]} used[j] >= 1;
    problem Fewest: used, Sites, Reached;
    """)
    fewest.append(round(optimum("Sites")))
    # Seven sites are few enough to try every set of them.
    reaches = town.to_arrays()["cover"].any(axis=(2, 3))
    sets = (list(sites) for size in range(1, 8) for sites in combinations(range(7), size))
    assert fewest[-1] == next(len(sites) for sites in sets if reaches[:, sites].any(axis=1).all())
print(f"Exercise 9.1: {fewest}")

fourth = """
[[devices]]
cost = 5000
power_dbm = [38, 36.5, 35]
consumption_w = [120, 84, 60, 2]
capacity = [90, 90, 90, 0]
"""
(lab / "four.toml").write_text(preset.read_text() + fourth)
load(emca.generate("10_7_25_10", lab / "four.toml"))
before = 141949.4  # with three devices, in the lesson
free = optimum("Cost")
ampl.eval("subject to OnlyOne: sum{j in J} z[j, 4] <= 1;")
limited = optimum("Cost")
assert free < limited < before
print(f"Exercise 9.2: it saves {before - free:,.1f}, and {before - limited:,.1f} with the limit")
folder.cleanup()
