"""One session of the built-in runner for many tests, so that its solvers start only once."""

import atexit
from functools import cache
from pathlib import Path

from support.inspected_session import InspectedSession

_said = []


@cache
def session():
    shared = InspectedSession(write=_said.append)
    atexit.register(shared.close)
    return shared


def output(script):
    """What a script prints, from a clean start."""
    model = session().model
    model.files.folder = Path()
    model._warned.clear()
    session()._solver.solvers.replaced = None
    session().run("reset; reset options; option solver_msg 0;")
    _said.clear()
    session().run(script, "s.run")
    return "".join(_said)


def numbers(script):
    return [float(word) for word in output(script).split()]
