"""The paper's table of the kernel estimate on breast cancer: 50 chains at each of three lengths.

python -m benchmarks.stability [--seed N]
"""

import argparse
import os

import ipcore
from ipcore.design.samples import SAMPLES

PUBLISHED = {1000: (0.710, 0.020), 5000: (0.722, 0.010), 10_000: (0.726, 0.008)}
TARGET_SECONDS = 60


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    path = next(sample.path for sample in SAMPLES if sample.key == "breast_cancer")
    result = ipcore.stability(
        path,
        events="deaths",
        total="total",
        test="receptor",
        adjust="stage",
        method="kde",
        lengths=list(PUBLISHED),
        repeats=50,
        seed=parser.parse_args().seed,
    )
    for row in result.rows:
        mean, sd = PUBLISHED[row.length]
        print(f"T = {row.length:>6,}   {row.mean:.3f} ({row.sd:.3f})   published {mean:.3f} ({sd:.3f})")
    print(f"{result.seconds:.1f} s on {os.cpu_count()} cores; the target is {TARGET_SECONDS} s on two")


if __name__ == "__main__":
    main()
