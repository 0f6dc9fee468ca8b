"""`solve_model`: any method of the thesis on a user's own version of emca.mod."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from emca.engines.solvers import SolverSpec
from emca.engines.user_function import Function
from emca.formats.dat_reader import instance_of
from emca.modelling.user_model import ModelData, UserModel
from emca.pipeline.methods import Method, MethodLike
from emca.pipeline.result import Result
from emca.pipeline.run import raising, run_method
from emca.pipeline.supervision import RunOptions
from emca.problem.check import completed
from emca.problem.checker import Violation
from emca.problem.instance import Instance
from emca.problem.solution import Solution, as_solution
from emca.saving import PathLike
from emca.subproblems.settings import Settings


@dataclass(frozen=True)
class ModelRun:
    """`status`, `objective` and `bound` speak of the user's model; `result`, of the thesis's.

    `solution` is the plan that the user's model accepted, and serves wherever a `Solution` does.
    """

    status: str
    objective: float | None
    violations: tuple[Violation, ...]  # of the thesis's constraints
    result: Result = field(repr=False)  # has a solution only if there are no violations
    solution: Solution | None = field(default=None, repr=False)
    bound: float | None = None

    def save(self, path: PathLike) -> None:
        """Write the solution file, with what the model said of the plan.

        Parameters
        ----------
        path : str or path
            The file. It is replaced whole or not at all.
        """
        status = "feasible" if self.solution else self.result.status
        replace(self.result, solution=self.solution, status=status).save(path)


def solve_model(
    instance: Instance | PathLike,
    model: PathLike,
    *,
    method: MethodLike = "milp",
    data: ModelData | None = None,
    solver: str | Function = "highs",
    engine: str = "auto",
    time_limit: float = 60.0,
    jobs: int | None = None,
    seed: int = 0,
    start: Solution | Result | ModelRun | None = None,
    settings: Mapping[str, object] | None = None,
    solver_options: Mapping[str, object] | None = None,
) -> ModelRun:
    """Solve your own version of emca.mod. It alone accepts plans and prices them.

    Parameters
    ----------
    instance : Instance, str or path
        The instance, or its `.dat` file, which may hold your model's own data too.
    model : str or path
        The `.mod` file. It must keep the variables x, y and z.
    method : str, function or list
        As in `emca.solve`, but for `memetic`. `exact` takes a model that only adds to emca.mod.
    data : str, path or dict, optional
        A second `.dat` file, for the sets and parameters that you have added; or their values by
        name. A set is a list, and what has subscripts is a dict from an id or a tuple of ids.
    solver, engine, time_limit, jobs, seed, start, settings, solver_options
        As in `emca.solve`. The solver cannot be `tree`.

    Returns
    -------
    ModelRun
        It has your model's `status`, `objective`, `bound` and `solution`, and in `violations`
        what that plan breaks of the thesis's constraints.

    Raises
    ------
    InputError
        For a fault in the model or the data, with its file and line.
    """
    problem = instance_of(instance)
    stages = Method.parse(method, start is not None)
    spec = SolverSpec.parse(solver, solver_options)
    parsed = Settings.parse(settings or {})
    edited = UserModel.read(model, data)
    options = RunOptions(spec, engine, time_limit, jobs, seed, parsed, edited)
    given = None if start is None else completed(problem, as_solution(start, "start"))
    result = raising(run_method(problem, stages, options, given))
    outcome = result.model
    solution = result.solution
    assert outcome is not None
    if outcome.violations:
        result = replace(result, status="no_solution", cost=None, solution=None, report=None)
    return ModelRun(
        outcome.status, outcome.objective, outcome.violations, result, solution, outcome.bound
    )
