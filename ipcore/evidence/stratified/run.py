"""The stratified estimator from end to end.

Each history h gives both marginal likelihoods by quadrature, m1(h) and m2(h), and the Bayes factor is the
ratio of their sums. Histories are drawn in proportion to each, and the two samples are bridged (Meng and
Wong, 1996).
"""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from ipcore.chain.chain import Chain
from ipcore.chain.pair import Pair
from ipcore.choices.effort import Effort
from ipcore.core.arrays import Floats
from ipcore.core.compiled import COMPILING, is_cached
from ipcore.core.runs import Progress, Run
from ipcore.core.workers import gather, generator
from ipcore.evidence import tuning
from ipcore.evidence.checks import RunningEstimate, evidence_from, quotable_error, shortfall
from ipcore.evidence.priors import with_priors
from ipcore.evidence.record import Draws, Evidence
from ipcore.evidence.stratified.grid import Strata
from ipcore.evidence.stratified.history import draw_histories, priors_given
from ipcore.evidence.stratified.last_step import LastStep
from ipcore.evidence.weights import REPLICATES, log_ratio, normalised, systematic

_SHORTEST, _LONGEST = 12, 24  # transitions of a history; 20 times as many moved no answer by over 0.03
_PARTICLES, _KEPT = 16, 6  # histories that a replicate draws for each model in a round, and evaluates
_BOUNDED = 2  # times the particles and the allowance: under the log link a few histories count for more
_WORK_OF_A_TRY = 300  # for a valid draw, in each stratum
_MIXES = 100  # transitions to relax, below which chains can give a precision that the allowance rules out
_DRAWS_TO_MEASURE = 16  # for each history, of 1 / c(z) in the last step


class HistorySample(NamedTuple):
    """What one replicate returns from a round."""

    log_ratios: Floats  # log m2(h) / m1(h), for the histories drawn under each model
    validity: float  # the mean of 1 / c(z) in the last step, which m2(h) leaves out
    null: Floats  # posterior draws × patterns of η
    alternative: Floats


def applies(pair: Pair) -> bool:
    """Whether the null model is free in each stratum, and the alternative adds one effect of two levels."""
    _, first, arms = np.unique(pair.null.design, axis=0, return_index=True, return_counts=True)
    free = pair.null.design.shape[1] == len(first) == pair.alternative.design.shape[1] - 1
    sharp = np.log(pair.null.repeats[first]).sum() / 2 > tuning.STRATIFIED_SHARPNESS
    return bool(
        free and sharp and len(first) > 1 and arms.max() == 2 and pair.null.link is pair.alternative.link
    )


