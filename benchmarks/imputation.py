"""How well multiple imputation does, against exact values and in simulated studies.

python -m benchmarks.imputation exact [--repeats N] [TABLE ...]
python -m benchmarks.imputation intervals [--repeats N] [SCENARIO ...]
python -m benchmarks.imputation null [--repeats N] [SCENARIO ...]
python -m benchmarks.imputation seeds [--repeats N] [SCENARIO ...]
python -m benchmarks.imputation cost FILE OPTION ...

exact      the pooled log Bayes factor of 2×2 tables with unknown exposures, and its error, over seeds
intervals  bias, and coverage of the 95% intervals, for complete data, complete cases and imputation
null       with no effect, how often p < 0.05 and how often the Bayes factor reaches 3 and 10
seeds      the claimed error against the spread over seeds, where the Bayes factor needs chains
cost       the time and peak memory of `ipcore test FILE OPTION ...`, without and with --impute (Unix only)
"""

import argparse
import os
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.missing_exposure import COLUMNS, TABLES
from benchmarks.missing_studies import SCENARIOS, Simulated
from ipcore.analyses.bayes_factor import run_bayes_factor
from ipcore.analyses.imputation import MAIN, run_imputation
from ipcore.analyses.models import estimate_of, p_values
from ipcore.api.validation import prepare
from ipcore.choices.effort import Effort
from ipcore.core.runs import finish
from ipcore.core.workers import InlineExecutor
from ipcore.design.study import Study
from ipcore.evidence.record import Evidence

SUBJECTS, EFFECT, IMPUTATIONS = 500, 0.6, 10
ANALYSES = "complete data", "complete cases", "imputed"


def imputed(frame: pd.DataFrame, impute: bool | int = True, **options: Any) -> Study:
    return finish(run_imputation(prepare(frame, impute=impute, **options), InlineExecutor()))[MAIN]


def evidence_of(study: Study, seed: int, training: str = "repeats", **effort: Any) -> Evidence:
    return finish(run_bayes_factor(study, "logit", training, Effort(**effort), seed, InlineExecutor()))


def simulated(name: str, effect: float, repeats: int) -> Iterator[tuple[Study, Study, Study]]:
    """Yield the three analyses of each simulated study."""
    for seed in range(repeats):
        own: Simulated = SCENARIOS[name](np.random.default_rng([seed, bool(effect)]), SUBJECTS, effect)
        complete, cases = (prepare(frame, **own.options).study for frame in (own.complete, own.observed))
        yield complete, cases, imputed(own.observed, IMPUTATIONS, seed=seed, **own.options)


def spread(runs: Sequence[Evidence]) -> str:
    values, errors, allowances = np.array([(r.log_bayes_factor, r.error, r.allowance) for r in runs]).T
    return (
        f"mean {values.mean():7.3f}  SD {values.std(ddof=1):.3f}  error {np.sqrt(np.mean(errors**2)):.3f} "
        f"(noise {np.sqrt(np.mean(errors**2 - allowances**2)):.3f})  "
        f"{dict(Counter(str(run.verdict) for run in runs))}"
    )


def exact(name: str, repeats: int) -> str:
    table, runs = TABLES[name], []
    for seed in range(repeats):
        study = imputed(table.frame, 100, seed=seed, **COLUMNS)
        runs.append(evidence_of(study, seed, table.training, draws=0))
    known = table.log_bayes_factor()
    held = sum(abs(run.log_bayes_factor - known) <= 2 * run.error for run in runs)
    return f"held {held:3} of {repeats}  exact {known:7.3f}  {spread(runs)}"


def intervals(name: str, repeats: int) -> str:
    def effect(study: Study) -> tuple[float, ...]:
        found = estimate_of(study, "logit", np.eye(len(study.design(study.adjust + study.test).names))[-1])
        return found.estimate, *found.confidence_interval

    found = np.array([list(map(effect, studies)) for studies in simulated(name, EFFECT, repeats)])
    gaps = found[:, 2, 0] - found[:, 0, 0]
    paired = f"imputed less complete data: {gaps.mean():+.3f} ± {gaps.std() / repeats**0.5:.3f}  "
    return paired + "  ".join(
        f"{analysis}: bias {values.mean() - EFFECT:+.3f}, "
        f"covered {np.mean((low < EFFECT) & (high > EFFECT)):.1%}"
        for analysis, (values, low, high) in zip(ANALYSES, found.transpose(1, 2, 0), strict=True)
    )


