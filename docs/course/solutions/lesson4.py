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


greedy, optimum = cost_of("greedy.run", emca_criterion=2), emca.solve(instance, "exact").cost
(work / "scripts/levels.run").write_text("""
commands setup.run;
commands algorithm2.run;
commands whole_model.run;
commands start_from_best.run;
fix z;
let seconds := 30;
commands solve.run;
if found = 1 then commands keep.run;
commands report.run;
""")
levels = cost_of("levels.run", emca_criterion=2)
# None of it: the greedy had set the levels well. The gap lies in what it built.
assert optimum < levels == greedy
print(f"Exercise 4.1: {(greedy - levels) / (greedy - optimum):.0%} of the gap")

# The sites stay. Devices can still change, within (16) and (17), and so can the levels.
devices = cost_of(
    "vlsn.run", emca_criterion=2, emca_strategy="sd", emca_sites_in=0, emca_sites_out=0
)
assert optimum <= devices < levels
print(f"Exercise 4.2: devices and levels, down to {devices:,.1f}")
