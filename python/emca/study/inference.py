"""Effects with their intervals, and the three verdicts that an interval can give."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy  # which loads scipy.stats, a second's work, only when it is used

from emca.problem.arrays import Floats, Ints

HOLDS = "holds"
FAILS = "fails"
INCONCLUSIVE = "inconclusive"
_NO_SPREAD = 1e-9


class Interval(NamedTuple):
    """The effects that a claim allows: those strictly between the two ends."""

    low: float = -math.inf
    high: float = math.inf

    def allows(self, effect: float) -> bool:
        return self.low < effect < self.high

    def nearest_end(self, effect: float) -> float:
        return min(self, key=lambda end: abs(end - effect))


class Estimate(NamedTuple):
    effect: float
    low: float
    high: float
    p: float  # two-sided and uncorrected, against the nearest end of the claim's region

    def verdict(self, region: Interval) -> str:
        if region.allows(self.low) and region.allows(self.high):
            return HOLDS
        return FAILS if self.high <= region.low or self.low >= region.high else INCONCLUSIVE


# (samples, the claim's region, the chance of an error) -> an estimate
Test = Callable[[Sequence[Floats], Interval, float], Estimate]


def paired_t(samples: Sequence[Floats], region: Interval, alpha: float) -> Estimate:
    """Return the mean of one difference for each instance."""
    (differences,) = samples
    mean = float(differences.mean())
    if np.ptp(differences) < _NO_SPREAD:
        return _unanimous(mean, len(differences), region, alpha)
    test = scipy.stats.ttest_1samp(differences, region.nearest_end(mean))
    low, high = test.confidence_interval(1 - alpha)
    return Estimate(mean, float(low), float(high), float(test.pvalue))


def binomial(samples: Sequence[Floats], region: Interval, alpha: float) -> Estimate:
    """Return the percentage of values other than 0, and its Clopper-Pearson interval."""
    (values,) = samples
    count = int(np.count_nonzero(values))
    share = 100 * count / len(values)
    test = scipy.stats.binomtest(count, len(values), region.nearest_end(share) / 100)
    low, high = test.proportion_ci(1 - alpha)
    return Estimate(share, 100 * low, 100 * high, float(test.pvalue))


def welch_t(samples: Sequence[Floats], region: Interval, alpha: float) -> Estimate:
    """Return the mean over one set of instances, less the mean over another."""
    these, those = samples
    difference = float(these.mean() - those.mean())
    fewest = min(len(these), len(those))
    if fewest < 2 or max(np.ptp(these), np.ptp(those)) < _NO_SPREAD:
        return _unanimous(difference, fewest, region, alpha)
    counts = np.array([len(these), len(those)])
    parts = np.array([these.var(ddof=1), those.var(ddof=1)]) / counts
    return _satterthwaite(difference, parts, counts, region, alpha)


def crossed_t(tables: Sequence[Floats], region: Interval, alpha: float) -> Estimate:
    """Return the mean over all pairs from two independent samples, in strata of equal weight.

    Each table has one sample in its rows and the other in its columns. The variance is that of a
    two-sample U-statistic, with Satterthwaite's degrees of freedom.
    """
    mean = float(np.mean([table.mean() for table in tables]))
    margins = [table.mean(axis=axis) for table in tables for axis in (0, 1)]
    counts = np.array([len(margin) for margin in margins])
    if counts.min() < 2:
        return _unanimous(mean, 1, region, alpha)
    parts = np.array([margin.var(ddof=1) for margin in margins]) / counts / len(tables) ** 2
    if math.sqrt(parts.sum()) < _NO_SPREAD:
        return _unanimous(mean, sum(min(table.shape) for table in tables), region, alpha)
    return _satterthwaite(mean, parts, counts, region, alpha)


def _satterthwaite(
    mean: float, parts: Floats, counts: Ints, region: Interval, alpha: float
) -> Estimate:
    """Return the estimate of a mean whose variance has these parts, from samples of these sizes."""
    error = math.sqrt(parts.sum())
    t = scipy.stats.t(parts.sum() ** 2 / (parts**2 / (counts - 1)).sum())
    doubt = error * t.isf(alpha / 2)
    p = 2 * t.sf(abs(mean - region.nearest_end(mean)) / error)
    return Estimate(mean, float(mean - doubt), float(mean + doubt), float(p))


def _unanimous(effect: float, count: int, region: Interval, alpha: float) -> Estimate:
    """Return the estimate for equal values, which have no t statistic, by the sign test."""
    is_tie = abs(effect - region.nearest_end(effect)) < _NO_SPREAD  # which has no sign
    p = 1.0 if is_tie else min(1.0, 2 * 0.5**count)
    doubt = 0 if p < alpha else math.inf
    return Estimate(effect, effect - doubt, effect + doubt, p)
