"""A chain, with what is known of its two posteriors before it runs."""

from dataclasses import dataclass

import numpy as np

from ipcore.arrays import Floats
from ipcore.chain.chain import Chain
from ipcore.chain.pair import Pair
from ipcore.evidence.anchor import Anchor, anchor_of
from ipcore.evidence.importance import Importance, fit_importance
from ipcore.evidence.likelihood import Likelihood, product


@dataclass(frozen=True, eq=False)
class Problem:
    """Each tuple holds the null model's entry, then the alternative's."""

    chain: Chain
    importances: tuple[Importance, ...]
    posteriors: tuple[Floats, ...]  # rough draws, good enough to aim by
    anchors: tuple[Anchor, ...]

    @classmethod
    def of(cls, pair: Pair, rng: np.random.Generator) -> "Problem":
        chain = Chain.of(pair)
        fits = [fit_importance(Likelihood.of(chain, which), rng) for which in (0, 1)]
        importances, posteriors = zip(*fits, strict=True)
        anchors = map(anchor_of, chain.models, (model.link for model in pair.models), posteriors)
        return cls(chain, importances, posteriors, tuple(anchors))

    @property
    def uneven(self) -> bool:
        """Whether a few bases carry the sum, as they do when many patterns have risks near 0 or 1."""
        return any(anchor.tries > 1 for anchor in self.anchors)

    @property
    def unseen(self) -> float:
        """An allowance for the ridges that the guard misses, where there are more than it has bases for."""
        pairs = zip(self.chain.pair.models, self.importances, strict=True)
        links = [model.link for model, importance in pairs if importance.guard and self.uneven]
        return max((0.04 if link.has_moments else 0.12 for link in links), default=0.0)

    def angles(self, which: int, rows: np.ndarray, theta: Floats) -> Floats:
        """Rows × columns of θ."""
        return self.chain.pair.models[which].link.angle(product(self.chain.models[which].design[rows], theta))
