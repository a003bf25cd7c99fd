"""Link functions. Each works with log p and log(1 - p), which keep their digits where p rounds to 0 or 1."""

from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from ipcore.core.arrays import Floats


@dataclass(frozen=True)
class Link:
    """A link function η = g(p). Its functions take and return arrays."""

    name: str
    log_p: Callable[[Floats], Floats]
    log_q: Callable[[Floats], Floats]  # log(1 - p)
    log_slope: Callable[[Floats], Floats]  # log dp/dη
    eta: Callable[[Floats, Floats], Floats]  # g, from p and 1 - p
    label: str  # as it stands before the word "link"
    description: str  # for a user who has to choose
    ratio: str | None = None  # what exp(coefficient) is, if it is anything
    scale: str | None = None  # what η is, if it has a name of its own
    bounded: bool = False  # only η < 0 is allowed
    has_moments: bool = True  # the priors have a mean and an SD

    def __reduce__(self) -> tuple[Callable[[str], "Link"], tuple[str]]:
        return link_named, (self.name,)  # lambdas do not pickle, and executors may need to

    def scores(self, eta: Floats) -> tuple[Floats, Floats]:
        """d log p / dη, and −d log(1 − p) / dη."""
        slope = self.log_slope(eta)
        return np.exp(slope - self.log_p(eta)), np.exp(slope - self.log_q(eta))

    def angle(self, eta: Floats) -> Floats:
        """The angle u = arcsin √p of the risk at η."""
        return np.arctan2(np.exp(self.log_p(eta) / 2), np.exp(self.log_q(eta) / 2))

    def from_angle(self, u: Floats) -> Floats:
        """The η at which the risk is sin² u."""
        return self.eta(np.sin(u) ** 2, np.cos(u) ** 2)

    def log_jeffreys(self, eta: Floats) -> Floats:
        """log j(η): the density of η when p is Beta(½, ½)."""
        return self.log_slope(eta) - (self.log_p(eta) + self.log_q(eta)) / 2 - np.log(np.pi)


def _log(p: Floats, q: Floats) -> Floats:
    """log p, from whichever of p and q = 1 - p has more digits."""
    return np.where(p < 0.5, np.log(np.maximum(p, 1e-300)), np.log1p(-np.minimum(q, 0.5)))


def _log_expit(eta: Floats) -> Floats:
    # Several times quicker than scipy's, because NumPy's exp and log1p are vectorised.
    return np.minimum(eta, 0) - np.log1p(np.exp(-np.abs(eta)))


def _hazard(eta: Floats) -> Floats:
    return np.exp(np.clip(eta, -600, 600))


def _log_cauchy(eta: Floats) -> Floats:
    return np.log(np.arctan2(1, -eta) / np.pi)


def _special() -> ModuleType:
    from scipy import special  # not sooner, because `ipcore --help` reads the links

    return special


# A new link goes last, since seeds depend on the order.
_LINKS = (
    Link(
        "logit",
        log_p=_log_expit,
        log_q=lambda eta: _log_expit(-eta),
        log_slope=lambda eta: 2 * _log_expit(eta) - eta,
        eta=lambda p, q: _log(p, q) - _log(q, p),
        label="logit",
        description="Logistic regression: an S-shaped curve. Effects are odds ratios.",
        ratio="odds ratio",
        scale="log odds",
    ),
    Link(
        "probit",
        log_p=lambda eta: _special().log_ndtr(eta),
        log_q=lambda eta: _special().log_ndtr(-eta),
        log_slope=lambda eta: -(eta**2 + np.log(2 * np.pi)) / 2,
        eta=lambda p, q: np.sign(q - p) * _special().ndtri(np.minimum(p, q)),
        label="probit",
        description="Nearly the logit's curve, with thinner tails.",
    ),
    Link(
        "cloglog",
        log_p=lambda eta: np.where(eta < -40, eta, np.log(-np.expm1(-_hazard(eta)))),
        log_q=lambda eta: -_hazard(eta),
        log_slope=lambda eta: eta - _hazard(eta),
        eta=lambda p, q: np.log(-_log(q, p)),
        label="complementary log-log",
        description="The risk nears 1 faster than it leaves 0. Effects are hazard ratios.",
        ratio="hazard ratio",
        scale="log hazard",
    ),
    Link(
        "cauchit",
        log_p=_log_cauchy,
        log_q=lambda eta: _log_cauchy(-eta),
        log_slope=lambda eta: -np.log(np.pi) - 2 * np.log(np.hypot(1, eta)),
        eta=lambda p, q: np.sign(p - q) / np.tan(np.pi * np.minimum(p, q)),
        label="Cauchit",
        description="Heavy tails: the risk nears 0 and 1 slowly.",
        has_moments=False,
    ),
    Link(
        "log",
        log_p=lambda eta: np.minimum(eta, 0),
        log_q=lambda eta: np.log(-np.expm1(np.minimum(eta, -1e-300))),
        log_slope=lambda eta: np.minimum(eta, 0),
        eta=_log,
        label="log",
        description="The risk grows by a constant factor, up to 1. Effects are risk ratios.",
        ratio="risk ratio",
        scale="log risk",
        bounded=True,
    ),
)


LINKS = {link.name: link for link in _LINKS}


def link_named(name: str) -> Link:
    return LINKS[name]
