"""How a run is to be made, whatever its instance and method. It is parsed and checked once."""

from dataclasses import dataclass, field
from numbers import Integral, Real

from emca.engines.engine import require_engine
from emca.engines.solvers import SolverSpec
from emca.errors import InputError
from emca.modelling.user_model import UserModel
from emca.runs.settings import Settings

TREE_READS_NO_MODELS = "the solver tree has (1)-(18) built in and does not read .mod files"


@dataclass(frozen=True)
class RunOptions:
    solver: SolverSpec
    engine: str = "auto"
    time_limit: float = 60.0
    jobs: int | None = None
    seed: int = 0
    settings: Settings = field(default_factory=Settings)
    model: UserModel | None = None  # in the place of emca.mod
    shows_log: bool = False  # the solver's own

    def __post_init__(self) -> None:
        require_valid_limits(self.time_limit, self.jobs, self.seed)
        require_engine(self.engine)
        if self.solver.is_tree and self.engine == "ampl":
            raise InputError(f"{TREE_READS_NO_MODELS}, so it does not run on --engine ampl")
        if self.solver.is_tree and self.model:
            cause = f"{TREE_READS_NO_MODELS}; choose a MILP solver, such as highs"
            raise InputError(f"it is an edited model, and {cause}", self.model.source.name)
        if self.solver.is_tree and self.shows_log:
            raise InputError("the solver tree writes no log; --log is for a MILP solver")
        if self.solver.is_users and self.engine == "ampl":
            raise InputError(f"{self.solver.name} is no AMPL solver, so it needs --engine embedded")


def require_valid_limits(time_limit: float, jobs: int | None, seed: int) -> None:
    if not isinstance(time_limit, Real) or not 0 < time_limit < 1e9:
        allowed = "a positive number of seconds, below 1e9"
        raise InputError(f"the time limit must be {allowed}, not {time_limit}")
    if jobs is not None and (not isinstance(jobs, Integral) or jobs < 1):
        raise InputError(f"the number of jobs must be at least 1, not {jobs}")
    if not isinstance(seed, Integral) or not 0 <= seed < 2**31:
        raise InputError(f"the seed must be a whole number from 0 to 2^31 - 1, not {seed}")