def stratified(
    pair: Pair, effort: Effort, seed: np.random.SeedSequence, executor: Executor
) -> Run[Evidence | None]:
    """The run of the stratified estimator. It returns None for a chain of a set length, or if its error would
    be too wide.
    """
    strata, chain = Strata.of(pair), Chain.of(pair)
    scale = _BOUNDED if chain.bounded else 1
    allowance = scale * (tuning.STRATIFIED_ALLOWANCE + tuning.STRATUM_ALLOWANCE * len(strata))
    if effort.length or (allowance > 0.8 * (effort.named_log_error or np.inf) and chain.relaxation < _MIXES):
        return None
    yield Progress(
        0.02,
        (
            "Summing within the strata"
            if is_cached("_draw_sources" if chain.bounded else "_gains")
            else COMPILING
        ),
    )
    last, horizon = LastStep.of(strata), int(np.clip(4 * chain.relaxation, _SHORTEST, _LONGEST))
    each_round = REPLICATES * 2 * scale * _PARTICLES * horizon  # transitions
    rounds: list[list[HistorySample]] = []
    while True:
        draws = 0 if rounds else -(-effort.draws // (REPLICATES * _KEPT))
        calls = [(last, scale * _PARTICLES, horizon, draws, child) for child in seed.spawn(REPLICATES)]
        rounds.append(gather(executor, draw_sample, calls))
        estimate = _bridged(rounds, allowance)
        value, noise = estimate.log_bayes_factor, estimate.noise
        tries = np.mean([sample.validity for sample in rounds[0]])
        work = each_round * len(strata) * (1.5 * last.grid.size**2 + _WORK_OF_A_TRY * tries)
        most_rounds = max(1, int(tuning.STRATIFIED_SHARE * tuning.BUDGET * effort.budget / work))
        factor = shortfall(quotable_error(effort, value, noise), noise, allowance)
        if not noise * np.sqrt(len(rounds) / most_rounds) < max(
            2 * quotable_error(effort, value, noise), 0.15
        ):
            return None
        fraction = 0.95 * max(1 / max(factor, 1), len(rounds) / most_rounds)
        stopped = yield Progress(
            fraction, "Drawing the chain's past", 0, value, estimate.error, can_stop=True
        )
        if stopped or factor <= 1 or len(rounds) >= most_rounds:
            break
    evidence = evidence_from(
        estimate, effort, "stratified", len(rounds) * each_round, stopped=bool(stopped) and factor > 1
    )
    evidence = replace(
        evidence,
        effective_samples=None,
        posterior=_posterior(pair, rounds[0], seed) if effort.draws else None,
    )
    return with_priors(evidence, chain, effort, seed, executor)


def draw_sample(
    last: LastStep, particles: int, horizon: int, draws: int, seed: np.random.SeedSequence
) -> HistorySample:
    """Draw histories in proportion to each model's marginal likelihood, and evaluate both models on them."""
    rng, strata, grid = generator(seed), last.strata, last.grid
    flat = last.alternative(np.ones_like(last.null_mass))
    priors = []
    for mass in (
        np.repeat(last.null_mass[:, None], particles, axis=1),
        last.alternative_masses(flat, particles, rng),
    ):
        steps, log_weight = draw_histories(strata, grid, mass, horizon, rng)
        priors.append(priors_given(strata, grid, steps, systematic(normalised(log_weight), _KEPT, rng)))
    terms = [[last.alternative(prior) for prior in side] for side in priors]
    log_nulls = np.array([[last.log_null(prior) for prior in side] for side in priors])
    log_ratios = np.array([[term.log_total for term in side] for side in terms]) - log_nulls
    count = max(draws, _DRAWS_TO_MEASURE if strata.link.bounded else 0)
    if not count:
        return HistorySample(log_ratios, 1.0, np.empty(0), np.empty(0))
    drawn = [
        last.draw_alternative(prior, term, count, rng)
        for prior, term in zip(priors[1], terms[1], strict=True)
    ]
    eta, weights = (np.concatenate(parts) for parts in zip(*drawn, strict=True))
    null = np.concatenate([last.draw_null(prior, count, rng) for prior in priors[0]])
    stratum, arm = strata.cell
    return HistorySample(
        log_ratios, weights.mean(), null[:, stratum], eta[systematic(weights, len(eta), rng)][:, stratum, arm]
    )


def _bridged(rounds: Sequence[Sequence[HistorySample]], allowance: float) -> RunningEstimate:
    """The bridge-sampling estimate of the log Bayes factor from all the rounds.

    With r(h) = m2(h) / m1(h), BF = E1[r / (r + c)] / E2[1 / (r + c)], where E1 and E2 are the means over the
    histories drawn under each model. The best c is BF itself, so it is found by iteration.
    """
    log_ratios = np.concatenate([[sample.log_ratios for sample in samples] for samples in rounds], axis=2)
    validity = np.mean([[sample.validity for sample in samples] for samples in rounds], axis=0)
    centre = float(np.median(log_ratios))
    for _ in range(20):
        up, down = special.expit(log_ratios[:, 0] - centre), special.expit(centre - log_ratios[:, 1])
        centre += np.log(up.mean() / down.mean())
    value, noise = log_ratio(np.log(down.mean(axis=1)), np.log(up.mean(axis=1) * validity))
    return RunningEstimate(centre + value, noise, allowance, samples=np.inf)


def _posterior(pair: Pair, samples: Sequence[HistorySample], seed: np.random.SeedSequence) -> Draws:
    """Pool and shuffle the replicates' posterior draws of η, and convert them to coefficients."""
    etas = [np.concatenate([getattr(sample, side) for sample in samples]) for side in ("null", "alternative")]
    order = generator(seed.spawn(1)[0]).permutation(len(etas[0]))
    null, alternative = (
        np.einsum("kp,np->nk", np.linalg.pinv(model.design), eta[order])
        for model, eta in zip(pair.models, etas, strict=True)
    )
    return Draws(null, alternative, order * REPLICATES // len(order))
