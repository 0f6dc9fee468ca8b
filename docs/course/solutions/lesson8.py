from pathlib import Path

import emca

FILES = Path(__file__).parents[1] / "files"
ampl = emca.ampl()


def optimum(statements):
    """Solve the model of lesson 0 with these statements, which declare the objective Goal."""
    ampl.reset()
    ampl.read(FILES / "traffic.mod")
    ampl.read_data(FILES / "traffic.dat")
    ampl.eval("var load{j in STATIONS} = sum{i in DISTRICTS} send[j, i];" + statements)
    ampl.solve("Goal", solver="highs", verbose=False)
    assert ampl.solve_result == "solved"
    return round(ampl.obj["Goal"].value(), 6)


night = """
let {i in DISTRICTS} demand[i] := demand[i] / 2;
var on{STATIONS} binary;
minimize Goal: sum{j in STATIONS} (150 * on[j] + sum{i in DISTRICTS} watts[j, i] * send[j, i]);
subject to Off{j in STATIONS}: load[j] <= room[j] * on[j];
subject to Hill: load['hill'] <= 70;
"""
with_or = optimum(night + "subject to Worth{j in STATIONS}: load[j] <= 0 or load[j] >= 45;")
with_rows = optimum(night + "subject to Worth{j in STATIONS}: load[j] >= 45 * on[j];")
assert with_or == with_rows > optimum(night)
print(f"Exercise 8.1: {with_or:g} W both ways")

with_max = optimum("minimize Goal: max{j in STATIONS} load[j] / room[j];")
with_variable = optimum("""
var highest;
minimize Goal: highest;
subject to Below{j in STATIONS}: load[j] <= highest * room[j];
""")
assert with_max == with_variable == round(200 / 230, 6)  # all are equally full
print(f"Exercise 8.2: {with_max:.1%}")

broken = optimum("""
var over{1..2} >= 0;
minimize Goal: over[1] + over[2];
subject to Lease: load['mast'] >= 10;
subject to Quiet: send['hill', 'centre'] + send['hill', 'harbour'] <= 60 + over[1];
subject to Aimed: send['mast', 'centre'] + send['mast', 'harbour'] <= 20 + over[2];
""")
assert broken == 145 - 140
print(f"Exercise 8.3: {broken:g} Mb/s")
