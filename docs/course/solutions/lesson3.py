import tempfile
from pathlib import Path

import emca

folder = tempfile.TemporaryDirectory()
work = Path(folder.name)
emca.copy_scripts(work)
instance = emca.read(work / "data/instances/teaching.dat")


def cost_of(script, **options):
    options["emca_solution"] = work / "plan.json"
    emca.run_script(work / "scripts" / script, options, write=lambda text: None)
    return emca.read_solution(work / "plan.json").cost


costs = [cost_of("greedy.run", emca_criterion=n) for n in (1, 2, 3, 4)]
last_pass = work / "scripts/steps/algorithm6.run"
original = last_pass.read_text()
last_pass.write_text("")
savings = [round(cost_of("greedy.run", emca_criterion=n) - costs[n - 1], 1) for n in (1, 2, 3, 4)]
last_pass.write_text(original)
assert min(savings) >= 0 and max(savings) > 0
print(f"Exercise 3.1: it saves {savings}")

(work / "scripts/all_four.run").write_text("""
commands setup.run;
for {variant in 1..4} {
    let criterion := variant;
    commands algorithm2.run;
}
commands report.run;
""")
assert cost_of("all_four.run") == min(costs)
print(f"Exercise 3.2: the best is {min(costs):,.1f}")
