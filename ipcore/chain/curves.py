"""Functions of x ≥ 0 as piecewise cubics, on knots that the bits of x point to.

A look-up costs a few cycles where exp, tan and log cost dozens. It also keeps the compiled loops
the same for every link and every training-sample size, which differ only in their tables.
"""

from collections.abc import Callable

import numpy as np

from ipcore.arrays import Floats
from ipcore.compiled import compiled

# (low, high, bits): x + 2^low runs up to 2^high, with 2^bits cubics to each doubling.
Grid = tuple[int, int, int]

_NODES = np.linspace(0, 1, 4)
_FROM_NODES = np.linalg.inv(np.vander(_NODES, increasing=True))


def tabulate(function: Callable[[Floats], Floats], grid: Grid) -> Floats:
    """The four coefficients of each cubic."""
    low, high, bits = grid
    octaves = 2.0 ** np.arange(low, high)[:, None, None]
    x = octaves * (1 + (np.arange(2**bits)[:, None] + _NODES) / 2**bits) - 2.0**low
    values = function(x.ravel()).reshape(-1, 4)
    coefficients = np.einsum("cn,in->ic", _FROM_NODES, values - values[:, :1])
    coefficients[:, 0] = values[:, 0]
    return np.ascontiguousarray(coefficients)


@compiled
def look_up(tables: Floats, which: int, x: float, grid: Grid) -> float:
    """Function number `which` at x. Past the end of the grid it takes the value in the last cubic."""
    low, high, bits = grid
    pattern = np.float64(x + np.int64((1023 + low) << 52).view(np.float64)).view(np.uint64)
    rest = np.uint64(52 - bits)
    # Unsigned indices spare the check for negative ones.
    i = min((pattern >> rest) - np.uint64((1023 + low) << bits), np.uint64(((high - low) << bits) - 1))
    t = np.int64(pattern & ((np.uint64(1) << rest) - np.uint64(1))) * (1.0 / (1 << (52 - bits)))
    j = np.uint64(which)
    return tables[j, i, 0] + t * (tables[j, i, 1] + t * (tables[j, i, 2] + t * tables[j, i, 3]))
