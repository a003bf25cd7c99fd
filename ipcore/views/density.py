"""What plots of draws have in common."""

import string
from collections.abc import Sequence

import numpy as np

from ipcore.arrays import Floats


def bulk(draws: Floats) -> list[float]:
    """Where nearly all the draws lie, stopping short of heavy tails."""
    least, lower, upper, most = np.quantile(draws, [0.005, 0.25, 0.75, 0.995]).tolist()
    return [max(least, lower - 2.5 * (upper - lower)), min(most, upper + 2.5 * (upper - lower))]


def density(draws: Floats, x: Floats) -> Floats:
    """A Gaussian kernel estimate on an even grid. Its bandwidth is from the quartiles, whatever the tails."""
    low, high = np.quantile(draws, [0.25, 0.75])
    bandwidth = max(1.06 * (high - low) / 1.349 * len(draws) ** -0.2, x[1] - x[0], 1e-300)
    edges = np.arange(x[0] - 5 * bandwidth, x[-1] + 6 * bandwidth, bandwidth / 8)  # binned, for speed
    z = (x[:, None] - (edges[1:] + edges[:-1]) / 2) / bandwidth
    kernel = np.exp(-np.minimum(z**2 / 2, 400))
    return kernel @ np.histogram(draws, edges)[0] / (len(draws) * bandwidth * np.sqrt(2 * np.pi))


def lettered(titles: Sequence[str]) -> list[str]:
    """`(a) …`, `(b) …`, and `(aa) …` after `(z) …`."""
    return [
        f"({string.ascii_lowercase[at % 26] * (1 + at // 26)}) {title}" for at, title in enumerate(titles)
    ]
