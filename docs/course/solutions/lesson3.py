import tempfile
from pathlib import Path

import emca

ampl = emca.ampl()


def greedy_costs():
    for criterion in (1, 2, 3, 4):
        ampl.reset()
        ampl.option["emca_criterion"] = criterion
        ampl.get_output("commands greedy.run;")
        yield ampl.get_value("best_cost")


before = list(greedy_costs())
with tempfile.TemporaryDirectory() as lab:
    emca.copy_scripts(lab)
    Path(lab, "scripts/steps/algorithm6.run").write_text("")
    ampl.cd(lab)
    savings = [round(now - then, 1) for now, then in zip(greedy_costs(), before, strict=True)]
    ampl.cd(str(Path.cwd()))
assert min(savings) >= 0 < max(savings)
print(f"Exercise 3.1: it saved {savings}")

ampl.reset()
ampl.eval("model emca.mod; data teaching.dat;")
greedy = ampl.get_value("gamma[4, 2] + gamma[7, 2] + gamma[1, 2] + gamma[6, 3]")  # as printed
ampl.eval("""
minimize Building: sum{j in J, k in K} gamma[j, k] * z[j, k];
subject to Reached{i in Ic}: sum{(j, k, l) in COVER[i]: l = 1} z[j, k] >= 1;
problem Covering: z, Building, Reached, OneDevice;
""")
ampl.solve(solver="highs", verbose=False)
least = ampl.obj["Building"].value()
assert least == greedy
print(f"Exercise 3.2: yes, both cost {least:,.0f}, though nothing promised that")

ampl.eval("""
param sites_near{i in Ic} = card({j in J: card({k in K: (j, k, 1) in COVER[i]}) > 0});
subject to Twice{i in Ic}: sum{(j, k, l) in COVER[i]: l = 1} z[j, k] >= min(2, sites_near[i]);
problem Double: z, Building, Twice, OneDevice;
""")
ampl.solve(solver="highs", verbose=False)
assert ampl.solve_result == "solved" and ampl.obj["Building"].value() > least
print(f"Exercise 3.3: {ampl.obj['Building'].value():,.0f}, against {least:,.0f}")
