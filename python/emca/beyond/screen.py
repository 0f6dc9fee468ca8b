"""The tree as a screen: a proof, if one comes quickly, that some sites allow no cheaper plan."""

import math

from emca.beyond.tree import Tree
from emca.heuristics.context import Context
from emca.problem.instance import Instance
from emca.problem.reach import Ints
from emca.problem.reduction import essential_coverage_points
from emca.problem.slots import stand_in_groups

_ROOT_ITERATIONS = 150
# Beyond this many stations only the root's bound is of any use.
_MOST_SITES_TO_SEARCH = 35


def rules_out(instance: Instance, sites: Ints, cutoff: float, context: Context) -> bool:
    """Whether every plan with a station at just these sites costs `cutoff` or more."""
    if not sites.size:
        return False
    part = instance.restricted(sites)
    part = part.restricted(coverage_points=essential_coverage_points(part))
    tree = Tree(part, stand_in_groups(part, 2), on_plan=lambda _: -math.inf, every_site=True)
    if tree.root_bound(cutoff, _ROOT_ITERATIONS, context) >= cutoff:
        return True
    return len(sites) <= _MOST_SITES_TO_SEARCH and tree.search_below(cutoff, context) is not None
