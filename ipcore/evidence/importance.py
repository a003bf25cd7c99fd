"""An importance density for one model's posterior.

It mixes two Student t's, which start from a penalised fit and adapt. One is on θ. The other is on the log
odds of one basis, where the posterior has exponential tails under every link, even with separation; it keeps
the weights bounded.

Where the posterior has a shape that two t's cannot follow, fixed densities, the *guards*, make a part of the
draws: a t for each scale that a far row gives, and `Ridges` under separation.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from ipcore.chain.basis import draw_tilted_bases
from ipcore.chain.packed import PackedModel, with_shares
from ipcore.core.arrays import Floats, Ints
from ipcore.evidence import tuning
from ipcore.evidence.likelihood import CompiledLikelihood, log_jeffreys, product
from ipcore.evidence.weights import effective_size, log_sum_rows, normalised, resampled
from ipcore.glm.far_rows import FarRows
from ipcore.glm.likelihood import Peak, maximum, penalised_peak
from ipcore.glm.links import Link

_LOOSE = 2.5  # the width, in log odds, of a pattern's central 68%
_BASES = 48
_LARGEST_LOG_ODDS = 32  # the second t is truncated here, before θ loses its digits


class Anchor(NamedTuple):
    """Where a posterior lies, pattern by pattern.

    Training samples are scored by the density that they give to it.
    """

    angle: Floats
    log_j: Floats  # of the posterior mean of j(η)
    tries: int  # candidates for each row of a basis; 1 where bases differ too little to choose among them


def anchor_of(model: PackedModel, link: Link, posterior: Floats, far: FarRows) -> Anchor:
    """The anchor of posterior draws, which are coefficients × draws."""
    patterns, k = model.design.shape
    eta = product(model.design, posterior[:, : max(8, 200_000 // patterns)])
    risk = np.exp(link.log_p(eta)).mean(axis=1)
    j = np.exp(link.log_jeffreys(eta)).mean(axis=1) + 1e-20
    # A far row's j is large in a small part of the posterior, which these few draws may miss. With this
    # floor, j × the row's distance, and so its chance of being chosen for a basis, is at least typical.
    j[far.rows] = np.maximum(j[far.rows], np.median(j) / far.distance[far.rows])
    shares = np.diff(model.cumulative, prepend=0)
    unevenness = (shares * j**2).sum() / (shares * j).sum() ** 2
    # Under a bounded link a small determinant is made up for by a small chance of validity.
    alike = unevenness < 1.5 or patterns <= 2 * k or link.bounded
    tries = 1 if alike else int(min(3 * unevenness, 100))
    return Anchor(np.arcsin(np.sqrt(np.minimum(risk, 1))), np.log(j), tries)


def favoured_bases(
    model: PackedModel, anchor: Anchor, far: FarRows, count: int, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """Draw bases that give the posterior much density.

    Returns their rows, and log(|det X_S| × an importance weight).

    Far rows are put into about half of them. The weight for that is exact only if no row is passed over.
    """
    shares, k = np.diff(model.cumulative, prepend=0), model.design.shape[1]
    boost = np.ones(len(shares))
    if len(far.rows):
        boost[far.rows] = max(1 / (2 * k * shares[far.rows].sum()), 1)
        model = with_shares(model, shares * boost)
    appeal = np.exp(anchor.log_j)
    appeal[far.rows] = np.median(appeal)
    rows, _, log_dets, log_weights = draw_tilted_bases(model, appeal, anchor.tries, count, rng)
    return rows, log_dets + log_weights - np.log(boost[rows]).sum(axis=1)


def has_ridges(likelihood: CompiledLikelihood, posterior: Floats) -> bool:
    """Whether separation leaves the posterior wide in more directions than one basis can describe."""
    link, design = likelihood.link, likelihood.design
    eta = product(design, posterior[:, : max(16, 200_000 // len(design))])
    low, high = np.quantile(link.log_p(eta) - link.log_q(eta), [0.16, 0.84], axis=1)
    loose = high - low > _LOOSE
    firm = design[~loose]
    free = linalg.null_space(product(firm.T, firm), rcond=1e-10)
    images = product(design[loose], free)
    images = images[np.linalg.norm(images, axis=1) > 1e-6]
    directions = images / np.einsum("pj,j->p", images, np.sqrt(np.arange(2, 2 + free.shape[1])))[:, None]
    return len(np.unique(directions.round(4), axis=0)) > free.shape[1]


@dataclass(frozen=True, eq=False)
class Ridges:
    """A mixture of the Jeffreys posteriors of several bases.

    With separated data the posterior runs out along ridges, on each of which a few rows keep a middling risk.
    No single t covers them all, and under the Cauchit link they hold much of the mass.
    """

    link: Link
    design: Floats  # the rows that some basis uses
    shapes: Floats  # 2 × rows: of their beta posteriors
    bases: Ints  # of rows of `design`

    @classmethod
    def of(cls, likelihood: CompiledLikelihood, rows: Ints) -> "Ridges":
        """The mixture over the distinct bases in `rows`, each line of which lists one basis's rows."""
        bases = np.unique(np.sort(likelihood.group[rows], axis=1), axis=0)
        used, position = np.unique(bases, return_inverse=True)
        events = likelihood.events[used]
        shapes = np.stack([events, likelihood.totals[used] - events]) + 0.5
        return cls(likelihood.link, likelihood.design[used], shapes, position.reshape(bases.shape))

    @property
    def cost(self) -> float:
        return 40.0 * len(self.design) + 2 * self.bases.size

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw θ, as coefficients × draws: pick a basis, then each risk from Beta(y + ½, n - y + ½)."""
        chosen = rng.integers(len(self.bases), size=count)
        gammas = rng.standard_gamma(self.shapes[:, self.bases[chosen]]) + 1e-30
        eta = self.link.eta(*(gammas / gammas.sum(axis=0)))
        return np.einsum("nki,ni->kn", np.linalg.inv(self.design[self.bases])[chosen], eta)

    def log_density(self, theta: Floats) -> Floats:
        """The log density at each column of θ: the mean over the bases X of |det X| Π Beta(p) dp/dη."""
        link, eta, (a, b) = self.link, product(self.design, theta), self.shapes[..., None]
        rows = (
            (a - 1) * link.log_p(eta) + (b - 1) * link.log_q(eta) + link.log_slope(eta) - special.betaln(a, b)
        )
        log_dets = np.linalg.slogdet(self.design[self.bases])[1] - np.log(len(self.bases))
        return log_sum_rows(log_dets[:, None] + sum(rows[row] for row in self.bases.T))


@dataclass(frozen=True, eq=False)
class StudentT:
    """A multivariate Student t. Its points are the columns of an array of coefficients × draws."""

    mean: Floats
    root: Floats  # of the scale matrix
    freedom: float

    @classmethod
    def at(cls, peak: Peak) -> "StudentT":
        """The t with a fit's centre and covariance."""
        return cls(peak.theta, np.linalg.cholesky(peak.covariance), 6 + len(peak.theta))

    @property
    def cost(self) -> float:
        """The work of one evaluation."""
        return 30 + len(self.mean) * (3 + len(self.mean) / 4)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        normal = product(self.root, rng.standard_normal((len(self.mean), count)))
        return self.mean[:, None] + normal * np.sqrt(self.freedom / rng.chisquare(self.freedom, count))

    def distance(self, x: Floats) -> Floats:
        """The squared Mahalanobis distance of each column of x from the mean."""
        return np.square(product(np.linalg.inv(self.root), x - self.mean[:, None])).sum(axis=0)

    def log_density(self, x: Floats) -> Floats:
        """The log density at each column of x."""
        k, freedom = len(self.mean), self.freedom
        constant = special.gammaln((freedom + k) / 2) - special.gammaln(freedom / 2)
        constant -= k / 2 * np.log(freedom * np.pi) + np.log(np.diag(self.root)).sum()
        return constant - (freedom + k) / 2 * np.log1p(self.distance(x) / freedom)

    def fitted(self, x: Floats, weights: Floats) -> "StudentT":
        """The t refitted to weighted columns of x by a few EM steps.

        The fewer points carry the weight, the less it moves.
        """
        k, fit = len(self.mean), self
        trust = 1 / (1 + 2 * k * np.square(weights).sum())
        for _ in range(3):
            pull = weights * (self.freedom + k) / (self.freedom + fit.distance(x))
            mean = np.einsum("kn,n->k", x, pull) / pull.sum()
            centred = x - mean[:, None]
            scale = 1.1 * trust * product(centred * pull, centred.T) + (1 - trust) * self.root @ self.root.T
            fit = StudentT(trust * mean + (1 - trust) * self.mean, np.linalg.cholesky(scale), self.freedom)
        return fit


