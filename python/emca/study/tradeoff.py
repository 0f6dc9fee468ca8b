"""`tradeoff`: the plans from least building cost to least energy.

Each solve minimises a weighted sum of the two. Its weights come from the line through two
neighbouring plans, so it finds a plan below that line or proves that there is none (Aneja and
Nair, 1979).
"""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from emca.errors import EmcaError, InputError, counted
from emca.formats.dat_reader import instance_of
from emca.modelling.user_model import UserModel
from emca.pipeline.methods import MethodLike
from emca.pipeline.result import Result
from emca.pipeline.run import solve
from emca.pipeline.supervision import require_valid_limits
from emca.problem.checker import check
from emca.problem.instance import Instance
from emca.problem.plan import Plan
from emca.problem.solution import Solution
from emca.saving import PathLike
from emca.study.tradeoff_folder import require_fit_for_tradeoff, write_tradeoff
from emca.subproblems.kinds import cost_tolerance

log = logging.getLogger("emca")
# The shares of the time limit that one solve may get.
_FOR_A_PROOF = 0.1
_FOR_A_PLAN = 0.01
_GROWTH = 3  # of that share, each time that a proof is tried again
_DAYS = 365


class _Point(NamedTuple):
    capex: float
    watt_hours: float  # a day
    solution: Solution

    def value(self, weights: "_Weights") -> float:
        return weights.capex * self.capex + weights.energy * self.watt_hours


class _Weights(NamedTuple):
    capex: float
    energy: float


_LEAST_CAPEX = _Weights(1, 0)
_LEAST_ENERGY = _Weights(0, 1)


