"""Imports point one way, between folders and between files, and each part keeps to its job."""

import ast
import subprocess
import sys
from collections import Counter
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import emca
from support.instances import FOLDER

PACKAGE = Path(emca.__file__).parent
# A folder may import those on later lines, and none on its own line.
LAYERS = [
    ("__main__",),
    ("cli",),
    ("study",),
    ("pipeline", "ampl_runner", "exporting"),
    ("beyond", "plots"),
    ("heuristics",),
    ("subproblems",),
    ("engines", "tree", "importing"),
    ("modelling",),
    ("generator",),
    ("formats",),
    ("problem",),
    ("saving",),
    ("errors", "system"),
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}


@cache
def modules():
    """The syntax tree of every file, by its module's name."""
    trees = {}
    for path in PACKAGE.rglob("*.py"):
        name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        trees[name.removesuffix(".__init__")] = ast.parse(path.read_text(encoding="utf-8"))
    return trees


def nodes_in(*folders):
    for module, tree in modules().items():
        if module.partition(".")[2].startswith(folders):
            yield from ((module, node) for node in ast.walk(tree))


@cache
def imports(module):
    """Every file of the package that one imports, inside functions and for types too."""
    names = set()
    for node in ast.walk(modules()[module]):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            whole = (f"{node.module}.{alias.name}" for alias in node.names)
            names |= {name if name in modules() else node.module for name in whole}
    return {name for name in names if name.startswith("emca.")}


def test_imports_point_one_way_between_folders():
    edges = {(module, name) for module in modules() for name in imports(module)}
    assert ("emca.pipeline.supervision", "emca.subproblems.on_tree") in edges  # in a function
    for module, name in edges:
        upper, lower = (one.split(".")[1] for one in (module, name))
        assert upper == lower or DEPTH[upper] < DEPTH[lower], f"{module} imports {name}"


def test_no_files_import_each_other_in_a_circle():
    graph = {module: imports(module) for module in modules()}
    order = list(TopologicalSorter(graph).static_order())  # its CycleError names the circle
    assert order.index("emca.subproblems.kinds") < order.index("emca.heuristics.vlsn")


def test_a_heuristic_knows_no_solver_no_model_and_no_screen():
    entry_points = [f"emca.subproblems.{name}" for name in ("kinds", "solving", "neighbours")]
    allowed = ("emca.heuristics.", "emca.problem.", "emca.errors", "emca.subproblems.context")
    for module in modules():
        if module.startswith("emca.heuristics."):
            assert all(name.startswith((*allowed, *entry_points)) for name in imports(module))
    # The context would hand it the rest without an import.
    used = {node.attr for _, node in nodes_in("heuristics") if isinstance(node, ast.Attribute)}
    assert {"incumbent", "offer", "settings"} <= used
    assert not used & {"answerer", "answer", "engine", "solver", "model", "screen", "may_screen"}


def test_only_their_own_methods_change_the_incumbent_and_the_log():
    assigned = [
        (module, ast.unparse(node))
        for module, node in nodes_in("pipeline", "beyond", "heuristics", "subproblems")
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
    ]
    assert ("emca.subproblems.incumbent", "self.best") in assigned
    for module, target in assigned:
        owner = target.rpartition(".")[0]
        assert not owner.endswith(("incumbent", "log")), f"{module} assigns {target}"


def test_a_module_that_only_workers_import_is_the_one_whose_types_are_checked():
    named = [
        (module, node.args[0].value)
        for module, node in nodes_in("")
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "WorkersModule"
    ]
    assert named
    assert [(module, name) for module, name in named if name not in imports(module)] == []


def test_no_two_classes_share_a_name():
    classes = (node for tree in modules().values() for node in tree.body)
    names = Counter(node.name for node in classes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1 and name[0] != "_"] == []


def test_the_export_of_a_model_loads_no_map_projections(tmp_path):
    program = "import sys, emca.cli; print(emca.cli.main(sys.argv[1:]), 'pyproj' in sys.modules)"
    words = ["export", FOLDER / "tiny.dat", "-o", tmp_path / "tiny.mps"]
    done = subprocess.run([sys.executable, "-c", program, *words], capture_output=True, text=True)
    assert done.stdout.endswith("0 False\n")