@dataclass(frozen=True, eq=False)
class Importance:
    """The importance density ψ of one model's θ."""

    likelihood: CompiledLikelihood
    basis: Floats  # the rows whose log odds are the second coordinates
    direct: StudentT
    on_odds: StudentT
    share: float  # of the draws that `on_odds` makes
    guards: tuple[StudentT | Ridges, ...] = ()
    guard_shares: tuple[float, ...] = ()  # of all the draws

    @property
    def cost(self) -> float:
        """The work of one draw."""
        return self.likelihood.cost + 100 + 60 * len(self.basis) + sum(guard.cost for guard in self.guards)

    @property
    def has_ridges(self) -> bool:
        return any(isinstance(guard, Ridges) for guard in self.guards)

    def guarded_by(self, guards: Sequence[StudentT | Ridges]) -> "Importance":
        """The density with these guards added. Together they get as many draws as the guards that it has."""
        shares = np.array([*self.guard_shares, *[tuning.GUARD_SHARE / len(guards)] * len(guards)])
        return replace(
            self,
            guards=(*self.guards, *guards),
            guard_shares=tuple(tuning.GUARD_SHARE * shares / shares.sum()),
        )

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Draw θ, as coefficients × draws. Also returns log f(y | θ) - log ψ(θ) for each draw."""
        theta = self.direct.draw(count, rng)
        chosen = rng.random(count) < self.share
        odds = self.on_odds.draw(int(chosen.sum()), rng)
        within = np.clip(odds, -_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS)
        eta = self.likelihood.link.eta(special.expit(within), special.expit(-within))
        theta[:, chosen] = product(np.linalg.inv(self.basis), eta)
        truncated = np.zeros(count, bool)
        truncated[chosen] = (within != odds).any(axis=0)
        if self.guards:
            source = np.searchsorted(np.cumsum(self.guard_shares), rng.random(count))
            for at, guard in enumerate(self.guards):
                chosen = source == at
                theta[:, chosen], truncated[chosen] = guard.draw(int(chosen.sum()), rng), False
        return theta, np.where(truncated, -np.inf, self.likelihood(theta) - self.log_density(theta))

    def log_density(self, theta: Floats) -> Floats:
        """log ψ(θ) at each column of θ."""
        plain = np.logaddexp(*self._parts(theta)[1:])
        if not self.guards:
            return plain
        parts = np.array([plain, *(guard.log_density(theta) for guard in self.guards)])
        return log_sum_rows(parts + np.log([1 - tuning.GUARD_SHARE, *self.guard_shares])[:, None])

    def _parts(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        """The basis's log odds at θ, and the log of each t's term in the mixture's density of θ."""
        odds, log_slopes = self.likelihood.log_odds(product(self.basis, theta))
        jacobian = log_slopes + np.linalg.slogdet(self.basis)[1]
        direct = np.log1p(-self.share) + self.direct.log_density(theta)
        on_odds = np.log(self.share) + self.on_odds.log_density(odds) + jacobian
        return odds, direct, np.where(np.abs(odds).max(axis=0) <= _LARGEST_LOG_ODDS, on_odds, -np.inf)

    def adapted(self, theta: Floats, log_weight: Floats) -> "Importance":
        """The density refitted to weighted draws (population Monte Carlo).

        Very uneven weights are tempered first.
        """
        theta, log_weight = theta[:, np.isfinite(log_weight)], log_weight[np.isfinite(log_weight)]
        power = 1.0
        while power > 0.01 and effective_size(power * log_weight) < len(log_weight) / 20:
            power *= 0.7
        weights = normalised(power * log_weight)
        odds, direct, on_odds = self._parts(theta)
        share = float(np.clip((weights * special.expit(on_odds - direct)).sum(), 0.15, 0.85))
        return replace(
            self,
            direct=self.direct.fitted(theta, weights),
            on_odds=self.on_odds.fitted(odds, weights),
            share=share,
            guard_shares=self._adapted_guard_shares(theta, weights),
        )

    def _adapted_guard_shares(self, theta: Floats, weights: Floats) -> tuple[float, ...]:
        """Half of the guards' draws go in equal shares, and half by the posterior mass that each covers."""
        if not self.guards:
            return ()
        best = np.argmax([guard.log_density(theta) for guard in self.guards], axis=0)
        return tuple(
            tuning.GUARD_SHARE * (np.bincount(best, weights, len(self.guards)) + 1 / len(self.guards)) / 2
        )


