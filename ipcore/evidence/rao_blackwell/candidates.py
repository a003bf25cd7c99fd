"""The schemes that a table may be run by, each built when it is first asked for."""

import math
from dataclasses import replace

import numpy as np

from ipcore.chain.basis import draw_bases
from ipcore.evidence.rao_blackwell import choice
from ipcore.evidence.rao_blackwell.backward import backward_scheme
from ipcore.evidence.rao_blackwell.forward import forward_scheme, with_tailored_bases
from ipcore.evidence.rao_blackwell.guided import guided_scheme, usual_strength
from ipcore.evidence.rao_blackwell.lifted import lifted_scheme, worth_lifting
from ipcore.evidence.rao_blackwell.problem import Problem
from ipcore.evidence.rao_blackwell.scheme import Scheme

_QUICK = 2.5  # transitions to relax, below which a guide gained nothing
_OUT_OF_REACH = 14.0  # Σ log √N over a basis; beyond it, no free trial ever beat a guided one
_QUICK_BASES, _DEAR_BASES = 0.25, 4.0  # tailored for each state
_RETUNING = 0.15  # of a guide's strength
_SCREENED = 1 / 8  # of a free chain's training samples, so that pairing them costs about what the chain does
_ALL_PAIRED = 20_000  # transitions; a short chain has no samples to spare


class Candidates:
    def __init__(self, problem: Problem, may_smooth: bool, rng: np.random.Generator) -> None:
        self._problem, self._rng, chain = problem, rng, problem.chain
        self._backward = backward_scheme(problem, rng) if may_smooth else None
        alternative = chain.models[1]
        sharpness = np.log(alternative.repeats[draw_bases(alternative, 32, rng)[0]]).sum(axis=1).mean() / 2
        self.traits = choice.Traits(
            reachable=bool(sharpness < _OUT_OF_REACH),
            liftable=worth_lifting(problem, rng),
            quick=chain.relaxation < _QUICK,
            dear=any(problem.envelopes) and sharpness < _OUT_OF_REACH,
            uneven=problem.uneven,
            smoothing=self._backward.allowances[2] if self._backward else math.inf,
        )
        # Sharing a basis saves most where bases are dear, and costs most where they are the main noise.
        cheap_bases = chain.relaxation < 3 and alternative.design.shape[1] <= 12
        self._per_basis = 8 if self.traits.dear else 16 if chain.bounded or cheap_bases else 64

    def named(self, name: str, lifted: bool = False) -> Scheme:
        problem, rng = self._problem, self._rng
        if name == choice.BACKWARD and self._backward:
            return self._backward
        scheme = self._free(self._per_basis)
        if lifted or name == choice.LIFTED:
            scheme = lifted_scheme(problem, scheme, rng)
        if name == choice.TAILORED:
            return with_tailored_bases(
                problem, scheme, rng, _DEAR_BASES if self.traits.dear else _QUICK_BASES
            )
        if name in (choice.FREE, choice.LIFTED):
            return scheme
        change = {choice.STRONGER: _RETUNING, choice.WEAKER: -_RETUNING}.get(name, 0.0)
        return guided_scheme(problem, scheme, usual_strength(problem) + change, rng)

    def for_length(self, length: int) -> Scheme:
        """Free chains, few enough that each makes some dozens of the transitions."""
        per_basis = 2 ** int(np.log2(np.clip(length / 1024, 1, self._per_basis)))
        return self._free(per_basis, least=min(_ALL_PAIRED / length, 1))

    def cheapest(self) -> Scheme:
        """For when no scheme can afford its warm-up."""
        guided = self.named(choice.GUIDED, self.traits.liftable)
        small = replace(guided, groups=8, per_basis=16, burn_in=min(guided.burn_in, 100))
        return self._backward or min(self._free(4), small, key=lambda scheme: scheme.warm_up_work)

    def _free(self, per_basis: int, least: float = 0.0) -> Scheme:
        """Where a few bases carry the sum, the chain's own bases would miss them without a sign."""
        scheme = forward_scheme(self._problem, per_basis, keep=max(least, _SCREENED))
        return with_tailored_bases(self._problem, scheme, self._rng, least) if self.traits.uneven else scheme