def tradeoff(
    instance: Instance | PathLike,
    folder: PathLike | None = None,
    *,
    method: MethodLike = "exact",
    solver: str = "tree",
    time_limit: float = 600.0,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Find the plans from least building cost to least energy. Ctrl-C ends the search early.

    Parameters
    ----------
    instance : Instance, str or path
        The instance, or its `.dat` file.
    folder : str or path, optional
        It gets `tradeoff.csv`, the figure, and a solution file for each plan.
    method, solver, jobs
        As in `emca.solve`. Only `exact` and `milp` can prove a point.
    time_limit : float
        The seconds of the whole search. A solve first gets at most a tenth of them, and one that
        proves nothing is tried again in the time left.

    Returns
    -------
    pandas.DataFrame
        A row for each plan, by rising `capex`, with its checked `solution` and whether it is
        `proven`. `role` names the two-step plan, the joint plan and that of least energy, and
        `saving` and `saved_kwh_per_year` are against the two-step plan. `next_is_proven` says that
        no plan lies below the line to the next row. `attrs["interrupted"]` tells of a Ctrl-C.

    Raises
    ------
    EmcaError
        If the instance has no plan, or none was found.
    """
    problem = instance_of(instance)
    require_valid_limits(time_limit, jobs, 0)
    if edited := UserModel.in_use(None):
        raise InputError(
            "it is edited, and the trade-off is of the thesis's model", edited.source.name
        )
    if folder is not None:
        require_fit_for_tradeoff(Path(folder))
    deadline = time.monotonic() + time_limit

    def solved(weighted: Instance, start: Solution | None, share: float) -> Result | None:
        seconds = min(share * time_limit, deadline - time.monotonic())
        if seconds <= 0:
            return None
        return solve(weighted, method, solver=solver, time_limit=seconds, jobs=jobs, start=start)

    search = _Search(problem, solved, lambda: (deadline - time.monotonic()) / time_limit)
    is_interrupted = False
    try:
        search.run()
    except KeyboardInterrupt:
        if not search.points:
            raise
        is_interrupted = True
        log.warning("interrupted: these are the plans found until then")
    except Exception:
        if search.points and folder is not None:
            write_tradeoff(search.frame(), problem, Path(folder))
            log.warning("the plans found until this error are in %s", folder)
        raise
    frame = search.frame()
    frame.attrs["interrupted"] = is_interrupted
    if folder is not None:
        write_tradeoff(frame, problem, Path(folder))
    return frame


class _Search:
    def __init__(
        self,
        instance: Instance,
        solved: Callable[[Instance, Solution | None, float], Result | None],
        share_left: Callable[[], float],
    ) -> None:
        self._instance = instance
        self._solved = solved
        self._share_left = share_left
        self._own = _Weights(1, instance.beta * instance.phi)
        self.points: list[_Point] = []
        self._too_hard = math.inf  # the least weight of energy at which a proof has failed
        self._optima: dict[_Weights, float | None] = {}  # None where a solve proved nothing
        self._shares: dict[_Weights, float] = {}  # what the last solve under each was given
        self._gives_bounds = False  # a method that gives none proves nothing, however long it runs

    def run(self) -> None:
        result = self._solve(self._own)
        if not self.points:
            why = "; ".join(result.remarks) if result else "the time ran out"
            error = EmcaError(f"no plan of {self._instance.name} was found: {why}")
            error.is_usage_error = False
            raise error
        if _LEAST_CAPEX not in self._optima:
            self._solve(_LEAST_CAPEX)
        if self._optima.get(_LEAST_CAPEX) is None:
            # No proof will come to better this plan's levels, and they are the baseline.
            self._solve(_LEAST_ENERGY, managed=self._hull()[0])
        self._solve(_LEAST_ENERGY, _FOR_A_PLAN)
        self._close_edges()
        while self._gives_bounds and (weights := self._next_to_prove()):
            self._solve(weights, self._next_share(weights))

    def _close_edges(self) -> None:
        """Solve across each edge once, from the left. After a failed proof, plans come first."""
        while True:
            across = (_across(*edge) for edge in pairwise(self._hull()))
            if (
                weights := next((pair for pair in across if pair not in self._optima), None)
            ) is None:
                return
            share = _FOR_A_PROOF if weights.energy < self._too_hard else _FOR_A_PLAN
            if self._solve(weights, share) is None:
                return
            if self._optima[weights] is None:
                self._too_hard = min(self._too_hard, weights.energy)

    def _next_to_prove(self) -> _Weights | None:
        """Return unproven weights that the time left gives a better chance than they have had.

        Those that need the least time come first, and of them the ones that would prove a point.
        """
        hull = self._hull()
        would_prove = {self._own: [], _LEAST_CAPEX: hull[:1], _LEAST_ENERGY: hull[-1:]}
        would_prove |= {_across(*edge): list(edge) for edge in pairwise(hull)}

        def rank(weights: _Weights) -> tuple[float, int]:
            gained = [point for point in would_prove[weights] if not self._is_proven(point, hull)]
            return self._next_share(weights), -len(gained)

        left = self._share_left()
        unproven = (weights for weights in would_prove if self._optima.get(weights) is None)
        hopeful = (weights for weights in unproven if self._shares.get(weights, 0) < left)
        return min(hopeful, key=rank, default=None)

    def _next_share(self, weights: _Weights) -> float:
        return max(_FOR_A_PROOF, _GROWTH * self._shares.get(weights, 0))

    def _solve(
        self, weights: _Weights, share: float = _FOR_A_PROOF, managed: _Point | None = None
    ) -> Result | None:
        """Return the result under these weights.

        With `managed`, only that plan's stations may run.
        """
        instance = self._instance
        weighted = replace(
            instance, gamma=weights.capex * instance.gamma, beta=weights.energy, phi=1
        )
        if managed:
            built = Plan.from_solution(instance, managed.solution).z(instance)
            weighted = weighted.replace(gamma=instance.gamma * ~built).restricted(allowed=built)
        best = managed or min(self.points, key=lambda point: point.value(weights), default=None)
        result = self._solved(weighted, replace(best.solution, cost=None) if best else None, share)
        if result is None:
            return None
        if not managed:
            self._optima[weights] = result.cost if result.status == "optimal" else None
            self._shares[weights] = share
            self._gives_bounds |= result.bound is not None
        if result.solution:
            report = check(instance, replace(result.solution, cost=None))
            assert report.ok, "weights change no constraint"
            solution = replace(result.solution, cost=report.cost)
            self.points.append(_Point(report.capex, 1000 * report.energy_kwh, solution))
            plans = counted(len(self._hull()), "plan")
            solves = counted(len(self._optima), "solve")
            log.info("%s after %s", plans, solves)
        if result.interrupted:
            raise KeyboardInterrupt
        return result

    def _hull(self) -> list[_Point]:
        """Return the corners of the lower left convex hull."""
        hull: list[_Point] = []
        for point in sorted(
            self.points, key=lambda point: (round(point.capex, 6), point.watt_hours)
        ):
            if hull and point.watt_hours >= hull[-1].watt_hours - cost_tolerance(point.watt_hours):
                continue
            while len(hull) > 1:
                line = _across(hull[-2], point)
                if hull[-1].value(line) < point.value(line) - cost_tolerance(point.value(line)):
                    break
                hull.pop()
            hull.append(point)
        return hull

    def _is_optimal(self, point: _Point, weights: _Weights) -> bool:
        optimum = self._optima.get(weights)
        return optimum is not None and point.value(weights) <= optimum + 2 * cost_tolerance(optimum)

    def _is_proven(self, point: _Point, hull: list[_Point]) -> bool:
        """Whether no plan is better on one count and as good on the other, nor beyond an end."""
        ends = [_LEAST_CAPEX] if point is hull[0] else []
        ends += [_LEAST_ENERGY] if point is hull[-1] else []
        mixed = (weights for weights in self._optima if all(weights))
        is_undominated = len(ends) == 2 or any(self._is_optimal(point, one) for one in mixed)
        return is_undominated and all(self._is_optimal(point, weights) for weights in ends)

    def frame(self) -> pd.DataFrame:
        hull = self._hull()
        joint = min(hull, key=lambda point: point.value(self._own))
        roles = {"two-step": hull[0], "joint": joint, "least energy": hull[-1]}
        rows = [
            {
                "point": n + 1,
                "role": ", ".join(role for role, holder in roles.items() if holder is point),
                "capex": point.capex,
                "energy_kwh_per_day": round(point.watt_hours / 1000, 6),
                "energy_kwh_per_year": round(_DAYS * point.watt_hours / 1000, 3),
                "cost": point.solution.cost,
                "saving": round(hull[0].value(self._own) - point.value(self._own), 6),
                "saved_kwh_per_year": round(
                    _DAYS * (hull[0].watt_hours - point.watt_hours) / 1000, 3
                ),
                "stations": len(point.solution.stations),
                "proven": self._is_proven(point, hull),
                "next_is_proven": point is hull[-1]
                or self._is_optimal(point, _across(point, hull[n + 1])),
                "solution": point.solution,
            }
            for n, point in enumerate(hull)
        ]
        return pd.DataFrame(rows)


def _across(left: _Point, right: _Point) -> _Weights:
    """Return the weights under which the two cost the same."""
    return _Weights(1, (right.capex - left.capex) / (left.watt_hours - right.watt_hours))
