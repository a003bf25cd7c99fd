"""The schemes that a table may be run by, each built when it is first asked for."""

import math
from dataclasses import replace

import numpy as np

from ipcore.chain.basis import draw_bases
from ipcore.evidence import tuning
from ipcore.evidence.rao_blackwell import choice
from ipcore.evidence.rao_blackwell.backward import backward_scheme
from ipcore.evidence.rao_blackwell.forward import forward_scheme, with_tailored_bases
from ipcore.evidence.rao_blackwell.guided import guided_scheme
from ipcore.evidence.rao_blackwell.lifted import lifted_scheme, worth_lifting
from ipcore.evidence.rao_blackwell.problem import Problem
from ipcore.evidence.rao_blackwell.scheme import Scheme

_ALL_PAIRED = 20_000  # transitions; a short chain has no samples to spare


class Candidates:
    def __init__(self, problem: Problem, may_smooth: bool, rng: np.random.Generator) -> None:
        self._problem, self._rng, chain = problem, rng, problem.chain
        self._backward = backward = backward_scheme(problem, rng) if may_smooth else None
        alternative = chain.models[1]
        sharpness = np.log(alternative.repeats[draw_bases(alternative, 32, rng)[0]]).sum(axis=1).mean() / 2
        reachable = bool(sharpness < tuning.OUT_OF_REACH)
        # The chains that share a basis, and the bases that are tailored for each state.
        if reachable and any(problem.envelopes):
            self._per_basis, self._tailored = 4, tuning.LOG_LINK_BASES
        elif chain.relaxation < tuning.QUICK_RELAXATION:
            self._per_basis, self._tailored = 16 if chain.bounded else 32, tuning.QUICK_BASES
        else:
            self._per_basis, self._tailored = 16 if chain.bounded else 64, 0.0
        self.traits = choice.Traits(
            reachable=reachable or self._tailored > 0,
            liftable=bool(worth_lifting(problem, rng)),
            guidable=self._tailored == 0,
            uneven=problem.uneven,
            smoothing=backward.allowances[backward.usual_view] if backward else math.inf,
            expected=problem.expected,
        )

    def named(self, name: str, lifted: bool = False) -> Scheme:
        problem, rng = self._problem, self._rng
        if name == choice.BACKWARD and self._backward:
            return self._backward
        scheme = self._free(self._per_basis, self._tailored)
        if lifted or name == choice.LIFTED:
            scheme = lifted_scheme(problem, scheme, rng)
        return guided_scheme(problem, scheme, rng) if name == choice.GUIDED else scheme

    def for_length(self, length: int) -> Scheme:
        """Free chains, few enough that each makes some dozens of the transitions."""
        per_basis = 2 ** int(np.log2(np.clip(length / 1024, 1, self._per_basis)))
        return self._free(per_basis, 0.0, paired=min(_ALL_PAIRED / length, 1))

    def cheapest(self) -> Scheme:
        """For when no scheme can afford its warm-up."""
        guided = self.named(choice.GUIDED, self.traits.liftable)
        small = replace(guided, groups=8, per_basis=16, burn_in=min(guided.burn_in, 100))
        return self._backward or min(self._free(4, 0.0), small, key=lambda scheme: scheme.warm_up_work)

    def _free(self, per_basis: int, tailored: float, paired: float = 0.0) -> Scheme:
        """At least this many bases are tailored for each state, and this share of the states is paired."""
        scheme = forward_scheme(self._problem, per_basis, keep=max(paired, tuning.SCREENED))
        if (
            tailored or self.traits.uneven
        ):  # the chain's own bases would miss the few that carry an uneven sum
            return with_tailored_bases(self._problem, scheme, self._rng, max(tailored, paired))
        return scheme
