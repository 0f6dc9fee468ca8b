"""Each claim with its verdict, its effect and its evidence, for the page and for findings.csv."""

import math
from collections.abc import Mapping

import pandas as pd

from emca.study.chapter6.claims.register import CLAIMS, Claim
from emca.study.chapter6.claims.verdicts import FAMILY_ALPHA, NOT_TESTABLE, Finding, Findings
from emca.study.inference import Test, binomial, paired_t, welch_t
from emca.study.report import Table, shown

Sources = Mapping[str, Findings]  # by title; the last gives the verdicts
THESIS_TABLES = "Thesis's tables"
FRESH = "Fresh instances"
_TESTS: dict[Test, str] = {paired_t: "Paired t", binomial: "Binomial", welch_t: "Welch's t"}
_SMALLEST_P = 0.001


def verdicts(sources: Sources, caveats: Mapping[str, str]) -> Table:
    """Return the table of the claims. The other sources give their effects, and no verdict."""
    *others, last = sources
    rows = []
    evidence = []
    for number, claim in enumerate(CLAIMS, 1):
        finding = sources[last][claim.key]
        rows.append([str(number), claim.text, finding.verdict, _effect(finding, _unit(claim))])
        beside = ". ".join(
            f"{source}: {effect}"
            for source in others
            if (effect := _effect(sources[source][claim.key]))
        )
        lines = (
            caveats.get(claim.key, ""),
            _definition(claim),
            _test(claim, finding),
            beside and f"The same effect elsewhere. {beside}.",
        )
        evidence.append("\n".join(filter(None, lines)))
    note = (
        f"The intervals, in brackets, hold together at {1 - FAMILY_ALPHA:.0%} over all "
        f"{len(CLAIMS)} claims, and p is corrected likewise. FI is first improvement and SD "
        "steepest descent. The geographic method is geo-overlap+ls-fi."
    )
    header = "No.", "Claim", "Verdict", "Effect"
    return Table("verdicts", f"The thesis's claims: {last}", header, rows, note, evidence=evidence)


def findings_frame(found: Findings) -> pd.DataFrame:
    """Return the rows of findings.csv."""
    rows = []
    for number, claim in enumerate(CLAIMS, 1):
        finding = found[claim.key]
        effect, low, high, _ = finding.estimate or (None,) * 4
        rows.append(
            {
                **{"number": number, "claim": claim.text, "section": claim.section},
                **{"instances": finding.instances, "unit": _unit(claim)},
                **{"effect": effect, "low": low, "high": high, "allows": _allowed(claim)},
                **{"verdict": short_verdict(finding), "detail": finding.detail},
            }
        )
    return pd.DataFrame(rows).round(3)


def short_verdict(finding: Finding) -> str:
    return finding.verdict.replace(NOT_TESTABLE, "not testable")


def _unit(claim: Claim) -> str:
    return claim.measures[0].exact_unit or claim.measures[0].unit


def _effect(finding: Finding, unit: str = "") -> str:
    if finding.estimate is None:
        return ""
    effect, low, high, _ = finding.estimate
    interval = f"{shown(low)} to {shown(high)}" if math.isfinite(low) else "no interval"
    text = f"{shown(effect)} {unit}".strip().replace(" %", "%") + f" ({interval})"
    if finding.counterexamples:  # the interval of the mean decides nothing then
        text += f", but untrue of {finding.counterexamples} of {finding.instances}"
    return text


def _definition(claim: Claim) -> str:
    place = "Section" if "." in claim.section else "Chapter"
    scope = " against ".join(scope.text for scope in claim.scopes)
    effects = "; ".join(measure.text for measure in claim.measures)
    return (
        f"{place} {claim.section}, on Group {scope}. Effect: {effects}. "
        f"The claim allows: {_allowed(claim)}."
    )


def _test(claim: Claim, finding: Finding) -> str:
    if finding.estimate is None:
        return f"No test: {finding.detail}."
    p = finding.estimate.p
    size = f"< {_SMALLEST_P}" if p < _SMALLEST_P else f"= {shown(p, 3)}"
    test = "Two-sample t" if finding.is_indirect else _TESTS[claim.test]
    facts = f"{test} test on {finding.instances} instances, p {size}", finding.detail
    return "; ".join(filter(None, facts)) + "."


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
