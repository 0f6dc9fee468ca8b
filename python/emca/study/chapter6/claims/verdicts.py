"""Puts a claim to its test, on our results or on the thesis's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from emca.generator.names import parse_name
from emca.problem.arrays import Floats
from emca.study.chapter6.claims import published_cplex
from emca.study.chapter6.claims.measures import Measure
from emca.study.chapter6.claims.register import CLAIMS, Claim, ClaimScope
from emca.study.chapter6.outcomes import ABOUT_AS_CLOSE, NOT_RUN, Outcomes, thesis
from emca.study.inference import FAILS, HOLDS, INCONCLUSIVE, Estimate, crossed_t, paired_t
from emca.study.report import shown

NOT_TESTABLE = "not testable with this solver"
UNDER_A_POINT = "under one point"
CONSISTENT = "consistent"
WEAKEST_FIRST = FAILS, UNDER_A_POINT, INCONCLUSIVE, CONSISTENT, HOLDS
MARGIN = 1.0  # a point of cost
FAMILY_ALPHA = 0.05  # shared among all the claims, whether they were run or not (Bonferroni)
_MOST_LEFT_OUT = 0.1
_TIE = 1e-6


@dataclass(frozen=True)
class Finding:
    verdict: str
    detail: str
    estimate: Estimate | None = None  # with the corrected interval and p
    instances: int = 0
    counterexamples: int = 0  # to a claim about every instance
    is_indirect: bool = False  # it was tested against the gaps published for CPLEX


Findings = dict[str, Finding]  # by the claim's key


def judge_all(outcomes: Outcomes) -> Findings:
    return {claim.key: judge(claim, outcomes) for claim in CLAIMS}


def judge(claim: Claim, outcomes: Outcomes) -> Finding:
    is_indirect = claim.needs_solver and outcomes.is_confirmatory
    if is_indirect and claim.key not in published_cplex.COMPARED:
        return Finding(NOT_TESTABLE, published_cplex.WHY_OPEN[claim.key])
    if claim.needs_solver and outcomes.on_tree and not is_indirect:
        return Finding(NOT_TESTABLE, "the tree is no stand-in for CPLEX")
    ran = outcomes.instances(
        "ABC", *(m for m in claim.methods if not (is_indirect and m == "milp"))
    )
    ran = [name for name in ran if pd.notna(outcomes.best[name])]
    samples = [_balanced(scope, ran) for scope in claim.scopes]
    if not all(samples):
        have = sum(1 for size in claim.sizes if _of_size(size, ran))
        return Finding(NOT_RUN, f"its runs cover {have} of its {len(claim.sizes)} sizes")
    if is_indirect:
        return _against_published_cplex(claim, outcomes, samples[0])
    if claim.needs_solver and (obstacle := _unlike_cplex(claim, outcomes)):
        return Finding(NOT_TESTABLE, obstacle)
    findings = [_test(claim, measure, outcomes, samples) for measure in claim.measures]
    return min(findings, key=_weakness)


def decide(claim: Claim, samples: Sequence[Floats], has_margin: bool) -> tuple[str, Estimate]:
    """Return the verdict on the values of one of a claim's measures, and the corrected estimate."""
    comparisons = len(CLAIMS) * len(claim.measures)
    estimate = claim.test(samples, claim.region, FAMILY_ALPHA / comparisons)
    verdict = estimate.verdict(claim.region)
    if (
        has_margin
        and verdict == INCONCLUSIVE
        and claim.is_a_lead_in_cost
        and estimate.high < MARGIN
    ):
        verdict = UNDER_A_POINT
    return verdict, estimate._replace(p=min(1.0, estimate.p * comparisons))


