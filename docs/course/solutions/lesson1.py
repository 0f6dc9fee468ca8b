import tempfile
from pathlib import Path

import emca

folder = tempfile.TemporaryDirectory()
work = Path(folder.name)
emca.copy_scripts(work)
instance = emca.read(work / "data/instances/teaching.dat")
model = (work / "models/emca.mod").read_text()
optimum = emca.solve(instance, "exact").cost

# An added constraint only removes plans, so the answer is still one of the thesis's.
(work / "my.mod").write_text(model + "subject to Few: sum{j in J, k in K} z[j, k] <= 3;")
few = emca.solve_model(instance, work / "my.mod")
assert not few.violations and few.objective > optimum
print(f"Exercise 1.1: {few.objective - optimum:,.1f} more, and still a solution")

full_power = "subject to Full{j in J, k in K, t in T}: y[j, k, 1, t] = z[j, k];"
(work / "my.mod").write_text(model + full_power)
own = emca.solve_model(instance, work / "my.mod").result.cost
assert own == emca.solve(instance, "milp", power_modulation=False).cost
print(f"Exercise 1.2: {own / optimum - 1:.1%} more")
