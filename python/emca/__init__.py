"""Energy-aware cellular network planning, after Raco (2014).

The names in `__all__` are the public interface; everything in the submodules may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from emca.errors import EmcaError, InputError
    from emca.exporting import export
    from emca.formats.dat_reader import read
    from emca.formats.dat_writer import write
    from emca.formats.solution_json import read_solution
    from emca.generator.build import generate
    from emca.importing.network import import_network
    from emca.own_model import solve_model
    from emca.pipeline import solve
    from emca.problem.checker import check
    from emca.problem.instance import Instance
    from emca.problem.solution import Solution, Station
    from emca.result import Result
    from emca.script.launch import copy_scripts, run_script
    from emca.study.chapter6.reproduction import reproduce
    from emca.study.comparison import compare
    from emca.study.maps import plot

__all__ = [
    "EmcaError",
    "InputError",
    "Instance",
    "Result",
    "Solution",
    "Station",
    "check",
    "compare",
    "copy_scripts",
    "export",
    "generate",
    "import_network",
    "plot",
    "read",
    "read_solution",
    "reproduce",
    "run_script",
    "solve",
    "solve_model",
    "write",
]

# Imported on first use: every solver process imports this package, and needs none of them.
_HOMES = {
    "EmcaError": "errors",
    "InputError": "errors",
    "Instance": "problem.instance",
    "Result": "result",
    "Solution": "problem.solution",
    "Station": "problem.solution",
    "check": "problem.checker",
    "compare": "study.comparison",
    "copy_scripts": "script.launch",
    "export": "exporting",
    "generate": "generator.build",
    "import_network": "importing.network",
    "plot": "study.maps",
    "read": "formats.dat_reader",
    "read_solution": "formats.solution_json",
    "reproduce": "study.chapter6.reproduction",
    "run_script": "script.launch",
    "solve": "pipeline",
    "solve_model": "own_model",
    "write": "formats.dat_writer",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'emca' has no attribute {name!r}")
    return getattr(import_module(f"emca.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
