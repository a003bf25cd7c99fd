"""The Bayes factor of a study with missing covariates, from those of a few completed studies.

Over imputations drawn under H0, BF = E[BF(X)], where BF(X) is the Bayes factor of a completed study. Ours use
the outcome and a wide prior, which favours each X by its likelihood ratio exp(z'z / 2), where z is the signed
root of the deviance. So their plain mean would make evidence out of nothing, and instead

    BF = E[BF(X) exp(−z'z / 2)] / E[exp(−z'z / 2)].

That needs far more imputations than can each have a chain. But log BF(X) is nearly a line, a + b z'z / 2.
Chains on a few imputations, the anchors, give a and b. Cheap classical fits on all of them give the mean m
and the covariance R of z, which is nearly normal. Then log BF = a + G(1) − G(1 − b), where

    G(s) = −log E[exp(−s z'z / 2)] = s m' (I + s R)⁻¹ m / 2 + log det(I + s R) / 2.

If H1's prior is wide too, then b is 1, and this is the harmonic mean of the BF(X).

G(1) depends on values of z far below those drawn. For it, R is taken from the estimates if they exist, as in
the likelihood-ratio test of Meng and Rubin (1992): that is much nearer to exact values when the effect is
large.

`roots` is imputations × tested coefficients.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from ipcore.choices.effort import Effort
from ipcore.core.arrays import Floats, Ints
from ipcore.core.notices import Notice
from ipcore.evidence import tuning
from ipcore.evidence.checks import quotable_error
from ipcore.evidence.record import Draws, Evidence, Verdict
from ipcore.glm.rubin import Pooled, relative_increase

_RESAMPLES = 400
_REPLICATES = 16


def pooled_gain(roots: Floats, slope: float = 1.0) -> Floats:
    """Return G(1) − G(1 − b), where b is `slope`. Leading axes of `roots` are separate sets of them."""
    mean = roots.mean(axis=-2, keepdims=True)
    covariance = (roots - mean).swapaxes(-1, -2) @ (roots - mean) / (roots.shape[-2] - 1)
    return _tilted(mean, covariance, 1.0) - _tilted(mean, covariance, 1 - slope)


def _tilted(mean: Floats, covariance: Floats, power: float) -> Floats:
    """Return G(`power`). The mean is a matrix of one row."""
    variances, axes = np.linalg.eigh(covariance)
    widened = np.maximum(1 + power * variances, 0.5)  # a slope above 1 cannot hold far out
    return np.sum(power * np.square(mean @ axes)[..., 0, :] / widened + np.log(widened), axis=-1) / 2


def _correction(pooled: Pooled) -> tuple[float, float]:
    """Return what is added to the G(1) of the roots' own covariance, and the allowance for the approximation.

    The approximation matters as far as it moves the answer from that of a typical imputation, the more so if
    the Wald statistic is far from the deviance, as it is in sparse tables. The two versions of R may also
    disagree.
    """
    roots = np.array(pooled.roots)
    plain, deviance = float(pooled_gain(roots)), float(np.square(roots).sum(axis=1).mean())
    change, sparseness, tested = 0.0, 1.0, slice(-roots.shape[1], None)
    if pooled.p_value_wald is not None:
        mean, within = np.array(pooled.mean[tested]), np.array(pooled.within)[tested, tested]
        increase = relative_increase(within, np.array(pooled.between)[tested, tested])
        change = float(_tilted(roots.mean(axis=0, keepdims=True), increase, 1.0)) - plain
        wald = mean @ np.linalg.solve(within, mean) + np.trace(increase)
        sparseness = min(2 * abs(wald - deviance) / (deviance + 1), 1) ** 2
    # In a sparse table z has a long lower tail, which the mean over the imputations sees sooner.
    direct = math.log(len(roots)) - special.logsumexp(-np.square(roots).sum(axis=1) / 2)
    lowered = sparseness * min(direct - plain - change, 0)
    share = tuning.POOLING_ALLOWANCE + tuning.SPARSE_POOLING_ALLOWANCE * sparseness
    allowance = math.hypot(share * (deviance / 2 - plain), tuning.DISAGREEMENT_ALLOWANCE * change)
    return change + lowered, allowance


def noise_of_imputations(roots: Floats, slope: float = 1.0) -> float:
    """Return the standard error of `pooled_gain` that is due to the finite number of imputations.

    It is by a parametric bootstrap, which is steadier than resampling a few imputations.
    """
    rng, covariance = np.random.default_rng(0), np.atleast_2d(np.cov(roots.T))
    samples = rng.multivariate_normal(roots.mean(axis=0), covariance, (_RESAMPLES, len(roots)), method="eigh")
    return float(np.std(pooled_gain(samples, slope), ddof=1))


def anchors_among(roots: Floats) -> list[int]:
    """Choose the imputations that get a chain, from a low deviance to a high one."""
    order = np.argsort(np.square(roots).sum(axis=1), kind="stable")
    return list(dict.fromkeys(order[(np.array(tuning.ANCHOR_QUANTILES) * len(order)).astype(int)].tolist()))


def pooled_evidence(pooled: Pooled, anchors: Mapping[int, Evidence], effort: Effort) -> Evidence:
    """Return the Bayes factor of all the subjects, from the evidence of each anchor, by its number."""
    roots, runs = np.array(pooled.roots), list(anchors.values())
    if failed := next((run for run in runs if not run.verdict.quotable), None):
        return replace(failed, lower_bound=None, posterior=None)
    centre, level, slope, scatter, slope_error = _line(roots, anchors)
    gain = float(pooled_gain(roots, slope))
    correction, allowance = _correction(pooled)
    value = level - slope * centre + gain + correction + scatter**2 / 2
    leverage = (pooled_gain(roots, slope + 0.01) - gain) / 0.01 - centre
    chains = np.sqrt((np.mean([run.error**2 for run in runs]) + scatter**2) / len(runs))
    allowance = math.hypot(allowance, max(run.allowance for run in runs))
    error = math.hypot(noise_of_imputations(roots, slope), chains, leverage * slope_error, allowance)
    verdict, warnings = Verdict.RELIABLE, tuple[Notice, ...]()
    if pooled.missing_information > tuning.MOST_MISSING_INFORMATION:
        verdict, warnings = (
            Verdict.UNRELIABLE,
            (Notice("too_much_missing", {"share": pooled.missing_information}),),
        )
    elif approximate := next((run for run in runs if run.verdict is Verdict.APPROXIMATE), None):
        verdict, warnings = Verdict.APPROXIMATE, approximate.warnings
    elif error > quotable_error(effort, value, error):
        verdict, warnings = Verdict.ROUGH, (Notice("imputations_rough", {"imputations": pooled.imputations}),)
    transitions = sum(run.transitions for run in runs)
    return Evidence(
        value,
        error,
        runs[0].method,
        verdict,
        transitions,
        warnings=warnings,
        prior=runs[-1].prior,
        allowance=allowance,
    )


def _line(roots: Floats, anchors: Mapping[int, Evidence]) -> tuple[float, float, float, float, float]:
    """Fit the anchors' log Bayes factors as a line in half the deviance, with a normal prior on the slope.

    Returns the mean of each, the slope, the scatter beyond the runs' own errors, and the slope's error.
    """
    values, errors = np.array([(run.log_bayes_factor, run.error) for run in anchors.values()]).T
    halves = np.square(roots[list(anchors)]).sum(axis=1) / 2
    x = halves - halves.mean()
    (usual, spread), noise = tuning.DEVIANCE_SLOPE, float(np.mean(errors**2))
    scatter = 0.0
    for _ in range(5):
        variance = noise + scatter + 1e-8
        precision = x @ x / variance + spread**-2
        slope = (x @ values / variance + usual / spread**2) / precision
        residuals = values - values.mean() - slope * x
        degrees = max(len(x) - 1 - x @ x / variance / precision, 0.5)
        scatter = max(residuals @ residuals / degrees - noise, 0.0)
    return float(halves.mean()), float(values.mean()), float(slope), scatter**0.5, float(precision**-0.5)


def pooled_posterior(
    pooled: Pooled, anchors: Mapping[int, Evidence], estimates: Mapping[int, Floats], rng: np.random.Generator
) -> Draws | None:
    """Return draws from the mixture of all the imputations' posteriors, or None if some anchor has no draws.

    A draw of an anchor is moved by as much as its posterior would move, were its classical estimate replaced
    by that of a random imputation: by S U⁻¹ times the change, for a posterior covariance S and a classical U.
    Under H1's own prior the imputations have the weights exp(−(1 − b) z'z / 2). `estimates` has each
    anchor's classical estimates.
    """
    posteriors = {at: run.posterior for at, run in anchors.items() if run.posterior}
    if len(posteriors) < len(anchors):
        return None
    mean, within = np.array(pooled.mean, dtype=float), np.array(pooled.within)
    known = np.flatnonzero(np.isfinite(mean) & (np.diag(within) > 0))
    block, scale, moved = np.ix_(known, known), np.sqrt(np.diag(within)[known]), []
    units, tested = np.outer(scale, scale), known >= len(mean) - len(pooled.roots[0])
    mean, within = mean[known] / scale, within[block] / units
    between = np.array(pooled.between)[block] / units * (1 + 1 / pooled.imputations)
    precision, slope = np.zeros_like(within), _line(np.array(pooled.roots), anchors)[2]
    precision[np.ix_(tested, tested)] = max(1 - slope, 0) * np.linalg.inv(within[np.ix_(tested, tested)])
    shrinkage = np.linalg.inv(np.eye(len(known)) + between @ precision)
    mean, between = shrinkage @ mean, shrinkage @ between
    shifts = []
    for at, draws in posteriors.items():
        own = rng.permutation(draws.alternative)[:: len(posteriors)]
        shift = np.empty((len(own), 0))
        if len(known):
            shift = rng.multivariate_normal(0 * mean, between, len(own), "ignore", method="eigh")
            spread = np.atleast_2d(np.cov(draws.alternative[:, known].T)) / units
            change = mean + shift - estimates[at][known] / scale
            own[:, known] += change @ np.linalg.lstsq(within, spread)[0] * scale
        moved.append(own)
        shifts.append(shift[:, tested])
    order = rng.permutation(sum(map(len, moved)))
    replicates = _replicates(np.concatenate(shifts)[order], pooled.imputations, rng)
    return Draws(next(iter(posteriors.values())).null, np.concatenate(moved)[order], replicates)


def _replicates(shifts: Floats, imputations: int, rng: np.random.Generator) -> Ints:
    """Group the draws so that the groups differ as much as equal parts of the imputations would.

    The error of a posterior probability comes from those differences, and so includes the imputations' noise.
    `shifts` is draws × tested coefficients, and holds how far each draw's imputation is from the mean.
    """
    share = min(_REPLICATES / imputations, 0.9)  # of the shifts' variance, that is between the groups
    scores = special.ndtri((np.arange(_REPLICATES) + 0.5) / _REPLICATES)
    closeness = rng.gumbel(size=(len(shifts), _REPLICATES))
    for own in shifts.T:
        distances = own[:, None] / (own.std() or 1) - math.sqrt(share) * rng.permutation(scores)
        closeness -= distances**2 / (2 * (1 - share))
    return closeness.argmax(axis=1)
