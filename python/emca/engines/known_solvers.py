"""One record for each solver: its names, its options on each engine, and which of them are safe."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache

# What an option can be for, and the names that AMPL's drivers have for it, in lower case.
# The names in a solver's record count as well.
_USUAL_NAMES = {
    "time_limit": "lim:time timelim timelimit time_limit time maxtime sec seconds",
    "gap": "mip:gap mipgap lim:gap gap mip:relgaptol relgaptol double:ratiogap",
    "absolute_gap": "mip:gapabs mipgapabs absmipgap mip:absgaptol absgaptol lim:absgap absgap "
    "mip_abs_gap allowablegap mipabsstop limits/absgap mip.tolerances.absmipgap",
    "threads": "tech:threads threads lp:threads",
    "seed": "tech:seed seed random_seed",
    "log": "tech:outlev outlev mipdisplay lpdisplay display log loglevel",
    "integrality": "mip:inttol inttol mip:intfeastol intfeastol integrality integertolerance",
    "feasibility": "alg:feastol num:feastol feastol feasibility primaltolerance",
    "cutoff": "alg:cutoff cutoff lim:objectivebound objectivebound objective_bound",
    "upper_cutoff": "lim:uppercutoff mip:uppercutoff uppercutoff mip.tolerances.uppercutoff",
    "lower_cutoff": "lim:lowercutoff mip:lowercutoff lowercutoff mip.tolerances.lowercutoff",
    "relax": "alg:relax relax",
    "objective_number": "obj:no objno",
    "sensitivity": "alg:sens sens solnsens sensitivity",
    "best_bound": "mip:bestbound bestbound return_bound",
    "return_gap": "mip:return_gap return_mipgap",
    "find_conflict": "alg:iisfind iisfind iis",
    "warm_start": "alg:start warmstart",
}
CUTOFFS = ("cutoff", "upper_cutoff", "lower_cutoff")
# These steer the search, or stop it with a true bound. A tolerance or a cutoff may do neither.
_SAFE_PURPOSES = ("time_limit", "gap", "absolute_gap", "threads", "seed", "log")
_SAFE_IN_DRIVERS = ("presolve", "pre:solve")


@dataclass(frozen=True)
class Driver:
    """The options that we send to a solver's AMPL driver, as its old releases spell them too."""

    gap: str
    threads: str | None = "threads"
    seed: str | None = "seed"
    cutoff: str | None = None  # when minimising
    time_limit: str = "timelim"
    best_bound: str | None = "1"  # the value of the option bestbound, if it has that
    largest_seed: int = 2**31 - 1
    no_hidden_gap: Mapping[str, str] = field(default_factory=dict)
    start_needs_dual: bool = False


@dataclass(frozen=True)
class KnownSolver:
    name: str
    aliases: tuple[str, ...] = ()
    package: str | None = None  # through which the embedded engine runs it
    is_commercial: bool = False  # the package is then an extra of this name
    embedded: Mapping[str, str] = field(default_factory=dict)  # purpose -> its own option
    driver: Driver | None = None  # built on AMPL's MP library, as today's are
    older_driver: Driver | None = None  # built on the ASL
    takes_seed: bool = True  # on the embedded engine
    safe: str = ""  # beside the options with a safe purpose; in lower case


