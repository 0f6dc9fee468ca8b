"""The power and the error rate of the confirmatory study, by simulation: docs/protocol.md.

python tools/power.py

A simulated study resamples the pilot's instances whole.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

from emca.problem.arrays import Floats
from emca.study.chapter6 import stored
from emca.study.chapter6.claims.register import CLAIMS, Claim
from emca.study.chapter6.claims.verdicts import MARGIN, UNDER_A_POINT, WEAKEST_FIRST, decide
from emca.study.chapter6.outcomes import Outcomes, ours
from emca.study.chapter6.profiles import PROFILES
from emca.study.inference import FAILS, HOLDS

_STUDIES = 1000
# Group C's pilot has three instances, which are too few to resample.
SIMULATED = [c for c in CLAIMS if not c.needs_solver and not c.is_universal]
TrueEffect = Callable[[Claim, float], float]  # of a claim's measure, given the pilot's


@cache
def _pilot_runs() -> list[Outcomes]:
    """Return the tree's stored runs, and the second draw of Group A."""
    second = stored.read("sensitivity").query("draw == 'second'")
    return [ours(frame, on_tree=True) for frame in (stored.read("tree"), second)]


@cache
def _pilot(claim: Claim) -> list[Floats]:
    """Return each measure's values."""
    group = claim.scopes[0].text
    pilots = _pilot_runs()
    return [
        pd.concat([measure.values(one, one.instances(group)) for one in pilots]).to_numpy(float)
        for measure in claim.measures
    ]


def simulated_verdicts(true_effect: TrueEffect, studies: int, seed: int = 0) -> pd.DataFrame:
    """Return a row for each study of the planned size, and a column for each claim's key."""
    planned = PROFILES["fresh"].instances
    rows = []
    for study in range(studies):
        row = {}
        for claim in SIMULATED:
            pilot = _pilot(claim)
            count = len(planned[claim.scopes[0].text])
            # One seed for all claims, so that those of a group see the same instances.
            drawn = np.random.default_rng([seed, study]).integers(len(pilot[0]), size=count)
            shifted = (
                seen[drawn] - seen.mean() + true_effect(claim, seen.mean()) for seen in pilot
            )
            verdicts = (decide(claim, [sample], has_margin=True)[0] for sample in shifted)
            row[claim.key] = min(verdicts, key=WEAKEST_FIRST.index)
        rows.append(row)
    return pd.DataFrame(rows)


def false_verdicts(studies: int) -> dict[str, float]:
    """Return the share of studies with any, where the true effects make an error likeliest."""

    def at_the_end(claim: Claim, seen: float) -> float:
        return claim.region.nearest_end(seen)

    def at_the_margin(claim: Claim, seen: float) -> float:
        return MARGIN if claim.is_a_lead_in_cost else at_the_end(claim, seen)

    # The end of a range is itself outside it, so "fails" is true there.
    at_ends = simulated_verdicts(at_the_end, studies) == HOLDS
    verdicts = simulated_verdicts(at_the_margin, studies)
    leads = [claim.key for claim in SIMULATED if claim.is_a_lead_in_cost]
    at_margins = verdicts == HOLDS
    at_margins[leads] = verdicts[leads].isin([FAILS, UNDER_A_POINT])
    return {
        "the end of its range": at_ends.any(axis=1).mean(),
        "the margin": at_margins.any(axis=1).mean(),
    }


def main() -> None:
    verdicts = simulated_verdicts(lambda _, seen: seen, _STUDIES)
    for claim in SIMULATED:
        shares = verdicts[claim.key].value_counts(normalize=True).items()
        print(CLAIMS.index(claim) + 1, *(f"{verdict} {share:.0%}" for verdict, share in shares))
    for where, share in false_verdicts(_STUDIES).items():
        print(f"studies with a false verdict, with every effect at {where}: {share:.1%}")


if __name__ == "__main__":
    main()
