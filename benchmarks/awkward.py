"""Holds the default estimator against independent answers on awkward studies.

python -m benchmarks.awkward [--small 200] [--large 120] [--first 0] [--keep FILE]

Studies of up to four coefficients are compared with the ergodic average of `chain/reference.py`. Larger ones
are checked by simulation-based calibration: the hypothesis, θ and the outcomes are drawn from the priors, so
the answers must be calibrated. `--keep` stores the reference values, which take most of the time.
"""

import argparse
import json
import math
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import special

from benchmarks.awkward_studies import KINDS, Awkward, Stalled, awkward_study, ergodic_average, simulated
from ipcore.chain.pair import Pair
from ipcore.choices.effort import Effort
from ipcore.core.errors import InputError
from ipcore.core.runs import finish
from ipcore.core.workers import InlineExecutor
from ipcore.evidence.classical_check import classical_bound, discrepancies
from ipcore.evidence.estimate import estimate_bayes_factor
from ipcore.evidence.record import Evidence

EFFORT = Effort(draws=2000, priors=False, budget=0.2)
STEPS = 60  # of each reference chain; three times as many where too few draws came near the data
FEWEST_EFFECTIVE = 40  # draws of the reference, below which its own error cannot be believed

Known = tuple[float, float, float, str]  # a reference value, its error, its effective draws and its chain


@dataclass(frozen=True)
class Answer:
    study: str
    kind: str
    verdict: str = "refused"
    log_bayes_factor: float = math.nan
    error: float = math.nan
    method: str = ""
    seconds: float = 0.0
    discrepancies: tuple[float, float] = (0.0, 0.0)  # from the classical fit, over their limits
    known: Known | None = None
    slack: float = math.inf  # the estimate less the classical lower bound
    r_hat: float = 1.0
    effect: bool | None = None  # in a simulated study, whether H1 was true
    covered: bool | None = None  # and whether the 95% interval held the last coefficient

    def __str__(self) -> str:
        known = " against {:.2f} ± {:.2f}".format(*self.known) if self.known else ""
        return f"{self.study}: {self.verdict}, {self.log_bayes_factor:.2f} ± {self.error:.2f}{known}"

    @property
    def errors_off(self) -> float:
        assert self.known
        return (self.log_bayes_factor - self.known[0]) / math.hypot(self.error, self.known[1])

    @property
    def comparable(self) -> bool:
        return (
            self.verdict in ("reliable", "rough") and bool(self.known) and self.known[2] >= FEWEST_EFFECTIVE
        )


def _answer(study: Awkward, pair: Pair) -> tuple[Answer, Evidence | None]:
    started = time.perf_counter()
    try:
        found = finish(estimate_bayes_factor(pair, EFFORT, study.seed, InlineExecutor()))
    except InputError:
        return Answer(str(study), study.kind), None
    figures = found.verdict, found.log_bayes_factor, found.error, found.method, time.perf_counter() - started
    slack = found.log_bayes_factor - classical_bound(pair)
    apart = discrepancies(pair, found.posterior) if found.posterior else (0.0, 0.0)
    return Answer(str(study), study.kind, *figures, apart, slack=slack, r_hat=found.r_hat or 1.0), found


def reference_value(pair: Pair) -> Known:
    """Where the plain chain stalls or seldom reaches the data, the compiled one gives the same average."""
    with suppress(Stalled):
        for steps, enough in ((STEPS, 3 * FEWEST_EFFECTIVE), (3 * STEPS, FEWEST_EFFECTIVE)):
            if (found := ergodic_average(pair, steps))[2] >= enough:
                return (*found, "plain")
    effort = Effort("ergodic", 300_000 if pair.null.link.bounded else 3_000_000, draws=0)
    compiled = finish(estimate_bayes_factor(pair, effort, 0, InlineExecutor()))
    return compiled.log_bayes_factor, compiled.error, compiled.effective_samples or 0.0, "compiled"


def against_reference(seed: int, known: Known | None = None) -> Answer:
    study = awkward_study(seed)
    return replace(_answer(study, study.pair)[0], known=known or reference_value(study.pair))


