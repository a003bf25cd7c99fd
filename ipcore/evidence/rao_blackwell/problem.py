"""A chain, with what is known of its two posteriors before it runs."""

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ipcore.chain.chain import Chain
from ipcore.chain.pair import Pair
from ipcore.core.arrays import Floats
from ipcore.core.workers import InlineExecutor, gather
from ipcore.evidence import tuning
from ipcore.evidence.importance import Anchor, Importance, anchor_of, fit_importance
from ipcore.evidence.likelihood import CompiledLikelihood, product
from ipcore.evidence.rao_blackwell.validity import Envelope
from ipcore.glm.far_rows import FarRows


@dataclass(frozen=True, eq=False)
class Problem:
    """A chain with the importance densities of its two models.

    Each tuple holds the null's entry, then the alternative's.
    """

    chain: Chain
    importances: tuple[Importance, ...]
    posteriors: tuple[Floats, ...]  # rough draws, good enough to aim by
    anchors: tuple[Anchor, ...]
    envelopes: tuple[Envelope | None, ...]  # for the models whose link is bounded
    far: tuple[FarRows, ...]

    @classmethod
    def of(
        cls,
        pair: Pair,
        rng: np.random.Generator,
        from_maximum: bool = False,
        executor: Executor | None = None,
    ) -> "Problem":
        """Fit both importance densities. `from_maximum` is as for `fit_importance`."""
        chain = Chain.of(pair)
        far = tuple(FarRows.of(model.design, pair.totals, pair.events.sum()) for model in pair.models)
        calls = [
            (CompiledLikelihood.of(chain, which), far[which], from_maximum, own)
            for which, own in enumerate(rng.spawn(2))
        ]
        fits = gather(executor or InlineExecutor(), fit_importance, calls)
        importances, posteriors = zip(*fits, strict=True)
        anchors = map(anchor_of, chain.models, (model.link for model in pair.models), posteriors, far)
        envelopes = (
            (
                Envelope.of(chain, which, posteriors[which], rng)
                if model.link.bounded and model.design.shape[1] >= tuning.ENVELOPE_FROM
                else None
            )
            for which, model in enumerate(pair.models)
        )
        return cls(chain, importances, posteriors, tuple(anchors), tuple(envelopes), far)

    @property
    def uneven(self) -> bool:
        """Whether a few bases carry the sum, as when a row is far or many have risks near 0 or 1."""
        return any(anchor.tries > 1 for anchor in self.anchors) or any(len(far.rows) for far in self.far)

    @property
    def expected(self) -> float:
        """Schwarz's approximation of the log Bayes factor, from the centres of the importance densities."""
        null, alternative = (
            each.likelihood(each.direct.mean[:, None])[0]
            - len(each.basis) / 2 * np.log(self.chain.pair.totals.sum())
            for each in self.importances
        )
        return float(np.nan_to_num(alternative - null, posinf=0, neginf=0))

    @property
    def unseen(self) -> float:
        """The allowance for biases that replicates cannot show.

        They come from ridges that the guard misses, and from a sampled c(z).
        """
        pairs = zip(self.chain.pair.models, self.importances, strict=True)
        links = [model.link for model, importance in pairs if importance.has_ridges and self.uneven]
        ridges = max(
            (
                tuning.RIDGE_ALLOWANCE if link.has_moments else tuning.CAUCHIT_RIDGE_ALLOWANCE
                for link in links
            ),
            default=0.0,
        )
        return float(np.hypot(ridges, tuning.VALIDITY_ALLOWANCE if any(self.envelopes) else 0.0))

    def angles(self, which: int, rows: np.ndarray, theta: Floats) -> Floats:
        """The angles arcsin √p of model `which` on these rows, as rows × columns of θ."""
        return self.chain.pair.models[which].link.angle(product(self.chain.models[which].design[rows], theta))