def fit_importance(
    likelihood: CompiledLikelihood, far: FarRows, from_maximum: bool, rng: np.random.Generator
) -> tuple[Importance, Floats]:
    """Fit the importance density of a model. Also returns rough posterior draws, as coefficients × draws.

    The integral prior is not known yet, so `_StandIn` takes its place. `from_maximum` adds a start at the
    maximum of the likelihood, for a run whose first try missed it.
    """
    count = int(np.clip(1e8 / likelihood.cost, 100, 600 + 150 * likelihood.design.shape[1]))
    peaks = _peaks(likelihood, far, from_maximum)
    importance = _from_peak(likelihood, max(peaks, key=partial(_log_laplace, likelihood)))
    if peaks[1:]:
        importance = importance.guarded_by([StudentT.at(peak) for peak in peaks])
    posterior = np.tile(importance.direct.mean[:, None], 2)
    best = -1.0, importance, posterior
    for _ in range(8):
        theta, log_weight = importance.draw(count, rng)
        log_weight += _StandIn.near(likelihood, posterior, far, rng).log_density(theta)
        size = effective_size(log_weight)
        if size == 0:
            break
        posterior = resampled(theta, log_weight, 256, rng)
        best = max(best, (size, importance, posterior), key=lambda entry: entry[0])
        if size > 0.65 * count or (size > 0.25 * count and size < best[0]):
            break
        importance = importance.adapted(theta, log_weight)
    _, importance, posterior = best
    if has_ridges(likelihood, posterior):
        guard = Ridges.of(likelihood, _StandIn.near(likelihood, posterior, far, rng).rows)
        importance = importance.guarded_by([guard])
    return importance, posterior