def against_truth(seed: int) -> Answer:
    study = awkward_study(seed, large=True)
    pair, theta = simulated(study)
    answer, found = _answer(study, pair)
    if theta is None or not (found and found.posterior):
        return replace(answer, effect=theta is not None)
    low, high = np.quantile(found.posterior.alternative[:, -1], [0.025, 0.975])
    return replace(answer, effect=True, covered=bool(low <= theta[-1] <= high))


def report_small(answers: list[Answer]) -> None:
    print(f"{'Kind':30} Studies  Reliable  Rough  Compared  Within 2  Largest")
    for kind in (*KINDS, "all"):
        own = [answer for answer in answers if kind in (answer.kind, "all")]
        off = np.abs([answer.errors_off for answer in own if answer.comparable])
        verdicts = Counter(answer.verdict for answer in own)
        counts = len(own), verdicts["reliable"], verdicts["rough"], len(off), (off <= 2).sum()
        print(f"{kind:30}", *(f"{count:8}" for count in counts), f"{off.max(initial=0):8.1f}")
    print("References:", dict(Counter(answer.known[3] for answer in answers if answer.comparable)))
    for answer in answers:
        if answer.comparable and abs(answer.errors_off) > 3:
            print(f"{answer.errors_off:.1f} errors off: {answer}")


def report_large(answers: list[Answer]) -> None:
    print(dict(Counter(answer.verdict for answer in answers)))
    quoted = [answer for answer in answers if answer.verdict in ("reliable", "rough")]
    effect = np.array([answer.effect for answer in quoted])
    p = special.expit([answer.log_bayes_factor for answer in quoted])
    for low, high in ((0, 0.2), (0.2, 0.5), (0.5, 0.9), (0.9, 1.01)):
        within = (low <= p) & (p < high)
        expected, spread = p[within].sum(), np.sqrt((p * (1 - p))[within].sum())
        print(
            f"P from {low} to {min(high, 1)}: {within.sum()} studies, {effect[within].sum()} with an effect, "
            f"{expected:.1f} ± {spread:.1f} expected"
        )
    print(f"The least probability given to a true hypothesis: {np.where(effect, p, 1 - p).min():.3f}")
    covered = [answer.covered for answer in quoted if answer.covered is not None]
    print(f"95% intervals that held the true coefficient: {sum(covered)} of {len(covered)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, usual in (("--small", 200), ("--large", 120), ("--first", 0)):
        parser.add_argument(name, type=int, default=usual)
    parser.add_argument("--keep", type=Path)
    asked = parser.parse_args()
    kept = json.loads(asked.keep.read_text()) if asked.keep and asked.keep.exists() else {}
    seeds = range(asked.first, asked.first + asked.small)
    with ProcessPoolExecutor() as pool:
        small = list(pool.map(against_reference, seeds, [kept.get(str(seed)) for seed in seeds]))
        if asked.keep:
            kept |= {str(seed): answer.known for seed, answer in zip(seeds, small, strict=True)}
            asked.keep.write_text(json.dumps(kept))
        report_small(small)
        large = list(pool.map(against_truth, range(asked.first, asked.first + asked.large)))
    if large:
        report_large(large)
    answers = small + large
    for answer in answers:
        if answer.verdict != "reliable":
            print(answer)
    reliable = [answer for answer in answers if answer.verdict == "reliable"]
    nearest = np.max([answer.discrepancies for answer in reliable], axis=0)
    r_hats = np.array([answer.r_hat for answer in reliable])
    print(f"R-hat above 1.01: {(r_hats > 1.01).sum()} of {len(r_hats)}, and at most {r_hats.max():.3f}")
    extreme = [answer.slack for answer in reliable if answer.log_bayes_factor - answer.slack > 0]
    print(
        f"The least slack of the classical bound, in the {len(extreme)} studies where it is above 0: "
        f"{min(extreme, default=math.nan):.1f}"
    )
    print("Nearest to the classical check's limits: deviance {:.2f}, distance {:.2f}".format(*nearest))
    print(dict(Counter(answer.method for answer in answers)), f"{sum(a.seconds for a in answers):.0f} s")


if __name__ == "__main__":
    main()
