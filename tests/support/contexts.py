"""A context for calling a heuristic or a subproblem outside a run."""

from emca.subproblems.context import Context
from emca.subproblems.incumbent import Incumbent
from emca.subproblems.on_milp.answerer import MilpAnswerer
from emca.subproblems.on_tree import TreeAnswerer
from emca.subproblems.run_log import RunLog
from emca.subproblems.settings import Settings


def context_for(instance, engine=None, **settings):
    """With no engine, the solver is the tree."""
    log = RunLog()
    answerer = MilpAnswerer(engine) if engine else TreeAnswerer()
    incumbent = Incumbent(instance, log)
    return Context(answerer, incumbent, log, Settings(**settings), 3600, log.began + 3600)
