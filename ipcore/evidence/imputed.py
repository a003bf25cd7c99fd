"""The Bayes factor of a study with missing covariates, from those of a few completed studies.

Over imputations drawn under H1, 1 / BF = E[1 / BF(X)], where BF(X) is the Bayes factor of a completed study.
The plain mean of the BF(X), or of their logs, would make evidence out of nothing.

That harmonic mean needs far more imputations than can each have a chain. But log BF(X) is nearly a line in
the deviance, a + b z'z / 2, where z is the signed root of the likelihood-ratio statistic. Chains on a few
imputations, the anchors, give a and b. Cheap classical fits on all of them give the mean m and the covariance
R of z, which is nearly normal. Then

    log BF = a + b m' (I + b R)⁻¹ m / 2 + log det(I + b R) / 2.

`roots` is imputations × tested coefficients.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ipcore.choices.effort import Effort
from ipcore.core.arrays import Floats
from ipcore.core.notices import Notice
from ipcore.evidence import tuning
from ipcore.evidence.checks import quotable_error
from ipcore.evidence.record import Draws, Evidence, Verdict
from ipcore.glm.rubin import Pooled

_RESAMPLES = 400
_REPLICATES = 16


def pooled_gain(roots: Floats, slope: float = 1.0) -> float:
    """Return −log E[exp(−b z'z / 2)] for normal z with the roots' mean and covariance, where b is `slope`."""
    mean, widened = roots.mean(axis=0), np.eye(roots.shape[1]) + slope * np.atleast_2d(np.cov(roots.T))
    return float(slope * mean @ np.linalg.solve(widened, mean) + np.linalg.slogdet(widened)[1]) / 2


def noise_of_imputations(roots: Floats, slope: float = 1.0) -> float:
    """Return the standard error of `pooled_gain` that is due to the finite number of imputations.

    It is by a parametric bootstrap, which is steadier than resampling a few imputations.
    """
    rng, covariance = np.random.default_rng(0), np.atleast_2d(np.cov(roots.T))
    samples = rng.multivariate_normal(roots.mean(axis=0), covariance, (_RESAMPLES, len(roots)), method="eigh")
    return float(np.std([pooled_gain(sample, slope) for sample in samples], ddof=1))


def anchors_among(roots: Floats) -> list[int]:
    """Choose the imputations that get a chain: from the least deviance, which counts most, to above the
    middle.
    """
    order = np.argsort(np.square(roots).sum(axis=1), kind="stable")
    return list(dict.fromkeys(order[(np.array(tuning.ANCHOR_QUANTILES) * len(order)).astype(int)].tolist()))


def pooled_evidence(pooled: Pooled, anchors: Mapping[int, Evidence], effort: Effort) -> Evidence:
    """Return the Bayes factor of all the subjects, from the evidence of each anchor, by its number."""
    roots, runs = np.array(pooled.roots), list(anchors.values())
    if failed := next((run for run in runs if not run.verdict.quotable), None):
        return replace(failed, lower_bound=None, posterior=None)
    halves = np.square(roots[list(anchors)]).sum(axis=1) / 2
    values, errors = np.array([(run.log_bayes_factor, run.error) for run in runs]).T
    level, slope, scatter, slope_error = _line(halves - halves.mean(), values, errors)
    gain = pooled_gain(roots, slope)
    value = level - slope * halves.mean() + gain - scatter**2 / 2
    leverage = (pooled_gain(roots, slope + 0.01) - gain) / 0.01 - halves.mean()
    chains = np.sqrt((np.mean(errors**2) + scatter**2) / len(runs))
    # The normal approximation matters as far as it moves the answer from that of a typical imputation.
    moved = slope * np.square(roots).sum(axis=1).mean() / 2 - gain
    allowance = float(np.hypot(tuning.POOLING_ALLOWANCE * moved, max(run.allowance for run in runs)))
    error = float(
        np.linalg.norm([noise_of_imputations(roots, slope), chains, leverage * slope_error, allowance])
    )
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


def _line(x: Floats, values: Floats, errors: Floats) -> tuple[float, float, float, float]:
    """Fit the log Bayes factors as a line in the centred x, with a normal prior on the slope.

    Returns the level at x = 0, the slope, the scatter beyond the runs' own errors, and the slope's error.
    """
    (usual, spread), noise = tuning.DEVIANCE_SLOPE, float(np.mean(errors**2))
    scatter = 0.0
    for _ in range(5):
        variance = noise + scatter + 1e-8
        precision = x @ x / variance + spread**-2
        slope = (x @ values / variance + usual / spread**2) / precision
        residuals = values - values.mean() - slope * x
        degrees = max(len(x) - 1 - x @ x / variance / precision, 0.5)
        scatter = max(residuals @ residuals / degrees - noise, 0.0)
    return float(values.mean()), float(slope), scatter**0.5, float(precision**-0.5)


def pooled_posterior(
    pooled: Pooled, anchors: Mapping[int, Evidence], estimates: Mapping[int, Floats], rng: np.random.Generator
) -> Draws | None:
    """Return draws from the mixture of all the imputations' posteriors, or None if some anchor has no draws.

    A draw of an anchor is moved by as much as its posterior would move, were its classical estimate replaced
    by that of a random imputation: by S U⁻¹ times the change, for a posterior covariance S and a classical U.
    `estimates` has each anchor's classical estimates.
    """
    posteriors = {at: run.posterior for at, run in anchors.items() if run.posterior}
    if len(posteriors) < len(anchors):
        return None
    mean, within = np.array(pooled.mean, dtype=float), np.array(pooled.within)
    known = np.flatnonzero(np.isfinite(mean) & (np.diag(within) > 0))
    block, scale, moved = np.ix_(known, known), np.sqrt(np.diag(within))[known], []
    units = np.outer(scale, scale)
    for at, draws in posteriors.items():
        own = draws.alternative[: -(-len(draws.alternative) // len(posteriors))].copy()
        if len(known):
            between = np.array(pooled.between)[block] / units * (1 + 1 / pooled.imputations)
            others = rng.multivariate_normal(
                (mean - estimates[at])[known] / scale, between, len(own), method="eigh"
            )
            spread = np.atleast_2d(np.cov(draws.alternative[:, known].T)) / units
            own[:, known] += others @ np.linalg.lstsq(within[block] / units, spread)[0] * scale
        moved.append(own)
    alternative = rng.permutation(np.concatenate(moved))
    null = next(iter(posteriors.values())).null
    return Draws(null, alternative, np.arange(len(alternative)) % _REPLICATES)