def null(name: str, repeats: int) -> str:
    """The Bayes factors are Schwarz's, which are pooled in the same way and need no chains."""
    found = np.array(
        [
            [
                (p_values(own, "logit")[1], evidence_of(own, 0, method="schwarz", draws=0).log_bayes_factor)
                for own in studies
            ]
            for studies in simulated(name, 0.0, repeats)
        ]
    )
    return "  ".join(
        f"{analysis}: {counts(p, values)}"
        for analysis, (p, values) in zip(ANALYSES, found.transpose(1, 2, 0), strict=True)
    )


def null_table(training: str, repeats: int) -> str:
    """The same with integral priors, in 2×2 tables that lack half of their exposures."""
    found = []
    for seed in range(repeats):
        rng = np.random.default_rng(seed)
        x, y = (rng.random((2, SUBJECTS)) < [[0.4], [0.3]]) * 1
        frame, options = pd.DataFrame({"x": x, "y": y}), {"outcome": "y", "test": "x"}
        observed = frame.assign(x=frame["x"].mask(rng.random(SUBJECTS) < 0.55 - 0.2 * y))
        studies = prepare(frame, **options).study, imputed(observed, 20, seed=seed, **options)
        runs = (evidence_of(own, seed, training, draws=0) for own in studies)
        found.append(
            [(p_values(s, "logit")[1], r.log_bayes_factor) for s, r in zip(studies, runs, strict=True)]
        )
    return "  ".join(
        f"{analysis}: {counts(p, values)}"
        for analysis, (p, values) in zip(ANALYSES[::2], np.transpose(found, (1, 2, 0)), strict=True)
    )


def counts(p: np.ndarray, log_bayes_factors: np.ndarray) -> str:
    three, ten = (np.sum(log_bayes_factors >= np.log(bar)) for bar in (3, 10))
    return f"p < 0.05 in {np.sum(p < 0.05)}, BF ≥ 3 in {three}, BF ≥ 10 in {ten} of {len(p)}"


def seeds(name: str, repeats: int) -> str:
    own = SCENARIOS[name](np.random.default_rng(0), SUBJECTS, EFFECT)
    studies = (imputed(own.observed, seed=seed, **own.options) for seed in range(repeats))
    return spread([evidence_of(study, seed) for seed, study in enumerate(studies)])


def cost(words: Sequence[str]) -> None:
    for more in ([], ["--impute"]):
        start, command = time.perf_counter(), [sys.executable, "-m", "ipcore", "test", *words, *more]
        _, status, used = os.wait4(
            subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).pid, 0
        )
        print(
            f"{'imputed' if more else 'plain':8} {time.perf_counter() - start:.1f} s, "
            f"{used.ru_utime + used.ru_stime:.1f} s of processor, {used.ru_maxrss / 1024:.0f} MB, "
            f"exit status {os.waitstatus_to_exitcode(status)}"
        )


def main() -> None:
    if sys.argv[1:2] == ["cost"]:
        return cost(sys.argv[2:])
    parts = {
        "exact": (dict.fromkeys(TABLES, exact), 20),
        "intervals": (dict.fromkeys(SCENARIOS, intervals), 200),
        "null": (dict.fromkeys(SCENARIOS, null) | dict.fromkeys(["repeats", "minimal"], null_table), 200),
        "seeds": (dict.fromkeys(SCENARIOS, seeds), 10),
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--repeats", type=int)
    options = parser.parse_intermixed_args()
    cases, repeats = parts[options.part]
    for name in options.names or cases:
        print(f"{name:18} {cases[name](name, options.repeats or repeats)}", flush=True)
    return None


if __name__ == "__main__":
    main()
