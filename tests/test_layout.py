"""Imports point one way, and the public names are those of `__init__.pyi`."""

import ast
import re
from collections import Counter
from importlib.util import find_spec
from pathlib import Path

import emca

PACKAGE = Path(emca.__file__).parent
# A folder may import those on later lines, and none on its own line.
LAYERS = [
    ("__main__",),
    ("cli",),
    ("study",),
    ("pipeline", "ampl_runner"),
    ("beyond", "plots"),
    ("heuristics",),
    ("subproblems",),
    ("runs", "importing"),
    ("engines", "tree"),
    ("modelling",),
    ("generator",),
    ("formats",),
    ("problem",),
    ("saving",),
    ("errors", "system", "__init__"),
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}
MODULE = re.compile(r"\bemca\.\w+\.[\w.]*")


def imports(path):
    """Every module of the package that a file imports, inside functions too, or names in a string."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            names = [name for name in MODULE.findall(node.value) if name.split(".")[1] in DEPTH]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name for name in names if name.startswith("emca."))


def test_imports_point_one_way():
    edges = {
        (path.relative_to(PACKAGE).parts[0].removesuffix(".py"), name.split(".")[1], path.name)
        for path in PACKAGE.rglob("*.py")
        for name in imports(path)
    }
    assert ("heuristics", "subproblems", "vlsn.py") in edges
    assert ("pipeline", "engines", "exporting.py") in edges
    assert not [(a, b, file) for a, b, file in edges if a != b and DEPTH[a] >= DEPTH[b]]


def test_a_heuristic_knows_no_model_and_no_solver():
    used = {name for path in (PACKAGE / "heuristics").rglob("*.py") for name in imports(path)}
    entry_points = ("emca.subproblems.solving.", "emca.subproblems.kinds.")
    below = ("emca.subproblems.", "emca.engines.", "emca.tree.")
    assert not [
        name for name in used if name.startswith(below) and not name.startswith(entry_points)
    ]


def test_every_function_that_a_worker_is_sent_to_exists():
    texts = (path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py"))
    names = {name for text in texts for name in re.findall(r'"(emca\.[\w.]+):(\w+)"', text)}
    assert len(names) > 5
    for module, function in names:
        assert f"\ndef {function}(" in Path(find_spec(module).origin).read_text(encoding="utf-8")


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py"))
    names = Counter(node.name for tree in trees for node in tree.body if type(node) is ast.ClassDef)
    assert [name for name, count in names.items() if count > 1 and name[0] != "_"] == []


def test_every_released_name_is_still_public():
    released = {
        *("EmcaError", "InputError", "Instance", "Result", "Solution", "Station", "check"),
        *("compare", "copy_scripts", "export", "generate", "import_network", "plot", "read"),
        *("read_solution", "reproduce", "run_script", "solve", "solve_model", "write"),
    }
    assert released <= set(emca.__all__)
