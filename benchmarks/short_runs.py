"""Does the error hold for a run that few terms carry, and does the lower bound?

python -m benchmarks.short_runs [--seeds 8]

Each scheme is looked at again and again as it grows, and each look is compared with the table's known value.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.tables import patients, sample_pair, table_pair
from ipcore.chain.pair import Pair
from ipcore.core.workers import InlineExecutor, generator
from ipcore.evidence import tuning
from ipcore.evidence.classical_check import classical_bound
from ipcore.evidence.rao_blackwell import choice
from ipcore.evidence.rao_blackwell.choice import Candidates
from ipcore.evidence.rao_blackwell.problem import Problem
from ipcore.evidence.rao_blackwell.replicates import Replicates

WORK = 8e8  # of each run
SIZES = (0, 0.01, 0.03, tuning.USABLE, 0.3, 1)  # of the full effective size


def cases() -> list[tuple[Pair, str, float]]:
    """Each with a scheme that is slow on it, and its log Bayes factor from a long run of a better one."""
    factors = ["sex", "race", "stage", "site", "disease"]
    groups = table_pair(
        patients(5000, 0.5), outcome="case", test="exposed", adjust=factors, categorical=factors
    )
    return [
        (sample_pair("esoph"), choice.FREE, 5.483),
        (sample_pair("berkeley_admissions"), choice.FREE, -0.945),
        (sample_pair("steroid_trials"), choice.FREE, 6.093),
        (groups, choice.GUIDED, 22.71),
    ]


def looks(pair: Pair, name: str, known: float, seed: int) -> list[tuple[float, float, float]]:
    """The effective size, the estimate less the known value, and the error."""
    rng, found = generator(np.random.SeedSequence(seed)), []
    scheme = replace(Candidates(Problem.of(pair, rng), False, rng).named(name), draws=16)
    replicates = Replicates(scheme, np.random.SeedSequence([seed, 1]), InlineExecutor())
    list(replicates.burn_in())
    while replicates.steps * replicates.step_work < WORK:
        list(replicates.advance(max(32, replicates.steps // 2)))
        estimate = replicates.estimate()
        found.append((estimate.ess_ratio, estimate.log_bayes_factor - known, estimate.error))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=8)
    seeds, tables = parser.parse_args().seeds, cases()
    with ProcessPoolExecutor() as pool:
        runs = pool.map(
            looks, *zip(*((*case, seed) for case in tables for seed in range(seeds)), strict=True)
        )
        found = pd.DataFrame([look for run in runs for look in run], columns=["size", "miss", "error"])
    found["errors_off"] = found.miss / found.error
    summary = found.groupby(pd.cut(found["size"], SIZES, include_lowest=True)).agg(
        looks=("miss", "size"),
        sd=("miss", "std"),
        error=("error", "mean"),
        within_2=("errors_off", lambda off: (off.abs() <= 2).mean()),
        most_too_high=("errors_off", "max"),
    )
    print(summary.round(2))
    print(
        "Slack of the classical bound:",
        *(f"{known - classical_bound(pair):.1f}" for pair, _, known in tables),
    )


if __name__ == "__main__":
    main()
