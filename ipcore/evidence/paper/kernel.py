"""The paper's estimators that smooth each prior with a kernel (its section 4.2).

Each prior is a Gaussian product kernel on the chain's draws, evaluated at draws from the importance density
N(MLE, 2V). `kde` takes the ratio of the two importance sums. `carlin_chib` runs the chain of Carlin and Chib
(1995) over the model and its coefficients, with the importance densities as pseudo-priors and as proposals.
"""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np
from scipy import special

from ipcore.chain.chain import Chain
from ipcore.chain.pair import Pair
from ipcore.choices.effort import Effort
from ipcore.core.arrays import Floats
from ipcore.core.compiled import compiled
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.core.runs import Progress, Run
from ipcore.core.workers import gather, generator
from ipcore.evidence.checks import shortfall, wanted_error
from ipcore.evidence.diagnostics import pareto_k
from ipcore.evidence.likelihood import CompiledLikelihood, product
from ipcore.evidence.paper.free_chains import FreeChains
from ipcore.evidence.priors import with_priors
from ipcore.evidence.record import Draws, Evidence, Verdict
from ipcore.evidence.weights import (
    REPLICATES,
    effective_size,
    log_ratio,
    log_sum,
    normalised,
    replicate_of_each,
    resampled,
    systematic,
)
from ipcore.glm.likelihood import Peak, maximum, penalised_peak
from ipcore.glm.separation import separated

_FIRST_LENGTH, _LAST_LENGTH = 10_000, 160_000  # when the run is asked for a precision
_MOST_LENGTH = 2_000_000  # every draw is held in memory
_SLIGHT = 1e-4  # a penalty that leaves the maximum-likelihood fit as it is, where there is one
_MOST_POINTS = 10_000  # as in the paper's second example; it keeps the cost linear in the length
# The checks are lenient, as this is an approximation anyway.
_FEWEST_DRAWS, _WIDEST, _MOST_PARETO_K = 30, 0.5, 1.0

# From the log importance weights of the two models, the log Bayes factor and their share of its error.
Combine = Callable[[Floats, Floats, np.random.Generator], tuple[float, float]]


@dataclass(frozen=True, eq=False)
class _Smoothed:
    """One model's importance draws and bandwidths, on the user's scale."""

    points: Floats
    log_weight: Floats  # likelihood / importance density / kernel volume
    bandwidth: Floats

    @classmethod
    def of(cls, likelihood: CompiledLikelihood, draws: Floats, rng: np.random.Generator) -> "_Smoothed":
        """From the prior's T draws, as k × T. Each bandwidth is 1.06 min(SD, IQR/1.349, scaled MAD)
        T^(-1/(4+k)).
        """
        (k, length), to_user = draws.shape, likelihood.model.to_user
        peak = _classical_peak(likelihood)
        root = np.linalg.cholesky(2 * peak.covariance)
        normal = rng.standard_normal((k, min(length, _MOST_POINTS)))
        theta = peak.theta[:, None] + product(root, normal)
        log_density = -np.square(normal).sum(axis=0) / 2 - np.linalg.slogdet(to_user @ root)[1]
        low, middle, high = np.quantile(draws, [0.25, 0.5, 0.75], axis=1)
        deviation = 1.4826 * np.median(np.abs(draws - middle[:, None]), axis=1)
        spread = np.min([draws.std(axis=1, ddof=1), (high - low) / 1.349, deviation], axis=0)
        bandwidth = 1.06 * spread * length ** (-1 / (4 + k))
        log_weight = likelihood(theta) - log_density - np.log(bandwidth).sum()
        return cls(product(to_user, theta), log_weight, bandwidth)

    def scaled(self, theta: Floats) -> Floats:
        return np.ascontiguousarray(theta / self.bandwidth[:, None])


