"""What a script's `<solver>_options` ask for, by the names of AMPL's drivers."""

import re
from dataclasses import dataclass, field

from emca.engines.ampl_drivers import phrases
from emca.engines.known_solvers import option_variables, purpose_of
from emca.modelling.state.model import Model
from emca.modelling.state.options import as_number
from emca.modelling.syntax.tree import ScriptError, unsupported

_MAY_BE_NEGATIVE = ("cutoff", "upper_cutoff", "lower_cutoff", "threads")
# The runner does these anyway: it closes the gap, rounds, and has duals and rays at hand.
_DONE_ANYWAY = ("mip:round", "round", "alg:rays", "rays", "mip:basis", "miprelcutoff")
_CHANGES_THE_PROBLEM = re.compile(r"(.*:)?(multi|multiobj|maximize|minimize|feasrelax|feasopt)")
# These choose a way to the optimum, or what is told of it. Any other might change the answer.
_ONLY_STEERS = re.compile(
    r"(?!.*(tol|lim|stop|pool|file|write|read|param))"
    r"((pre|cut|bar|lp):.*|.*(presolve|reduce|aggreg|crash|method|simplex|primal|dual|baropt|barrier"
    r"|cross|netopt|concurrent|parallel|cuts|covers|cliques|heur|branch|varsel|nodesel|search|prob"
    r"|emphasis|focus|symm|simm|scal|pric|gradient|priorit|basis|statuses|start|iis|kappa|log|print"
    r"|display|timing|interval|version|debug|wantsol|summary|superbasics).*)"
)


@dataclass
class DriverOptions:
    """The fields are the purposes of known_solvers.py."""

    time_limit: float | None = None
    gap: float = 0
    absolute_gap: float = 0
    threads: float = 1
    seed: float = 0
    log: float = 0
    integrality: float | None = None
    feasibility: float | None = None
    cutoff: float | None = None
    upper_cutoff: float | None = None
    lower_cutoff: float | None = None
    relax: float = 0
    objective_number: float = 1
    sensitivity: float = 0
    best_bound: float = 0
    return_gap: float = 0
    find_conflict: float = 0
    warm_start: float = 1
    strings: dict[str, str] = field(default_factory=dict)  # for a program, by AMPL's option


def read_options(model: Model, *solvers: str, is_for_program: bool = False) -> DriverOptions:
    """A program judges its options itself, so only those that concern the runner are read."""
    options = DriverOptions()
    variables = ["mp_options", *(name for solver in solvers for name in option_variables(solver))]
    for variable in dict.fromkeys(variables):
        for key, value in phrases(text := model.option(variable)):
            number = as_number(value or "1")
            purpose = purpose_of(key)
            if _CHANGES_THE_PROBLEM.fullmatch(key.lower()):
                if number != 0:
                    raise unsupported(f"{key} in {variable}")
            elif purpose and number is not None and (number >= 0 or purpose in _MAY_BE_NEGATIVE):
                setattr(options, purpose, number)
            elif not is_for_program:
                _pass_over(model, key, value, variable)
        # The program gets only the objective that is chosen.
        if text := re.sub(r"(?i)\bobj:?no\s*=?\s*\d+", "", text).strip():
            options.strings[variable] = text
    return options


def _pass_over(model: Model, key: str, value: str, variable: str) -> None:
    if purpose_of(key):
        raise ScriptError(f"{key} in {variable} must be a number of 0 or more, not {value!r}")
    if key.lower() in _DONE_ANYWAY:
        return
    if not _ONLY_STEERS.fullmatch(key.lower()):
        cause = "since it might change the answer; remove it, or give the path of the driver"
        raise unsupported(f"{key} in {variable}, {cause}")
    model.warn(f"{key} in {variable} has no effect in the built-in runner")
