"""What a run returns."""

import logging
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from typing import TYPE_CHECKING, Any, NamedTuple

from emca.formats.solution_json import solution_document
from emca.problem.checker import Report
from emca.problem.instance import as_html
from emca.problem.solution import Solution, Station, as_solution
from emca.saving import PathLike
from emca.saving.plans import write_plan
from emca.saving.privacy import storable
from emca.subproblems.claims import SolverClaim
from emca.subproblems.incumbent import Status
from emca.subproblems.on_user_model.incumbent import ModelOutcome
from emca.subproblems.run_log import StageAccount, StageRun, TracePoint

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger("emca")


class RunFacts(NamedTuple):
    """What some of the remarks say, for code to read."""

    solver_has_crashed: bool = False
    refuted_bound: float | None = None
    full_power_status: Status | None = None  # of a run without power modulation
    failed_solves: int = 0
    solver_never_worked: bool = False  # every solve failed
    clock_is_blameless: bool = False  # solves failed or stopped early, and none ran out of time


@dataclass(frozen=True)
class Result:
    """What a run found and proved. It serves wherever a `Solution` does.

    Attributes
    ----------
    status : {"optimal", "feasible", "infeasible", "no_solution"}
        "optimal" and "infeasible" are said only with a proof.
    cost, bound : float or None
        The checked cost of the best plan, and a proven lower bound on the optimum.
    solution : Solution or None
        The best plan. It has passed the checker.
    report : Report or None
        The checker's figures for it: `capex`, `opex` and `energy_kwh`.
    instance, instance_hash, method : str
        The instance's name and fingerprint, and the method's name.
    engine, solver, solver_version : str or None
        Who did the work; None if no solver was called.
    seed : int
        As it was given.
    seconds, translate_seconds, solve_seconds : float
        The time of the run, and the time that went to translating models and to a MILP solver.
    nodes, iterations : int or None
        A MILP solver's nodes and simplex iterations, over the solves that told of them.
    stages : tuple
        For each stage its `name`, `seconds`, `cost` and `hit_time_limit`.
    accounts : tuple
        For each stage, how many subproblems were `screened`, `proven`, `stopped` and `skipped`.
    remarks : tuple of str
        Whatever else you should know of the run.
    interrupted : bool
        Whether Ctrl-C ended it.
    claim : SolverClaim or None
        What a solver said whose word is no proof.
    model : ModelOutcome or None
        What a model of your own said of the plan.
    """

    status: Status
    cost: float | None
    bound: float | None
    solution: Solution | None = field(repr=False)
    report: Report | None = field(repr=False)
    instance: str
    instance_hash: str = field(repr=False)
    method: str
    engine: str | None  # None if no model was solved
    solver: str | None
    solver_version: str | None
    seed: int
    seconds: float
    translate_seconds: float = field(repr=False)
    solve_seconds: float = field(repr=False)
    stages: tuple[StageRun, ...] = field(repr=False)
    remarks: tuple[str, ...]
    interrupted: bool
    _trace: tuple[TracePoint, ...] = field(repr=False)
    accounts: tuple[StageAccount, ...] = field(default=(), repr=False)  # one for each stage
    _facts: RunFacts = field(default=RunFacts(), repr=False)
    claim: SolverClaim | None = None  # of a solver whose word is no proof
    model: ModelOutcome | None = None  # of a run on a user's model
    nodes: int | None = field(default=None, repr=False)
    iterations: int | None = field(default=None, repr=False)
    _stage_error: BaseException | None = field(default=None, repr=False, compare=False)
    _stage_was_refused: bool = field(default=False, repr=False)

    @property
    def gap(self) -> float | None:
        """(cost - bound) / bound, as in Section 6.2.1."""
        return None if self.cost is None or not self.bound else self.cost / self.bound - 1

    @property
    def trace(self) -> "pd.DataFrame":
        """A row for each new stage, best cost and bound."""
        import pandas as pd  # slow to import, and most runs never need it

        frame = pd.DataFrame(list(self._trace), columns=TracePoint._fields)
        return frame.astype({"cost": float, "bound": float})

    @property
    def stations(self) -> tuple[Station, ...]:
        """The stations of `solution`."""
        return as_solution(self, "this").stations

    @property
    def assignment(self) -> dict[str, dict[str, str]]:
        """The assignment of `solution`."""
        return as_solution(self, "this").assignment

    def tables(self) -> dict[str, "pd.DataFrame"]:
        """Return the DataFrames `stages` and `trace`, and those of the solution if there is one."""
        import pandas as pd

        frames = {"stages": pd.DataFrame(self.to_dict()["stages"]), "trace": self.trace}
        return frames | (self.solution.tables() if self.solution else {})

    def _repr_html_(self) -> str:
        facts = {
            name: getattr(self, name) for name in ("method", "solver", "status", "cost", "bound")
        }
        facts |= {"seconds": f"{self.seconds:.1f}", "remarks": "; ".join(self.remarks) or None}
        shown = (frame for name, frame in self.tables().items() if name in ("stages", "stations"))
        return as_html(f"Result for {self.instance}", facts, *shown)

    def to_dict(self) -> dict[str, Any]:
        """Return the content of the solution file."""
        provenance = {
            "instance": self.instance,
            "instance_hash": self.instance_hash,
            "method": self.method,
            "engine": self.engine,
            "solver": self.solver,
            "solver_version": self.solver_version,
            "emca_version": version("emca"),
            "seed": self.seed,
            "seconds": round(self.seconds, 3),
            "nodes": self.nodes,
            "iterations": self.iterations,
            "stages": [
                stage._asdict() | asdict(account)
                for stage, account in zip(self.stages, self.accounts, strict=True)
            ],
            "remarks": [
                storable(remark, f"{self.method} {self.solver}") for remark in self.remarks
            ],
            **({"claim": self.claim._asdict()} if self.claim else {}),
            **({"model": self.model.to_dict()} if self.model else {}),
        }
        return solution_document(self.solution, self.status, self.bound, provenance)

    def save(self, path: PathLike) -> None:
        """Write the solution file, with how it was made.

        Parameters
        ----------
        path : str or path
            The file. It is replaced whole or not at all, and only if it is a solution file. A
            cheaper or proven plan of the same instance that it holds is kept beside it.
        """
        if note := write_plan(path, self.to_dict()):
            log.warning("%s", note)
