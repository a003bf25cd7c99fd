"""A chain, with what is known of its two posteriors before it runs."""

from dataclasses import dataclass

import numpy as np

from ipcore.arrays import Floats
from ipcore.chain.chain import Chain
from ipcore.chain.pair import Pair
from ipcore.evidence import envelope
from ipcore.evidence.anchor import Anchor, anchor_of
from ipcore.evidence.envelope import Envelope
from ipcore.evidence.importance import Importance, fit_importance
from ipcore.evidence.likelihood import Likelihood, product

_RIDGES, _HEAVY_RIDGES = 0.04, 0.12  # the shortfalls seen on separated tables; the second is the Cauchit's
_ENVELOPED = 5  # coefficients, below which counting tries is quick enough


@dataclass(frozen=True, eq=False)
class Problem:
    """Each tuple holds the null model's entry, then the alternative's."""

    chain: Chain
    importances: tuple[Importance, ...]
    posteriors: tuple[Floats, ...]  # rough draws, good enough to aim by
    anchors: tuple[Anchor, ...]
    envelopes: tuple[Envelope | None, ...]  # for the models whose link is bounded

    @classmethod
    def of(cls, pair: Pair, rng: np.random.Generator) -> "Problem":
        chain = Chain.of(pair)
        fits = [fit_importance(Likelihood.of(chain, which), rng) for which in (0, 1)]
        importances, posteriors = zip(*fits, strict=True)
        anchors = map(anchor_of, chain.models, (model.link for model in pair.models), posteriors)
        envelopes = (
            (
                Envelope.of(chain, which, posteriors[which], rng)
                if model.link.bounded and model.design.shape[1] >= _ENVELOPED
                else None
            )
            for which, model in enumerate(pair.models)
        )
        return cls(chain, importances, posteriors, tuple(anchors), tuple(envelopes))

    @property
    def uneven(self) -> bool:
        """Whether a few bases carry the sum, as they do when many patterns have risks near 0 or 1."""
        return any(anchor.tries > 1 for anchor in self.anchors)

    @property
    def unseen(self) -> float:
        """An allowance for the ridges that the guard misses, and for a sampled chance of validity."""
        pairs = zip(self.chain.pair.models, self.importances, strict=True)
        links = [model.link for model, importance in pairs if importance.guard and self.uneven]
        ridges = max((_RIDGES if link.has_moments else _HEAVY_RIDGES for link in links), default=0.0)
        return float(np.hypot(ridges, envelope.ALLOWANCE if any(self.envelopes) else 0.0))

    def angles(self, which: int, rows: np.ndarray, theta: Floats) -> Floats:
        """Rows × columns of θ."""
        return self.chain.pair.models[which].link.angle(product(self.chain.models[which].design[rows], theta))
