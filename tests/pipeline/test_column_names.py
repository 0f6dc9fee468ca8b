"""A solver's answer to an exported model is understood, whatever the ids are."""

import re
import subprocess
import sys

import pytest

import emca
from emca.errors import money
from support.instances import small

# In a process of its own, as the solvers' libraries clash.
SOLVE = "import highspy, sys; h = highspy.Highs(); h.readModel(sys.argv[1]); h.run(); h.writeSolution('a.sol', 0)"
LONG = "north_industrial_estate_water_tower_no"


@pytest.mark.parametrize(
    ("suffix", "longest", "stem"), [("lp", 100, "km12+40"), ("lp", 100, LONG), ("mps", 159, LONG)]
)
def test_every_name_is_one_that_readers_keep(cli, tmp_path, suffix, longest, stem):
    instance = small(0, points=2, sites=2)
    kinds = "sites", "devices", "traffic_points", "slots"
    instance = instance.replace(
        **{kind: [f"{stem}{n}" for n, _ in enumerate(getattr(instance, kind))] for kind in kinds}
    )
    emca.write(instance, tmp_path / "a.dat")
    assert cli("export", "a.dat", "-o", f"a.{suffix}")[0] == 0
    names = re.findall(r"\w+[(\[]\S+[)\]]", (tmp_path / f"a.{suffix}").read_text())
    assert max(map(len, names)) <= longest
    subprocess.run(
        [sys.executable, "-c", SOLVE, f"a.{suffix}"], cwd=tmp_path, check=True, capture_output=True
    )
    status, said, _ = cli("check", "a.dat", "a.sol")
    assert (status, money(emca.solve(instance, "exact").cost) in said) == (0, True)
