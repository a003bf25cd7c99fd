"""All 256 models of the eight covariates of low birth weight.

python -m benchmarks.selection [--seed N] [--precision E] [--encompassing above|below]
"""

import argparse
import os
from collections import Counter

import ipcore
from ipcore.choices.effort import ENCOMPASSING
from ipcore.design.samples import SAMPLES

CANDIDATES = ("age", "lwt", "race", "smoke", "ptl", "ht", "ui", "ftv")
TARGET = "30 s on two cores"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--precision", type=float, default=None)
    parser.add_argument("--encompassing", choices=ENCOMPASSING, default="above")
    births = {sample.key: sample.path for sample in SAMPLES}["birthwt"]
    result = ipcore.select(births, outcome="low", candidates=CANDIDATES, **vars(parser.parse_args()))
    for term in result.record.terms:
        print(f"{term.term:6} {term.probability:.3f} ± {term.error:.3f}")
    verdicts = Counter(model.verdict for model in result.models)
    print(f"{len(result.models)} models:", ", ".join(f"{n} {verdict}" for verdict, n in verdicts.items()))
    print(f"{result.verdict}; {result.seconds:.1f} s on {os.cpu_count()} cores; the target is {TARGET}")


if __name__ == "__main__":
    main()
