"""The engine against the baseline on the paper's two examples, and its growth with the chain length.

python -m benchmarks.speed [--repeats N]
"""

import argparse
import json
import subprocess
import sys
import time

import numpy as np
from scipy import special

from benchmarks import baseline
from benchmarks.tables import SAMPLE, sample_pair
from ipcore.chain.chain import Chain
from ipcore.chain.pair import Pair
from ipcore.choices.effort import Effort
from ipcore.core.runs import finish
from ipcore.evidence.estimate import estimate_bayes_factor

LENGTH = 10_000
BREAST = "--events deaths --total total --test receptor --adjust stage"
# Each baseline run takes many seconds, so its SD is the one in the paper's tables, from 50 and 30 runs.
PUBLISHED_SD = {"breast_cancer": 0.008, "birthwt": 0.0143}


def runs(pair: Pair, effort: Effort, repeats: int) -> tuple[float, float]:
    """The mean seconds of a run, and the SD of P(H1) between seeds."""
    start = time.perf_counter()
    found = [finish(estimate_bayes_factor(pair, effort, seed)).log_bayes_factor for seed in range(repeats)]
    return (time.perf_counter() - start) / repeats, float(special.expit(found).std(ddof=1))


def transitions_a_second(pair: Pair) -> float:
    chain, rng, start = Chain.of(pair), np.random.default_rng(0), time.perf_counter()
    for _ in chain.run(chain.start(1, 64, rng), 20_000, rng):
        pass
    return 64 * 20_000 / (time.perf_counter() - start)


def whole_command(repeats: int) -> tuple[float, float]:
    """The seconds of `ipcore test` on the paper's table in a new process, and the SD of P(H1)."""
    table = [str(SAMPLE["breast_cancer"].path), *BREAST.split()]
    start, found = time.perf_counter(), []
    for seed in range(repeats):
        command = [sys.executable, "-m", "ipcore", "test", *table, "--seed", str(seed), "--json"]
        output = subprocess.run(command, capture_output=True, check=True).stdout
        found.append(json.loads(output)["posterior_probability"])
    return (time.perf_counter() - start) / repeats, float(np.std(found, ddof=1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=20)
    repeats = parser.parse_args().repeats
    for key, published in PUBLISHED_SD.items():
        pair, rng = sample_pair(key), np.random.default_rng(0)
        finish(estimate_bayes_factor(pair, Effort(), 0))  # compile, or load what was compiled
        start = time.perf_counter()
        draws = baseline.chain(pair, LENGTH, rng)
        slow = LENGTH / (time.perf_counter() - start)
        answer = baseline.probability(pair, draws, rng)
        whole = time.perf_counter() - start
        fast = transitions_a_second(pair)
        seconds, sd = runs(pair, Effort(), repeats)
        long_seconds, long_sd = runs(pair, Effort(length=1_000_000), repeats)
        print(f"{key}\n  baseline: P(H1) {answer:.3f} in {whole:.1f} s")
        print(
            f"  transitions a second, one core: {fast:,.0f} against {slow:,.0f}, or {fast / slow:,.0f} times"
        )
        ours = [("by default", seconds, sd), ("1,000,000 transitions", long_seconds, long_sd)]
        if key == "breast_cancer":
            ours.append(("the whole command", *whole_command(repeats)))
        for name, cost, spread in ours:
            gain = published**2 * whole / (spread**2 * cost)
            print(f"  {name}: {cost:.2f} s, SD {spread:.4f}, {gain:,.0f} times the baseline's efficiency")


if __name__ == "__main__":
    main()
