"""How far groups differ in one column: standardised differences, and the classical tests."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from ipcore.core.arrays import Floats
from ipcore.design.summaries import Summary

Test = tuple[str, float]  # its name, and its p-value
_LEAST_EXPECTED = 5
_SIMULATED_TABLES = 20_000


def standardised_difference(groups: Sequence[Summary]) -> float:
    """Return the largest absolute standardised difference between any two groups that have values.

    It is infinite if two groups have nothing in common, and NaN if there are too few subjects.
    """
    pairs = itertools.combinations([group for group in groups if group.known], 2)
    found = [(_of_shares if first.counts else _of_means)(first, second) for first, second in pairs]
    return max((each for each in found if not math.isnan(each)), default=math.nan)


def _of_means(first: Summary, second: Summary) -> float:
    gap, spread = abs(first.mean - second.mean), math.sqrt((first.sd**2 + second.sd**2) / 2)
    return gap / spread if spread else math.inf if gap else 0.0


def _of_shares(first: Summary, second: Summary) -> float:
    """Return the Mahalanobis distance between two sets of proportions, under their mean covariance."""
    shares = np.array([first.counts, second.counts]) / [[first.known], [second.known]]
    if not shares.all(axis=0).any():
        return math.inf
    p, q = shares[:, shares.any(axis=0)][:, 1:]
    covariance = (np.diag(p + q) - np.outer(p, p) - np.outer(q, q)) / 2
    return math.sqrt((p - q) @ np.linalg.solve(covariance, p - q)) if len(p) else 0.0


def compare_means(groups: Sequence[Summary]) -> Test | None:
    """Return Welch's test of equal means, or None if a group has no variance."""
    groups = [group for group in groups if group.known]
    if (k := len(groups)) < 2 or not all(group.sd > 0 for group in groups):
        return None
    sizes, means, sds = np.array([(group.known, group.mean, group.sd) for group in groups]).T
    precisions = sizes / sds**2
    between = precisions @ (means - np.average(means, weights=precisions)) ** 2 / (k - 1)
    unequal = ((1 - precisions / precisions.sum()) ** 2 / (sizes - 1)).sum() / (k**2 - 1)
    p_value = special.fdtrc(k - 1, 1 / (3 * unequal), between / (1 + 2 * (k - 2) * unequal))
    return "Welch's t test" if k == 2 else "Welch's analysis of variance", float(p_value)


def compare_ranks(values: Floats, weights: Sequence[Floats]) -> Test | None:
    """Return the Kruskal-Wallis test, corrected for ties. `weights` has each group's subjects in each row."""
    known = ~np.isnan(values)
    position = np.unique(values[known], return_inverse=True)[1]
    table = _occupied(np.array([np.bincount(position, own[known]) for own in weights]))
    if min(table.shape) < 2:
        return None
    tied, size = table.sum(axis=0), table.sum()
    ranks = np.cumsum(tied) - tied / 2 - size / 2  # midranks, less their mean
    statistic = (size - 1) * ((table @ ranks) ** 2 / table.sum(axis=1)).sum() / (tied @ ranks**2)
    name = "the Wilcoxon rank-sum test" if len(table) == 2 else "the Kruskal–Wallis test"
    return name, float(special.chdtrc(len(table) - 1, statistic))


def compare_counts(groups: Sequence[Summary]) -> Test | None:
    """Return Pearson's test of equal proportions, or Fisher's if an expected count is below 5."""
    table = _occupied(np.array([group.counts for group in groups], dtype=float))
    if min(table.shape) < 2:
        return None
    rows, columns = table.sum(axis=1), table.sum(axis=0)
    expected = np.outer(rows, columns) / table.sum()
    if expected.min() >= _LEAST_EXPECTED:
        statistic, freedom = ((table - expected) ** 2 / expected).sum(), (len(rows) - 1) * (len(columns) - 1)
        return "Pearson's chi-squared test", float(special.chdtrc(freedom, statistic))
    from scipy import stats

    if table.shape == (2, 2):
        return "Fisher's exact test", float(stats.fisher_exact(table.astype(np.int64)).pvalue)
    # The seed is fixed so that one table always gets one p-value.
    drawn = stats.random_table(rows, columns, seed=0).rvs(_SIMULATED_TABLES)
    rarity = special.gammaln(drawn + 1).sum(axis=(1, 2))
    as_rare = (rarity >= special.gammaln(table + 1).sum() * (1 - 1e-13) - 1e-9).sum()
    name = f"Fisher's exact test on {_SIMULATED_TABLES:,} simulated tables"
    return name, float((as_rare + 1) / (_SIMULATED_TABLES + 1))


def _occupied(table: Floats) -> Floats:
    """Return a table of counts without its empty rows and columns."""
    return table[table.any(axis=1)][:, table.any(axis=0)]
