"""How the local search's neighbours are visited: in what order, in what passes, with what cutoff.

The thesis leaves the order open. Whatever the order, a search ends only when every neighbour has
been decided or has had its full time limit.
"""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing

from emca.problem.plan import Plan
from emca.subproblems.context import AHEAD, Context, JobOf, Pass, Results
from emca.subproblems.kinds import Move, Subproblem, cost_tolerance
from emca.subproblems.screens import MoveEstimates, NeighbourFilter
from emca.subproblems.solving import growing_limits, solve_in_order

# Returns a move's subproblem, with this cutoff and this start.
NeighbourOf = Callable[[Move, float, Plan | None], Subproblem]


def solve_neighbours(
    neighbours: Iterable[Subproblem], context: Context, seconds: float, job_of: JobOf | None = None
) -> Results:
    """Yield the result of each neighbour of one plan, each within `seconds`.

    `job_of` takes the place of the answerer's usual way to solve what the filter lets through.
    """
    job_of = job_of or context.answerer.neighbour_jobs(context, seconds)
    if not context.may_screen:
        return solve_in_order(map(job_of, neighbours), context, AHEAD)
    screen = NeighbourFilter()
    jobs = (None if screen.rules_out(neighbour) else job_of(neighbour) for neighbour in neighbours)
    return solve_in_order(jobs, context, context.answerer.first_neighbours_ahead)


class NeighbourSearch:
    """Finds the improving neighbours of one plan after another, and remembers the failed moves."""

    def __init__(self, context: Context, first_improvement: bool) -> None:
        settings = context.settings
        self._context = context
        self._first_improvement = first_improvement
        # Steepest descent has to decide every neighbour, so finding one soon gains it nothing.
        self._takes_shortcuts = first_improvement and settings.screen and not settings.plain_order
        self._failed: dict[Move, float] = {}  # with the score that each had then

    def improving(
        self, plan: Plan, moves: list[Move], neighbour_of: NeighbourOf
    ) -> Generator[Plan, None, None]:
        """Yield neighbours' plans, each cheaper than the plan and than those yielded before.

        Closing the generator cancels the work in hand, so use it with `contextlib.closing`.
        """
        context = self._context
        cost_of = context.incumbent.cost_of
        cutoff = context.settings.improving_cost(cost_of(plan))
        estimates = context.answerer.estimates(plan, context) if self._takes_shortcuts else None
        undecided = self._in_order(moves, estimates)
        has_improved = False

        def neighbours(chosen: list[Move]) -> Iterator[Subproblem]:
            """Each is stated as late as possible, and so gets the lowest cutoff."""
            for move in chosen:
                start = estimates.start(move) if estimates else None
                is_useful = start and cost_of(start) <= cutoff
                yield neighbour_of(move, cutoff, start if is_useful else None)

        for solve, seconds, is_for_estimated in self._passes(len(moves)):
            chosen = undecided
            if estimates and is_for_estimated:
                chosen = [move for move in undecided if move in estimates]
            decided = set()
            with closing(solve(neighbours(chosen), context, seconds)) as solved:
                for move, found in zip(chosen, solved, strict=False):
                    if found.plan and (not has_improved or cost_of(found.plan) <= cutoff):
                        yield found.plan
                        has_improved = True
                        cutoff = _just_below(cost_of(found.plan))
                    elif self._first_improvement:
                        self._failed[move] = estimates.score(move) if estimates else 0
                    if found.is_final:
                        decided.add(move)
            if has_improved:
                return
            undecided = [move for move in undecided if move not in decided]
            if not undecided:
                context.account.local_optimum = True
                return

    def _in_order(self, moves: list[Move], estimates: MoveEstimates | None) -> list[Move]:
        """Return the moves with the likeliest first. One that has failed will probably again."""
        if self._context.settings.plain_order:
            return sorted(moves)
        moves = sorted(moves, key=self._failed.__contains__)
        if estimates is None:
            return moves

        def rank(move: Move) -> tuple[bool, bool, float]:
            # A move whose score has changed since it failed is near a change, and counts as new.
            score = estimates.score(move)
            return not estimates.is_sure(move), self._failed.get(move) == score, -score

        return sorted(moves, key=rank)

    def _passes(self, move_count: int) -> Iterator[Pass]:
        """Yield the passes over the undecided neighbours: the quick ones, then the full ones."""
        context = self._context
        if self._takes_shortcuts:
            yield from context.answerer.quick_passes(context, move_count)
        for seconds in growing_limits(context.limit("neighbour_seconds"), context):
            yield Pass(solve_neighbours, seconds)


def _just_below(cost: float) -> float:
    """Return the cutoff under which a tie goes to the earlier neighbour."""
    return cost - 2 * cost_tolerance(cost) if cost else -1e-6
