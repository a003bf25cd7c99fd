"""What five steps add to a test on a million rows, as whole commands on a CSV file.

python -m benchmarks.steps
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.commands import seconds_of

ROWS = 1_000_000
TEST = ["--test", "exposed", "--adjust", "site"]
STEPS = [
    *("--derive", "bmi = weight / (height / 100)^2", "--derive", "pain = score > 0"),
    *("--recode", "site:D,E=other", "--where", "age >= 40 and bmi < 40", "--where", "not site in ('A')"),
]


def main() -> None:
    rng = np.random.default_rng(1)
    score = rng.poisson(0.4, ROWS)
    columns = {
        "exposed": rng.integers(0, 2, ROWS),
        "site": rng.choice(list("ABCDE"), ROWS),
        "age": rng.integers(18, 90, ROWS),
        "weight": rng.normal(75, 12, ROWS).round(1),
        "height": rng.normal(170, 9, ROWS).round(1),
    }
    with tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder, "cohort.csv"))
        pd.DataFrame(columns | {"score": score, "ill": (score > 0) * 1}).to_csv(file, index=False)
        plain = seconds_of("test", file, "--outcome", "ill", *TEST)
        prepared = seconds_of("test", file, "--outcome", "pain", *TEST, *STEPS)
    print(
        f"Plain: {plain:.1f} s. With five steps: {prepared:.1f} s, or {prepared / plain:.2f} times as long."
    )


if __name__ == "__main__":
    main()
