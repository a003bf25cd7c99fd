"""Each stratum's likelihood at nodes of its own, for the null model and for the alternative at each β."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ipcore.arrays import Floats, Ints
from ipcore.chain.arcsine import RIGHT_ANGLE
from ipcore.evidence.stratified.grid import shifted
from ipcore.evidence.stratified.strata import Strata
from ipcore.glm.likelihood import Likelihood
from ipcore.glm.optimise import penalised_peak

_NODES = 40
_DEPTH = 14  # nodes span the angles whose log-likelihood is within this of its top
_MOST_ZOOMS = 24
BETA_STEP = 0.15  # in arcsinh of half the distance from the fit, in standard errors
_BETA_REACH = (16, 32, 64, 128, 256)  # steps to either side; only separation needs more than the first


@dataclass(frozen=True, eq=False)
class Nodes:
    """Likelihoods at the midpoints of equal steps of the angle, which is along the last axis."""

    low: Floats
    step: Floats
    mass: Floats  # adding up to 1
    log_total: Floats  # of the likelihood, integrated over the Jeffreys prior

    @classmethod
    def of(cls, log_likelihood: Callable[[Floats], Floats], high: Floats) -> "Nodes":
        """Zoom in from the range (0, high) until the likelihood fills it."""
        low = np.zeros_like(high)
        for zoom in range(_MOST_ZOOMS):
            step = (high - low) / _NODES
            values = log_likelihood(low + step * (np.arange(_NODES) + 0.5))
            top = values.max(axis=-1, keepdims=True)
            near = values > top - _DEPTH
            first, last = (np.maximum(m.argmax(axis=-1)[..., None] - 1, 0) for m in (near, near[..., ::-1]))
            if (first + last).max() < _NODES / 4 or zoom == _MOST_ZOOMS - 1:
                break
            low, high = low + step * first, high - step * last
        mass = np.exp(values - top)
        total = mass.sum(axis=-1, keepdims=True)
        return cls(low, step, mass / total, (top + np.log(total * step / RIGHT_ANGLE + 1e-300))[..., 0])

    @property
    def angles(self) -> Floats:
        return self.low + self.step * (np.arange(_NODES) + 0.5)

    def on_grid(self, edges: Floats) -> Floats:
        """The mass between the edges, which are along the last axis."""
        place = ((edges - self.low) / np.maximum(self.step, 1e-300)).clip(0, _NODES - 1e-9)
        node = place.astype(np.int64)
        through, within = (np.take_along_axis(m, node, axis=-1) for m in (self.mass.cumsum(-1), self.mass))
        return np.maximum(np.diff(through - within * (node + 1 - place)), 0)

    def intervals(self, edges: Floats) -> Ints:
        """Of each node, on the grid of its stratum."""
        return np.array([np.searchsorted(e[1:-1], u) for e, u in zip(edges, self.angles, strict=True)])


def null_nodes(strata: Strata) -> Nodes:
    events, totals = (counts.sum(axis=1, keepdims=True) for counts in (strata.events, strata.totals))
    return Nodes.of(lambda u: _log_binomial(events, totals, u), np.full(events.shape, RIGHT_ANGLE))


def alternative_nodes(strata: Strata) -> tuple[Floats, Nodes]:
    """Values of β with the bounds between them; and nodes for strata × those values × the arm's angle."""
    stratum, arm = strata.cell
    design = np.column_stack([np.eye(len(strata))[stratum], arm * strata.contrast[stratum]])
    events, totals = strata.events[strata.cell], strata.totals[strata.cell]
    peak = penalised_peak(Likelihood(design, strata.link, events, totals - events))

    def at(steps: Floats) -> Floats:
        return peak.theta[-1] + 2 * np.sqrt(peak.covariance[-1, -1]) * np.sinh(BETA_STEP * steps)

    reach = []
    for sign in (-1, 1):
        beta = at(sign * np.array([0, *_BETA_REACH]))
        # An effect that large needs an angle near its end, which the Jeffreys prior makes unlikely.
        nodes = _arm_nodes(strata, beta)
        log_mass = nodes.log_total.max(axis=2).sum(axis=0) + np.minimum(
            strata.link.log_jeffreys(-np.abs(beta) - 1) + np.log(np.abs(beta) + 1), 0
        )
        reach.append(_BETA_REACH[min(np.sum(log_mass[1:] > log_mass.max() - _DEPTH), len(_BETA_REACH) - 1)])
    points = at(np.arange(-reach[0] - 0.5, reach[1] + 1, 0.5))
    return points, _arm_nodes(strata, points[1::2])


def _arm_nodes(strata: Strata, beta: Floats) -> Nodes:
    link, offsets = strata.link, strata.offsets(beta)[..., None]
    events, totals = (counts[:, None, :, None] for counts in (strata.events, strata.totals))

    def log_likelihood(u: Floats) -> Floats:
        eta = link.from_angle(np.maximum(u, 1e-150)) + offsets
        other = events[:, :, ::-1] * link.log_p(eta) + (totals - events)[:, :, ::-1] * link.log_q(eta)
        return _log_binomial(events, totals, u) + other

    return Nodes.of(log_likelihood, shifted(strata, np.array(RIGHT_ANGLE), -offsets))


def _log_binomial(events: Floats, totals: Floats, u: Floats) -> Floats:
    return 2 * events * np.log(np.sin(u) + 1e-300) + 2 * (totals - events) * np.log(np.abs(np.cos(u)))