def _against_published_cplex(claim: Claim, outcomes: Outcomes, names: list[str]) -> Finding:
    """Return a finding that confirms nothing: the data that suggested the claim are used again."""
    by_size = {size: _of_size(size, names) for size in claim.sizes}
    findings = []
    comparisons = len(CLAIMS) * len(claim.measures)
    for measure, reference in product(claim.measures, published_cplex.REFERENCES):
        tables = published_cplex.paired_values(measure, outcomes, by_size, reference)
        if (used := sum(map(len, tables))) < (1 - _MOST_LEFT_OUT) * len(names):
            return Finding(INCONCLUSIVE, f"{len(names) - used} left out for want of a plan")
        estimate = crossed_t(tables, claim.region, FAMILY_ALPHA / comparisons)
        verdict = CONSISTENT if estimate.verdict(claim.region) == HOLDS else INCONCLUSIVE
        details = measure.label, f"CPLEX's gap is taken to {reference}"
        corrected = estimate._replace(p=min(1.0, estimate.p * comparisons))
        detail = "; ".join(filter(None, details))
        findings.append(Finding(verdict, detail, corrected, used, is_indirect=True))
    # The comparison that comes nearest to contradicting the claim.
    side = 1 if math.isfinite(claim.region.low) else -1
    return min(findings, key=lambda f: (f.verdict == CONSISTENT, side * _weakness(f)[1]))


def _weakness(finding: Finding) -> tuple[int, float]:
    """Return a key to sort by.

    A claim against several rivals is as good as its worst comparison.
    """
    effect = finding.estimate.effect if finding.estimate else -math.inf
    return WEAKEST_FIRST.index(finding.verdict), effect


def _of_size(size: str, names: list[str]) -> list[str]:
    return sorted(name for name in names if f"{name}_".startswith(f"{size}_"))


def _balanced(scope: ClaimScope, ran: list[str]) -> list[str]:
    """Return as many instances of each size, so that a study cut short favours no size."""
    by_size = [_of_size(size, ran) for size in scope.sizes]
    return [name for names in zip(*by_size, strict=False) for name in names]


def _unlike_cplex(claim: Claim, outcomes: Outcomes) -> str | None:
    for group in sorted({parse_name(size).group for size in claim.sizes}):
        gap = outcomes.solver_gap(group)
        theirs = thesis().solver_gap(group)
        if math.isinf(gap):
            return f"the solver alone has no plan on some of {group}"
        if not theirs / ABOUT_AS_CLOSE <= gap <= theirs * ABOUT_AS_CLOSE:
            return (
                f"the solver alone ends {shown(gap)}% above the best cost in {group}, "
                f"where CPLEX ended {shown(theirs)}%"
            )
    return None


def _test(claim: Claim, measure: Measure, outcomes: Outcomes, samples: list[list[str]]) -> Finding:
    values = [measure.values(outcomes, names).dropna() for names in samples]
    wanted = sum(map(len, samples))
    used = sum(map(len, values))
    left_out = f"{wanted - used} left out for want of a plan" if used < wanted else ""
    if any(sample.empty for sample in values):
        return Finding(INCONCLUSIVE, left_out)
    verdict, estimate = decide(claim, [v.to_numpy() for v in values], outcomes.is_confirmatory)
    if wanted - used > _MOST_LEFT_OUT * wanted:
        verdict = INCONCLUSIVE
    elif outcomes.is_confirmatory and used < wanted:
        # The verdict must stand if all that are missing were as extreme as any that was seen.
        seen = values[0].to_numpy()
        filled = (np.append(seen, [end] * (wanted - used)) for end in (seen.min(), seen.max()))
        if any(decide(claim, [sample], True)[0] != verdict for sample in filled):
            verdict = INCONCLUSIVE
    outside = (values[0] < claim.region.low - _TIE) | (values[0] > claim.region.high + _TIE)
    exceptions = int(outside.sum()) if claim.is_universal else 0
    details = (
        measure.label if len(claim.measures) > 1 else "",
        _signs(values[0]) if claim.test is paired_t else "",
        f"refuted by {exceptions} of {used}" if exceptions else "",
        measure.aside(outcomes, samples[0]),
        left_out,
    )
    detail = "; ".join(filter(None, details))
    return Finding(FAILS if exceptions else verdict, detail, estimate, used, exceptions)


def _signs(values: pd.Series) -> str:
    above = int((values > _TIE).sum())
    below = int((values < -_TIE).sum())
    return f"{above} above zero, {len(values) - above - below} at, {below} below"
