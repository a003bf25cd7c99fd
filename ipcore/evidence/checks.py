"""When a run has done enough, its checks of itself, and its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ipcore.choices.effort import DEFAULT_PRECISION, Effort
from ipcore.core.arrays import Floats
from ipcore.core.notices import Notice
from ipcore.evidence import tuning
from ipcore.evidence.diagnostics import pareto_k
from ipcore.evidence.record import Evidence, Verdict


def wanted_error(effort: Effort, log_bayes_factor: float, error: float, slack: float = 1.0) -> float:
    """The error of the log Bayes factor that a run should reach.

    An error e in the log gives an error of e P (1 - P) in the probability P. The slope is taken a little
    nearer to P = ½ than the estimate, in case that moves. `slack` widens the default goal.
    """
    if effort.log_error:
        return effort.log_error
    log_odds = max(abs(log_bayes_factor + special.logit(effort.prior_probability)) - min(error, 0.1), 0)
    slope = float(special.expit(log_odds) * special.expit(-log_odds))
    if effort.precision:
        return effort.precision / max(slope, 0.1)
    settled = max(tuning.SETTLED_ERROR, tuning.SETTLED_SHARE * abs(log_bayes_factor))
    return min(slack * DEFAULT_PRECISION / max(slope, 1e-9), slack**0.4 * settled)


def quotable_error(effort: Effort, log_bayes_factor: float, error: float) -> float:
    """The widest error of the log Bayes factor that is not called rough. A named precision has no slack."""
    return wanted_error(effort, log_bayes_factor, error, tuning.QUOTABLE)


def shortfall(wanted: float, noise: float, allowance: float = 0.0) -> float:
    """The factor by which a run must grow for its error to fall to `wanted`.

    The noise need not fall far below the allowance for bias, which a longer run does not reduce.
    """
    return float(noise**2 / max(wanted**2 - allowance**2, np.square(allowance) / 3, 1e-12))


@dataclass(frozen=True, eq=False)
class RunningEstimate:
    """A run's estimate of the log Bayes factor so far, with what is needed to judge it."""

    log_bayes_factor: float
    noise: float  # the error that the replicates show
    allowance: float  # and the error that they cannot
    samples: float  # effective training samples, in the poorer model
    draws: float = np.inf  # effective draws of θ, or bases if they are fewer
    # The weight that guided chains lose or gain in a transition. An infinite population would lose none.
    weight_loss: float = 0.0
    level: int = 0  # of smoothing, for the backward estimator; 0 is the smoothest

    @property
    def error(self) -> float:
        """The standard error: the noise, the allowance and a widening for a short run, added in quadrature.

        A sum that few terms carry is usually too low, which the replicates do not show.
        """
        doubt = tuning.SHORT_RUN_ERROR * np.sqrt(1 / np.clip(self.ess_ratio, 1e-3, 1) - 1)
        return float(np.linalg.norm([self.noise, self.allowance, doubt]))

    @property
    def usable(self) -> bool:
        """Whether enough terms carry the sums for the error to be believed."""
        return self.ess_ratio >= tuning.USABLE

    @property
    def steady(self) -> bool:
        """Whether guided chains keep their total weight well enough for the allowance to cover the bias."""
        return self.weight_loss <= tuning.MOST_WEIGHT_LOSS

    @property
    def ess_ratio(self) -> float:
        """The effective sample size over that at which the error needs no widening. It grows with the run."""
        if not self.steady:
            return 0.0
        by_noise = (tuning.WIDEST_NOISE / max(self.noise, 1e-9)) ** 2
        return min(self.samples / tuning.FULL_SAMPLES, self.draws / tuning.FULL_DRAWS, by_noise)


def evidence_from(
    estimate: RunningEstimate,
    effort: Effort,
    method: str,
    transitions: int,
    r_hat: float | None = None,
    log_weights: Sequence[Floats] = (),
    stopped: bool = False,
) -> Evidence:
    """The record of a finished run, with its verdict.

    `log_weights` holds the largest terms of each model's sum.
    """
    tail = pareto_k(*log_weights)
    verdict, notice = verdict_of(estimate, effort, r_hat, tail, min(map(len, log_weights), default=0))
    if stopped and verdict.quotable:
        notice = Notice("stopped_early")
    return Evidence(
        estimate.log_bayes_factor,
        estimate.error,
        method,
        verdict,
        transitions,
        estimate.samples,
        r_hat,
        tail,
        warnings=(notice,) if notice else (),
        allowance=estimate.allowance,
    )


def verdict_of(
    estimate: RunningEstimate, effort: Effort, r_hat: float | None, tail: float | None, weights: int
) -> tuple[Verdict, Notice | None]:
    """The verdict on a run, and the warning that explains it. `tail` is Pareto k, from so many `weights`."""
    effective, fixed = min(estimate.samples, estimate.draws), effort.length is not None
    if not estimate.steady:
        return Verdict.UNRELIABLE, Notice("chains_strayed")
    if not estimate.usable:
        return Verdict.UNRELIABLE, Notice(
            "few_training_samples", {"effective": effective, "fixed_length": fixed}
        )
    if r_hat is not None and r_hat > tuning.MOST_R_HAT:
        return Verdict.UNRELIABLE, Notice("chains_not_mixed", {"r_hat": r_hat, "fixed_length": fixed})
    quotable = quotable_error(effort, estimate.log_bayes_factor, estimate.noise)
    # Below half of the full size, the error has been widened for heavy tails already.
    few = estimate.ess_ratio > 0.5 and effective < tuning.TAILS_MATTER_BELOW
    tails_matter = few and tuning.TAILS_HIDE * estimate.error > quotable
    if tail is not None and tail > min(1 - 1 / np.log10(weights), tuning.MOST_PARETO_K) and tails_matter:
        return Verdict.ROUGH, Notice("heavy_weights", {"pareto_k": tail, "fixed_length": fixed})
    wanted = wanted_error(effort, estimate.log_bayes_factor, estimate.noise)
    if estimate.error <= quotable:
        return Verdict.RELIABLE, None
    if estimate.allowance > 0.8 * wanted:
        return Verdict.ROUGH, Notice("wide_allowance")
    if effort.length:
        return Verdict.ROUGH, Notice(
            "short_chain", {"needed": effort.length * (estimate.error / wanted) ** 2}
        )
    return Verdict.ROUGH, Notice("budget_spent")
