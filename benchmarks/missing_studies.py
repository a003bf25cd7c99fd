"""Simulated studies whose values are missing at random, with the true log odds ratio of what is tested."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from ipcore.core.arrays import Floats, Mask


class Simulated(NamedTuple):
    complete: pd.DataFrame  # the outcome is `y`
    gaps: dict[str, Mask]
    options: dict[str, Any]  # of the test; its last tested coefficient is the effect

    @property
    def observed(self) -> pd.DataFrame:
        return self.complete.assign(**{name: self.complete[name].mask(at) for name, at in self.gaps.items()})


def _coins(rng: np.random.Generator, log_odds: Floats) -> Mask:
    return rng.random(len(log_odds)) < expit(log_odds)


def _study(gaps: dict[str, Mask], options: dict[str, Any] | None = None, **columns: Any) -> Simulated:
    frame = pd.DataFrame({name: own * 1 if own.dtype == bool else own for name, own in columns.items()})
    return Simulated(frame, gaps, {"outcome": "y", "test": "x", "adjust": ["c"]} | (options or {}))


def _unevenly(rng: np.random.Generator, x: Mask, y: Mask) -> Mask:
    """About 40% are missing, and exposed cases least often, which biases the complete cases."""
    return _coins(rng, -0.2 + 0.4 * y - 1.5 * x * y)


def exposure(rng: np.random.Generator, n: int, effect: float) -> Simulated:
    """The exposure is missing according to the outcome and a confounder."""
    c = rng.normal(size=n)
    x = _coins(rng, 0.9 * c - 0.3)
    y = _coins(rng, effect * x + 0.6 * c - 0.8)
    return _study({"x": _coins(rng, -0.8 + y + c * (1 - 2 * y))}, y=y, x=x, c=c)


def confounder(rng: np.random.Generator, n: int, effect: float) -> Simulated:
    """A measured confounder is missing according to the exposure and the outcome."""
    c = rng.normal(size=n)
    x = _coins(rng, 0.9 * c - 0.3)
    y = _coins(rng, effect * x + 0.9 * c - 0.8)
    return _study({"c": _unevenly(rng, x, y)}, y=y, x=x, c=c)


def skewed(rng: np.random.Generator, n: int, effect: float) -> Simulated:
    """Likewise for a skewed one, whose relation to a second confounder is not linear."""
    a = rng.normal(size=n)
    c = np.exp(0.4 * a + 0.6 * rng.normal(size=n)) - 1.3
    x = _coins(rng, 0.9 * c - 0.3)
    y = _coins(rng, effect * x + 0.9 * c + 0.3 * a - 0.8)
    return _study({"c": _unevenly(rng, x, y)}, {"adjust": ["a", "c"]}, y=y, x=x, c=c, a=a)


def factor(rng: np.random.Generator, n: int, effect: float, levels: int = 3) -> Simulated:
    """Likewise for a confounder that is a factor."""
    c = rng.integers(0, levels, n)
    x = _coins(rng, np.take([-1.0, 0.8, 0.0], c))
    y = _coins(rng, effect * x + np.take([-1.4, 0.2, -0.4], c))
    return _study({"c": _unevenly(rng, x, y)}, y=y, x=x, c=np.take(list("abc"), c))


def collinear(rng: np.random.Generator, n: int, effect: float) -> Simulated:
    """Two confounders, correlated at 0.99, are mostly missing together."""
    study = confounder(rng, n, effect)
    c, gaps = study.complete["c"], study.gaps["c"]
    return Simulated(
        study.complete.assign(d=c + 0.14 * rng.normal(size=n)),
        {name: gaps | (rng.random(n) < 0.03) for name in "cd"},
        study.options | {"adjust": ["c", "d"]},
    )


def interaction(rng: np.random.Generator, n: int, effect: float) -> Simulated:
    """A measured effect modifier is missing, and its interaction is tested."""
    c = rng.normal(size=n)
    x = _coins(rng, 0.5 * c)
    y = _coins(rng, 0.4 * x + 0.3 * c + effect * x * c - 0.8)
    return _study({"c": _unevenly(rng, x, y)}, {"test": "x:c", "adjust": ["x", "c"]}, y=y, x=x, c=c)


def spline(rng: np.random.Generator, n: int, effect: float) -> Simulated:
    """A missing confounder has a U-shaped relation to both the exposure and the outcome."""
    a = rng.normal(size=n)
    c = 0.5 * a + 0.87 * rng.normal(size=n)
    x = _coins(rng, 1.2 * np.hypot(c, 0.7) - 1.5)
    y = _coins(rng, effect * x + 1.5 * np.hypot(c, 0.7) + 0.3 * a - 2.4)
    return _study({"c": _unevenly(rng, x, y)}, {"spline": "c", "adjust": ["a", "c"]}, y=y, x=x, c=c, a=a)


def mostly_missing(rng: np.random.Generator, n: int, effect: float) -> Simulated:
    """A measured exposure is missing for 70%, according to the outcome."""
    c = rng.normal(size=n)
    x = 0.5 * c + rng.normal(size=n)
    y = _coins(rng, effect * x + 0.6 * c - 0.8)
    return _study({"x": _coins(rng, 1.2 - y)}, y=y, x=x, c=c)


SCENARIOS: dict[str, Callable[[np.random.Generator, int, float], Simulated]] = {
    "exposure": exposure,
    "confounder": confounder,
    "skewed": skewed,
    "factor": factor,
    "collinear": collinear,
    "interaction": interaction,
    "spline": spline,
    "mostly-missing": mostly_missing,
}