_CBC = Driver(
    "ratioGap",
    threads=None,
    seed="randomCbcSeed",
    cutoff="cutoff",
    time_limit="seconds",  # its timelim takes no fraction
    best_bound=None,
)
_CPLEX = Driver("mipgap", cutoff="uppercutoff", time_limit="timelimit", largest_seed=2_100_000_000)
_GUROBI = Driver("mipgap", cutoff="cutoff", largest_seed=2_000_000_000)
# By default Xpress skips plans that are less than 0.01% better.
_XPRESS = Driver("mipgap", seed="randomseed", cutoff="cutoff", no_hidden_gap={"miprelcutoff": "0"})
_RECORDS = (
    KnownSolver(
        "highs",
        aliases=("highsmp",),
        package="highspy",
        embedded={
            "gap": "mip_rel_gap",
            "integrality": "mip_feasibility_tolerance",
            "feasibility": "primal_feasibility_tolerance",
        },
        driver=Driver("mip_rel_gap", start_needs_dual=True),
        safe="mip_max_nodes mip_heuristic_effort mip_detect_symmetry parallel output_flag "
        "log_to_console log_file",
    ),
    KnownSolver(
        "cbc",
        aliases=("cbcmp",),
        package="ortools",
        embedded={"gap": "ratioGap"},
        driver=_CBC,
        older_driver=_CBC,
        takes_seed=False,
    ),
    KnownSolver(
        "scip",
        aliases=("scipmp", "scipampl"),
        package="pyscipopt",
        embedded={
            "gap": "limits/gap",
            "integrality": "numerics/feastol",
            "feasibility": "numerics/feastol",
        },
        driver=Driver("mipgap", threads=None, seed="randomseedshift"),  # lp:threads crashes it
        safe="limits/time limits/nodes limits/solutions presolving/maxrounds "
        "separating/maxrounds randomization/randomseedshift display/verblevel",
    ),
    KnownSolver(
        "glpk",
        package="swiglpk",
        embedded={"gap": "mip_gap", "integrality": "tol_int", "feasibility": "tol_bnd"},
        takes_seed=False,
        safe="tm_lim msg_lev br_tech bt_tech fp_heur gmi_cuts mir_cuts cov_cuts clq_cuts",
    ),
    KnownSolver(
        "cpsat",
        package="ortools",
        embedded={"gap": "relative_gap_limit"},
        safe="num_workers max_time_in_seconds linearization_level cp_model_presolve "
        "symmetry_level log_search_progress",
    ),
    KnownSolver(
        "cplex",
        aliases=("cplexamp", "cplexmp", "cplexasl"),
        package="cplex",
        is_commercial=True,
        embedded={
            "gap": "mip.tolerances.mipgap",
            "integrality": "mip.tolerances.integrality",
            "feasibility": "simplex.tolerances.feasibility",
        },
        driver=_CPLEX,
        older_driver=replace(_CPLEX, best_bound=""),
        safe="emphasis.mip preprocessing.presolve mip.limits.nodes mip.limits.solutions",
    ),
    KnownSolver(
        "gurobi",
        aliases=("gurobi_ampl", "gurobiampl", "gurobiasl"),
        package="gurobipy",
        is_commercial=True,
        embedded={"gap": "MIPGap", "integrality": "IntFeasTol", "feasibility": "FeasibilityTol"},
        driver=_GUROBI,
        older_driver=_GUROBI,
        safe="nodelimit solutionlimit mipfocus cuts heuristics method symmetry outputflag logfile",
    ),
    KnownSolver(
        "xpress",
        aliases=("xpressasl", "xpressmp", "amplxpress"),
        package="xpress",
        is_commercial=True,
        embedded={"gap": "miprelstop", "integrality": "miptol", "feasibility": "feastol"},
        driver=_XPRESS,
        older_driver=replace(
            _XPRESS,
            gap="miprelstop",
            seed=None,
            cutoff="mipabscutoff",
            time_limit="maxtime",
            best_bound="",
        ),
        safe="maxnode cutstrategy heuremphasis outputlog",
    ),
    KnownSolver("copt", driver=Driver("mipgap", seed=None)),
    KnownSolver("mosek", driver=Driver("mipgap")),
)
KNOWN = {solver.name: solver for solver in _RECORDS}
_BY_ALIAS = {alias: solver for solver in _RECORDS for alias in (solver.name, *solver.aliases)}
EMBEDDED_SOLVERS = tuple(solver.name for solver in _RECORDS if solver.package)
COMMERCIAL_SOLVERS = tuple(solver.name for solver in _RECORDS if solver.is_commercial)
OPEN_SOLVERS = tuple(name for name in EMBEDDED_SOLVERS if name not in COMMERCIAL_SOLVERS)
AMPL_SOLVERS = tuple(solver.name for solver in _RECORDS if solver.driver)
# Solvers for AMPL of which we know no more than the name
CONTINUOUS_SOLVERS = ("minos", "snopt", "ipopt", "conopt", "conopt4", "loqo", "bpmpd", "path")
OTHER_SOLVERS = (
    *CONTINUOUS_SOLVERS,
    *("baron", "bonmin", "couenne", "cuopt", "filmint", "gcg", "gecode", "ilogcp", "jacop"),
    *("kestrel", "knitro", "knitroampl", "lgo", "lindoglobal", "lpsolve", "minlp", "octeract"),
)


def program_name(solver: str) -> str:
    """Return `cplexamp` for `/opt/ampl/cplexamp.exe`."""
    return re.sub(r"(?i)\.exe$", "", re.split(r"[/\\]", solver.strip())[-1])


def known_solver(solver: str) -> KnownSolver | None:
    """Return the record of a solver's name, alias or path."""
    return _BY_ALIAS.get(program_name(solver).lower())


def option_variables(solver: str) -> list[str]:
    """Return the AMPL options in which a driver may look for its own, its first choice last."""
    known = known_solver(solver)
    names = [known.name, program_name(solver)] if known else [program_name(solver)]
    return [f"{name}_options" for name in dict.fromkeys(names)]


def purpose_of(option: str) -> str | None:
    """Return what a solver's option is for, such as "gap", whichever solver spells it so."""
    return _purposes().get(option.lower())


@cache
def _purposes() -> dict[str, str]:
    purposes: dict[str, str] = {}
    for solver in _RECORDS:
        purposes |= {name.lower(): purpose for purpose, name in solver.embedded.items()}
        for driver in filter(None, (solver.driver, solver.older_driver)):
            for purpose in ("gap", "seed", "cutoff"):
                if name := getattr(driver, purpose):
                    purposes[name.lower()] = purpose
    return purposes | {
        name: purpose for purpose, names in _USUAL_NAMES.items() for name in names.split()
    }


def is_safe(solver: str, option: str) -> bool:
    """Return whether the option leaves "optimal", "infeasible" and a bound their meaning."""
    known = known_solver(solver)
    listed = (*_SAFE_IN_DRIVERS, *(known.safe.split() if known else ()))
    return purpose_of(option) in _SAFE_PURPOSES or option.lower() in listed
