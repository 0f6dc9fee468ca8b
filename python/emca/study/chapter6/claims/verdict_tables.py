"""The register, the verdicts and the evidence for them, as tables."""

import math
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from emca.generator.names import SIZES
from emca.study.chapter6.claims.register import CLAIMS, Claim
from emca.study.chapter6.claims.verdicts import (
    CONSISTENT,
    FAMILY_ALPHA,
    NOT_TESTABLE,
    UNDER_A_POINT,
    Finding,
    Findings,
)
from emca.study.chapter6.outcomes import NOT_RUN
from emca.study.inference import (
    FAILS,
    HOLDS,
    INCONCLUSIVE,
    Test,
    binomial,
    paired_t,
    welch_t,
)
from emca.study.report import Table, shown

Sources = Mapping[str, Findings]  # by the heading of their column
THESIS_TABLES = "Thesis's tables"
FRESH = "Fresh instances"
_TESTS: dict[Test, str] = {paired_t: "paired t", binomial: "binomial", welch_t: "Welch's t"}
_SMALLEST_P = 0.001


def register() -> Table:
    rows = [
        (
            *(str(number), claim.section, " against ".join(s.text for s in claim.scopes)),
            "; ".join(measure.text for measure in claim.measures),
            *(_allowed(claim), _TESTS[claim.test]),
        )
        for number, claim in enumerate(CLAIMS, 1)
    ]
    header = "No.", "Section", "Instances", "Effect", "The claim allows", "Test"
    note = "Methods in brackets are averaged on each instance. Wins are in % of the instances."
    return Table("register", "The register of claims", header, rows, note)


def verdicts(sources: Sources) -> Table:
    note = (
        f"Each verdict has its effect and interval. The intervals hold together at "
        f"{1 - FAMILY_ALPHA:.0%}, over all {len(CLAIMS)} claims. FI is first improvement and SD "
        "steepest descent. The geographic method is geo-overlap+ls-fi."
    )
    header = "No.", "Claim", *sources
    return Table("verdicts", "The thesis's claims", header, _rows(sources, CLAIMS), note)


def sensitivity(sources: Sources) -> Table:
    """Return the table of the claims that the tree can test in Group A."""
    claims = [c for c in CLAIMS if c.sizes == SIZES["A"] and not c.needs_solver]
    title = "The verdicts on other instances of Group A"
    return Table("sensitivity", title, ("No.", "Claim", *sources), _rows(sources, claims))


def tally(sources: Sources) -> Table:
    given = {finding.verdict for found in sources.values() for finding in found.values()}
    apart = [kind for kind in (UNDER_A_POINT, CONSISTENT) if kind in given]
    kinds = HOLDS, FAILS, *apart, INCONCLUSIVE, NOT_TESTABLE, NOT_RUN
    rows = [
        (source, *(str(sum(f.verdict == kind for f in found.values())) for kind in kinds))
        for source, found in sources.items()
    ]
    return Table("tally", f"The {len(CLAIMS)} claims, counted", ("Results", *kinds), rows)


def evidence(sources: Sources) -> Iterator[Table]:
    header = "No.", "Verdict", "Instances", "p", "Detail"
    note = (
        "p is two-sided, against the nearest effect at which the claim turns, and corrected for "
        "the number of claims. Near misses are at most 1% dearer than the solver's plan."
    )
    for position, (source, found) in enumerate(sources.items(), 1):
        rows = [
            (str(number), f.verdict, str(f.instances or ""), _p(f), f.detail)
            for number, f in enumerate((found[claim.key] for claim in CLAIMS), 1)
        ]
        yield Table(f"evidence-{position}", f"The evidence ({source})", header, rows, note)


def findings_frame(found: Findings) -> pd.DataFrame:
    """Return the rows of findings.csv."""
    rows = []
    for number, claim in enumerate(CLAIMS, 1):
        finding = found[claim.key]
        effect, low, high, _ = finding.estimate or (None,) * 4
        rows.append(
            {
                **{"number": number, "claim": claim.text, "section": claim.section},
                **{"instances": finding.instances, "unit": claim.measures[0].unit},
                **{"effect": effect, "low": low, "high": high, "allows": _allowed(claim)},
                "verdict": finding.verdict.replace(NOT_TESTABLE, "not testable"),
                "detail": finding.detail,
            }
        )
    return pd.DataFrame(rows).round(3)


def _rows(sources: Sources, claims: Sequence[Claim]) -> list[list[str]]:
    return [
        [str(CLAIMS.index(claim) + 1), claim.text, *(_cell(f[claim.key]) for f in sources.values())]
        for claim in claims
    ]


def _cell(finding: Finding) -> str:
    if finding.estimate is None:
        return finding.verdict
    if finding.counterexamples:  # the interval of the mean decides nothing then
        return f"{finding.verdict}: untrue of {finding.counterexamples} of {finding.instances}"
    effect, low, high, _ = finding.estimate
    interval = f"{shown(low)} to {shown(high)}" if math.isfinite(low) else "no interval"
    return f"{finding.verdict}: {shown(effect)} ({interval})"


def _p(finding: Finding) -> str:
    if finding.estimate is None:
        return ""
    p = finding.estimate.p
    return f"under {_SMALLEST_P}" if p < _SMALLEST_P else shown(p, 3)


def _allowed(claim: Claim) -> str:
    low, high = claim.region
    if math.isfinite(low) and math.isfinite(high):
        text = f"{low:g} to {high:g}"
    else:
        text = f"above {low:g}" if math.isfinite(low) else f"below {high:g}"
    if claim.is_universal:
        text += ", on every instance"
    if len(claim.measures) > 1:
        text += ", for each"
    return text