def _peaks(likelihood: CompiledLikelihood, far: FarRows, from_maximum: bool) -> list[Peak]:
    """A penalised fit for each scale of the posterior. With no far row there is one."""
    plain, to_user = likelihood.at_one_point, likelihood.model.to_user
    peaks = [penalised_peak(plain)]
    for design in far.moved_in()[1:]:
        # On a scale of its own, since moving a row in can leave the whitened columns nearly collinear.
        orthogonal, triangle = np.linalg.qr(product(design[likelihood.patterns], to_user))
        peak, back = penalised_peak(replace(plain, design=orthogonal)), np.linalg.inv(triangle)
        peaks.append(Peak(back @ peak.theta, back @ peak.covariance @ back.T))
    if from_maximum or len(far.rows):  # a separated group's coefficient may take up a far row, at any slope
        peaks.append(penalised_peak(plain, start=maximum(plain)))
    return peaks


def _log_laplace(likelihood: CompiledLikelihood, peak: Peak) -> float:
    """The log of the likelihood's mass around a peak, up to a constant."""
    return likelihood.at_one_point(peak.theta) + np.linalg.slogdet(peak.covariance)[1] / 2


@dataclass(frozen=True, eq=False)
class _StandIn:
    """A rough integral prior, up to a constant: a mixture of the Jeffreys priors of a few bases."""

    likelihood: CompiledLikelihood
    rows: Ints
    log_weights: Floats

    @classmethod
    def near(
        cls, likelihood: CompiledLikelihood, posterior: Floats, far: FarRows, rng: np.random.Generator
    ) -> "_StandIn":
        anchor = anchor_of(likelihood.model, likelihood.link, posterior, far)
        return cls(likelihood, *favoured_bases(likelihood.model, anchor, far, _BASES, rng))

    def log_density(self, theta: Floats) -> Floats:
        """The log density, up to a constant, at each column of θ."""
        distinct, position = np.unique(self.rows, return_inverse=True)
        log_j = log_jeffreys(self.likelihood.model, distinct, np.ascontiguousarray(theta))
        return log_sum_rows(
            self.log_weights[:, None] + sum(log_j[row] for row in position.reshape(self.rows.shape).T)
        )


def _from_peak(likelihood: CompiledLikelihood, peak: Peak) -> Importance:
    """The importance density that starts at a fit."""
    link, design, direct = likelihood.link, likelihood.design, StudentT.at(peak)
    k, leverage = design.shape[1], likelihood.at_one_point.leverage(peak.theta)
    # The rows that the data pin down best, so that a separated group gets no more than it needs.
    spread = product(design, direct.root)
    scaled = spread * (np.sqrt(leverage + 1e-12) / np.linalg.norm(spread, axis=1))[:, None]
    rows = linalg.qr(scaled.T, mode="r", pivoting=True)[1][:k]
    eta = np.einsum("pk,k->p", design[rows], peak.theta)
    stretch = np.exp(link.log_slope(eta) - link.log_p(eta) - link.log_q(eta))
    odds_root = stretch[:, None] * spread[rows]
    on_odds = StudentT(
        link.log_p(eta) - link.log_q(eta), np.linalg.cholesky(odds_root @ odds_root.T), 4 + k / 4
    )
    return Importance(likelihood, design[rows], direct, on_odds, 0.25)