def _classical_peak(likelihood: CompiledLikelihood) -> Peak:
    """The maximum-likelihood fit, or a penalised one where there is none or it may lie on the edge."""
    plain = likelihood.at_one_point
    counts = likelihood.events.astype(np.int64), likelihood.totals.astype(np.int64)
    if likelihood.link.bounded or separated(likelihood.design, *counts, bounded=False).any():
        return penalised_peak(plain)
    return penalised_peak(plain, _SLIGHT, start=maximum(plain))


def _importance_ratio(null: Floats, alternative: Floats, rng: np.random.Generator) -> tuple[float, float]:
    """The log Bayes factor and its delta-method error, from equally many log weights for each model."""
    variance = sum(np.square(normalised(w)).sum() - 1 / len(w) for w in (null, alternative))
    return float(np.logaddexp.reduce(alternative) - np.logaddexp.reduce(null)), float(
        np.sqrt(max(variance, 0))
    )


def kde(pair: Pair, effort: Effort, seed: np.random.SeedSequence, executor: Executor) -> Run[Evidence]:
    """The run of the paper's importance sampling with kernel estimates of the priors."""
    return kernel_estimate(pair, effort, seed, executor, _importance_ratio)


def kernel_estimate(
    pair: Pair, effort: Effort, seed: np.random.SeedSequence, executor: Executor, combine: Combine
) -> Run[Evidence]:
    """The run that both methods share. Without a set length, it is repeated at four times the length until it
    is precise.
    """
    if (effort.length or 0) > _MOST_LENGTH:
        raise InputError(
            f"The chain length is {effort.length:,}, and the method {effort.method} takes up to "
            f"{_MOST_LENGTH:,}. Shorten the chain, or use the method auto."
        )
    chain, (run_seed, prior_seed) = Chain.of(pair), seed.spawn(2)
    length = effort.length or _FIRST_LENGTH
    while True:
        evidence = yield from _estimate(chain, length, effort, run_seed.spawn(1)[0], executor, combine)
        factor = shortfall(wanted_error(effort, evidence.log_bayes_factor, evidence.error), evidence.error)
        if effort.length or factor <= 1 or length >= _LAST_LENGTH * effort.budget:
            return with_priors(evidence, chain, effort, prior_seed, executor)
        length *= 4


def _estimate(
    chain: Chain,
    length: int,
    effort: Effort,
    seed: np.random.SeedSequence,
    executor: Executor,
    combine: Combine,
) -> Run[Evidence]:
    """Estimate the Bayes factor by importance sampling, with a kernel density estimate of each prior.

    The kernels are centred on `length` draws of the chain. `combine` turns the two models' log weights into
    the log Bayes factor and its error.
    """
    rng, parts, done = generator(seed.spawn(1)[0]), [], 0
    chains = FreeChains(chain, length, seed, executor)
    for transitions, thetas in chains.advance(length, _both, 10_000):
        parts.append(
            [[product(s.to_user, t) for s, t in zip(chain.models, pair, strict=True)] for pair in thetas]
        )
        done += transitions
        yield Progress(0.2 * done / length, "Running the chains", done)
    draws = [np.concatenate([pair[which] for part in parts for pair in part], axis=1) for which in (0, 1)]
    models = [_Smoothed.of(CompiledLikelihood.of(chain, which), draws[which], rng) for which in (0, 1)]
    sums, done = np.zeros((2, REPLICATES, models[0].points.shape[1])), 0
    for part in parts:
        calls = [
            (m.scaled(m.points), m.scaled(pair[which])) for which, m in enumerate(models) for pair in part
        ]
        sums += np.reshape(gather(executor, _kernel_sums, calls), sums.shape)
        done += sum(pair[0].shape[1] for pair in part)
        terms = np.log(sums + 1e-300) + np.array([model.log_weight for model in models])[:, None]
        null, alternative = np.logaddexp.reduce(terms, axis=1)
        estimate, sampling_error = combine(null, alternative, rng)
        error = float(np.hypot(sampling_error, log_ratio(*np.logaddexp.reduce(terms, axis=2))[1]))
        yield Progress(0.2 + 0.8 * done / length, "Smoothing the priors", done, estimate, error)
    size = min(effective_size(null), effective_size(alternative))
    tail, warnings, posterior = pareto_k(null, alternative), [Notice("kernel_bias")], None
    if size < _FEWEST_DRAWS or error > _WIDEST or (tail or 0) > _MOST_PARETO_K:
        warnings.append(Notice("few_kernel_draws"))
    if effort.draws:
        picks = rng.permutation(systematic(normalised(alternative), effort.draws, rng))
        null_draws = resampled(models[0].points, null, effort.draws, rng).T
        posterior = Draws(
            null_draws, models[1].points[:, picks].T, replicate_of_each(len(alternative))[picks]
        )
    verdict = Verdict.APPROXIMATE if len(warnings) == 1 else Verdict.UNRELIABLE
    return Evidence(
        estimate,
        error,
        effort.method,
        verdict,
        done,
        r_hat=chains.states.r_hat(),
        pareto_k=tail,
        warnings=tuple(warnings),
        posterior=posterior,
    )


