"""A run's checks of itself, and its one verdict."""

from dataclasses import dataclass

import numpy as np

from ipcore.evidence.goal import quotable_error, wanted_error
from ipcore.evidence.record import Evidence, Verdict
from ipcore.notices import Notice
from ipcore.options import Effort

MOST_R_HAT = 1.1
MOST_PARETO_K = 0.7
_FEWEST_SAMPLES = 300  # effective training samples; below a few hundred, errors were seen to be too small
_FEWEST_DRAWS = 200  # effective draws of θ, and effective bases
_WIDEST_NOISE = 0.4  # beyond this the delta method fails
_MOST_LEAK = 0.25  # beyond this the allowance for it no longer covered the bias
_TAILS_HIDE = 10  # a generous bound on the factor by which heavy tails make an error too small
_TAILS_MATTER_BELOW = 1000  # effective samples; with more, no single weight is a large share of the sum
_DOUBT = 0.3  # added to the error of a run that just fails its checks


@dataclass(frozen=True, eq=False)
class Estimate:
    """What a run says so far."""

    log_bayes_factor: float
    noise: float  # the error that the replicates show
    allowance: float  # and the error that they cannot
    samples: float  # effective training samples, in the poorer model
    draws: float = np.inf  # effective draws of θ, or bases if they are fewer
    leak: float = 0.0  # the weight that guided chains lose or gain in a transition; none, were they infinite
    view: int = 0  # which cap, where the estimator smooths

    @property
    def error(self) -> float:
        """A sum that a few terms carry is usually too low, which replicates do not show: allow for it."""
        doubt = 0.0 if self.ess_ratio >= 1 else _DOUBT / np.sqrt(max(self.ess_ratio, 1e-3))
        return float(np.linalg.norm([self.noise, self.allowance, doubt]))

    @property
    def steady(self) -> bool:
        return self.leak <= _MOST_LEAK

    @property
    def ess_ratio(self) -> float:
        """The effective sample size over the least that can be believed. It grows in step with the run."""
        if not self.steady:
            return 0.0
        by_noise = (_WIDEST_NOISE / max(self.noise, 1e-9)) ** 2
        return min(self.samples / _FEWEST_SAMPLES, self.draws / _FEWEST_DRAWS, by_noise)


def evidence_from(
    estimate: Estimate,
    effort: Effort,
    method: str,
    transitions: int,
    r_hat: float | None = None,
    pareto_k: float | None = None,
    stopped: bool = False,
) -> Evidence:
    verdict, notice = verdict_of(estimate, effort, r_hat, pareto_k)
    if stopped and verdict != "unreliable":
        notice = Notice("stopped_early")
    return Evidence(
        estimate.log_bayes_factor,
        estimate.error,
        method,
        verdict,
        transitions,
        estimate.samples,
        r_hat,
        pareto_k,
        warnings=(notice,) if notice else (),
        allowance=estimate.allowance,
    )


def verdict_of(
    estimate: Estimate, effort: Effort, r_hat: float | None, pareto_k: float | None
) -> tuple[Verdict, Notice | None]:
    effective, fixed = min(estimate.samples, estimate.draws), effort.length is not None
    if not estimate.steady:
        return "unreliable", Notice("chains_strayed")
    if estimate.ess_ratio < 1:
        return "unreliable", Notice("few_training_samples", {"effective": effective, "fixed_length": fixed})
    if r_hat is not None and r_hat > MOST_R_HAT:
        return "unreliable", Notice("chains_not_mixed", {"r_hat": r_hat, "fixed_length": fixed})
    quotable = quotable_error(effort, estimate.log_bayes_factor, estimate.noise)
    tails_matter = effective < _TAILS_MATTER_BELOW and _TAILS_HIDE * estimate.error > quotable
    if pareto_k is not None and pareto_k > MOST_PARETO_K and tails_matter:
        return "rough", Notice("heavy_weights", {"pareto_k": pareto_k, "fixed_length": fixed})
    wanted = wanted_error(effort, estimate.log_bayes_factor, estimate.noise)
    if estimate.error <= quotable:
        return "reliable", None
    if estimate.allowance > 0.8 * wanted:
        return "rough", Notice("wide_allowance")
    if effort.length:
        return "rough", Notice("short_chain", {"needed": effort.length * (estimate.error / wanted) ** 2})
    return "rough", Notice("budget_spent")
