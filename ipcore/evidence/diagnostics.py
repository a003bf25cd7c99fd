"""R-hat and Pareto k. They are written out, since importing ArviZ takes longer than most runs."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from ipcore.core.arrays import Floats
from ipcore.evidence.weights import normalised, systematic

_STATES = 256  # kept from each replicate; R-hat then has noise of about 0.001
_SHORTEST_TAIL = 50  # weights, below which their tail has no shape to speak of


def evenly_spaced(theta: Floats) -> Floats:
    """A few states, as columns in their order, from an array of steps × coefficients × chains."""
    steps, _, chains = theta.shape
    picks = np.arange(min(_STATES, steps * chains))
    return theta[picks * steps // len(picks), :, picks % chains].T


class StateSample:
    """Some of the states that each replicate's chains went through, spread evenly over the run."""

    def __init__(self) -> None:
        self._states: list[Floats] = []
        self._weights: list[Floats] = []

    def add(self, replicates: Sequence[Floats], steps: int) -> None:
        """Take in one more round of `steps` transitions: for each replicate, θ as coefficients × states."""
        count = min(states.shape[1] for states in replicates)
        self._states.append(np.array([states[:, :count] for states in replicates]))
        self._weights.append(np.full(count, steps / count))
        if len(self._states) > 8:
            self._states, self._weights = [self._spread()], [np.concatenate(self._weights)]
            count = self._states[0].shape[2]
            self._weights = [np.full(count, self._weights[0].sum() / count)]

    def r_hat(self) -> float:
        """The largest R-hat among the coefficients, with the replicates as its chains."""
        return max(map(r_hat, self._spread().swapaxes(0, 1)))

    def _spread(self) -> Floats:
        weights = np.concatenate(self._weights)
        picks = systematic(weights, min(_STATES, len(weights)), np.random.default_rng(0))
        return np.concatenate(self._states, axis=2)[..., picks]


def r_hat(draws: Floats) -> float:
    """Rank-normalised split R-hat of chains × draws (Vehtari and others, 2021)."""
    half = draws.shape[1] // 2
    split = np.concatenate([draws[:, :half], draws[:, -half:]])
    return max(_r_hat_of_ranks(split), _r_hat_of_ranks(np.abs(split - np.median(split))))


def _r_hat_of_ranks(draws: Floats) -> float:
    """R-hat of the normal scores of the draws' ranks (Vehtari and others, 2021).

    `draws` is chains × length.
    """
    ranks = draws.argsort(axis=None).argsort().reshape(draws.shape) + 1
    scores, length = special.ndtri((ranks - 3 / 8) / (draws.size + 1 / 4)), draws.shape[1]
    within, between = scores.var(axis=1, ddof=1).mean(), scores.mean(axis=1).var(ddof=1)
    return float(np.sqrt((length - 1) / length + between / within))


def pareto_k(*samples: Floats) -> float | None:
    """The largest Pareto k (Vehtari and others, 2024) among these sets of log weights.

    It is None if all the sets are too small.

    It is the shape of the weights' upper tail. Above 0.7, their mean converges very slowly.
    """
    return max((k for log_weights in samples if (k := _tail_shape(log_weights)) is not None), default=None)


def _tail_shape(log_weights: Floats) -> float | None:
    """The shape of a generalised Pareto law fitted to the largest weights (Zhang and Stephens, 2009)."""
    ordered = np.sort(log_weights[np.isfinite(log_weights)])
    if len(ordered) < _SHORTEST_TAIL:
        return None
    n = int(np.ceil(min(len(ordered) / 5, 3 * np.sqrt(len(ordered)))))
    excess = np.exp(ordered[-n:] - ordered[-1]) - np.exp(ordered[-n - 1] - ordered[-1])
    quartile, points = excess[int(n / 4 + 0.5) - 1], 30 + int(np.sqrt(n))
    if quartile < 1e-100:
        return None if excess[-1] == 0 or ordered[-n] == ordered[-n - 1] else 10.0
    rates = 1 / excess[-1] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-rates[:, None] * excess).mean(axis=1)
    rate = normalised(n * (np.log(-rates / shapes) - shapes - 1)) @ rates
    return float((n * np.log1p(-rate * excess).mean() + 5) / (n + 10))  # drawn a little towards ½