def _both(null: Floats, alternative: Floats) -> tuple[Floats, Floats]:
    return null, alternative


def _kernel_sums(points: Floats, draws: Floats) -> Floats:
    return _single_sums(points.astype(np.float32), np.clip(draws, -1e15, 1e15).astype(np.float32))


@compiled
def _single_sums(points: np.ndarray, draws: np.ndarray) -> Floats:
    """For each point, Σ exp(-½ |point - draw|²) over the draws. Both are coefficients × columns, in
    bandwidths.

    Single precision, and an exponential that the compiler can vectorise, make T × T pairs affordable.
    """
    count, one = points.shape[1], np.float32(1)
    sums, squares = np.zeros(count), np.empty(count, np.float32)
    for t in range(draws.shape[1]):
        for n in range(count):
            squares[n] = 0
        for j in range(len(points)):
            centre, row = draws[j, t], points[j]
            for n in range(count):
                squares[n] += (row[n] - centre) * (row[n] - centre)
        for n in range(count):
            x = (squares[n] if squares[n] < np.float32(160) else np.float32(160)) * np.float32(-0.5 / 256)
            y = one + x * (one + x * (np.float32(1 / 2) + x * (np.float32(1 / 6) + x * np.float32(1 / 24))))
            for _ in range(8):  # e^256x
                y *= y
            sums[n] += y
    return sums


def carlin_chib(
    pair: Pair, effort: Effort, seed: np.random.SeedSequence, executor: Executor
) -> Run[Evidence]:
    """The run of Carlin and Chib's sampler on the kernel estimates of the priors."""
    return kernel_estimate(pair, effort, seed, executor, _by_model_jumps)


def _by_model_jumps(null: Floats, alternative: Floats, rng: np.random.Generator) -> tuple[float, float]:
    """The log Bayes factor from the chain's chances of each model, and its error by batch means."""
    # The models' prior odds are tuned, as Carlin and Chib advise, so that the chain visits both.
    tilt = log_sum(alternative) - log_sum(null)
    log_odds = _visit(np.maximum([null, alternative - tilt], -1e300), rng)
    batches = np.array_split(log_odds, REPLICATES)
    sums = np.array([[log_sum(special.log_expit(sign * batch)) for batch in batches] for sign in (-1, 1)])
    estimate, error = log_ratio(*sums)
    return estimate + tilt, error


@compiled
def _visit(log_weights: Floats, rng: np.random.Generator) -> Floats:
    """Run Carlin and Chib's (1995) sampler over the two models.

    The importance densities are its pseudo-priors. `log_weights` is models × draws. Returns the conditional
    log odds of H1 at each step.
    """
    log_odds = np.empty(log_weights.shape[1])
    model, held = 0, log_weights[:, 0].copy()
    for t in range(len(log_odds)):
        if np.log(rng.random()) < log_weights[model, t] - held[model]:
            held[model] = log_weights[model, t]
        held[1 - model] = log_weights[1 - model, t]
        log_odds[t] = held[1] - held[0]
        model = int(rng.random() * (1 + np.exp(-log_odds[t])) < 1)
    return log_odds
