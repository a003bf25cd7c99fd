"""Rubin's rules (1987), which combine the estimates of several imputations, and their results."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ipcore.core.arrays import Floats
from ipcore.glm.intervals import Estimate, Z

Matrix = tuple[tuple[float, ...], ...]


def pooled_estimate(mean: float, within: float, between: float, imputations: int) -> Estimate:
    """Return the estimate with its t interval, from the variances within and between the imputations.

    The total variance is T = within + (1 + 1/M) between, with (M − 1) (T / (T − within))² degrees of freedom.
    """
    added = (1 + 1 / imputations) * between
    degrees = (imputations - 1) * (1 + within / added) ** 2 if added > 1e-9 * within else 1e9
    return Estimate.wald(mean, math.sqrt(within + added) * special.stdtrit(degrees, 0.975) / Z)


def pool(estimates: Sequence[Estimate]) -> Estimate:
    """Pool one quantity over the imputations, taking each one's standard error from its 95% interval."""
    values = np.array([each.estimate for each in estimates], dtype=float)
    ends = np.array([each.confidence_interval or (np.nan, np.nan) for each in estimates])
    within = np.mean((np.diff(ends) / (2 * Z)) ** 2)
    return pooled_estimate(values.mean(), float(within), values.var(ddof=1), len(values))


def joint_p_value(mean: Floats, within: Floats, between: Floats, imputations: int) -> float:
    """Return the p-value of the pooled Wald test D1 (Li, Raghunathan and Rubin, 1991).

    For one coefficient it has Rubin's degrees of freedom, so that it agrees with the interval.
    """
    size, inverse = len(mean), np.linalg.inv(within)
    increase = max((1 + 1 / imputations) * np.trace(between @ inverse) / size, 1e-9)
    t = size * (imputations - 1)
    degrees = 4 + (t - 4) * (1 + (1 - 2 / t) / increase) ** 2
    if size == 1 or t <= 4:
        degrees = t * (1 + 1 / size) * (1 + 1 / increase) ** 2 / 2
    statistic = mean @ inverse @ mean / (size * (1 + increase))
    return max(float(special.fdtrc(size, min(degrees, 1e9), statistic)), sys.float_info.min)


def relative_increase(within: Floats, between: Floats) -> Floats:
    """Return the variance between the imputations, on the scale on which that within them is the identity."""
    root = np.linalg.cholesky(np.linalg.inv(within))
    return root.T @ between @ root


def missing_information(within: Floats, between: Floats, imputations: int) -> float:
    """Return the largest share of a coefficient's total variance that is due to the missing values."""
    added = (1 + 1 / imputations) * np.diag(between)
    return float(np.max(added / (np.diag(within) + added)))


@dataclass(frozen=True)
class ImputedColumn:
    """A column that had gaps, and how its imputed values compare with those observed."""

    name: str
    label: str
    method: str  # in words
    missing: int  # subjects
    levels: tuple[str, ...]  # of a factor; a measurement has the `edges` of its histogram instead
    edges: tuple[float, ...]
    observed: tuple[float, ...]  # the share of the subjects at each level, or between each two edges
    imputed: tuple[float, ...] = ()


@dataclass(frozen=True)
class Pooled:
    """The classical results of one test over all the imputations."""

    imputations: int
    columns: tuple[ImputedColumn, ...]
    mean: tuple[float | None, ...]  # of each coefficient of H1; None if some imputation has no estimate
    within: Matrix
    between: Matrix
    p_value_lrt: float
    p_value_wald: float | None
    missing_information: float  # about the tested coefficients
    estimates: tuple[dict[str, Estimate], ...]  # for each contrast: its crude estimate, its risks and so on
    counts: dict[str, tuple[tuple[int, int], ...]]  # each factor's mean events and subjects, by level
    # Each imputation's signed root of the likelihood-ratio statistic, with an entry for each tested
    # coefficient.
    roots: Matrix

    @property
    def standard_errors(self) -> Floats:
        """The root of each coefficient's total variance; NaN where there is no estimate."""
        within = np.diag(self.within)
        total = within + (1 + 1 / self.imputations) * np.diag(self.between)
        return np.sqrt(np.where(within > 0, total, np.nan))

    def wald(self, combination: Floats) -> Estimate:
        """Return the pooled estimate of combination · coefficients."""
        used = combination != 0
        c, mean = combination[used], np.array(self.mean, dtype=float)[used]
        within, between = (
            c @ np.array(matrix)[np.ix_(used, used)] @ c for matrix in (self.within, self.between)
        )
        return pooled_estimate(c @ mean, within if within > 0 else math.nan, between, self.imputations)
