from pathlib import Path

import emca

FILES = Path(__file__).parents[1] / "files"
ampl = emca.ampl()


def optimum(objective):
    ampl.solve(objective, solver="highs", verbose=False)
    assert ampl.solve_result == "solved"
    return round(ampl.obj[objective].value(), 6)


ampl.read(FILES / "traffic.mod")
ampl.read_data(FILES / "traffic.dat")
ampl.eval("subject to Spread{j in STATIONS, i in DISTRICTS}: send[j, i] <= 0.8 * demand[i];")
# The campus moves 6 Mb/s at 3 W more each, and the harbour moves 9 at 1 W more.
assert optimum("Power") == 685 + 6 * 3 + 9
print(f"Exercise 0.1: {optimum('Power'):g} W")

# What follows `data;` would be the data file.
ampl.eval("""
reset;
set KINDS;
param price{KINDS} >= 0;
param weight{KINDS} >= 0;
param need >= 0;
param floor_bears >= 0;
var buy{KINDS} >= 0;
minimize Bill: sum{k in KINDS} price[k] * buy[k];
subject to Enough: sum{k in KINDS} buy[k] >= need;
subject to Light: sum{k in KINDS} weight[k] * buy[k] <= floor_bears;

data;
set KINDS := lead lithium;
param price := lead 100  lithium 300;
param weight := lead 25  lithium 5;
param need := 30;
param floor_bears := 350;
model;
""")
assert optimum("Bill") == 10 * 100 + 20 * 300
print(f"Exercise 0.2: {ampl.var['buy'].to_dict()}")

ampl.reset()
ampl.read(FILES / "traffic.mod")
ampl.read_data(FILES / "traffic.dat")
ampl.eval("""
var factor >= 0;
maximize Growth: factor;
drop Demand;
subject to Grown{i in DISTRICTS}: sum{j in STATIONS} send[j, i] = factor * demand[i];
""")
assert optimum("Growth") == 230 / 200  # all the room, over all the demand
print(f"Exercise 0.3: {optimum('Growth')}")
