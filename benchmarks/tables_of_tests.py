"""The time of a table of tests, as whole commands on made-up CSV files.

python -m benchmarks.tables_of_tests
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

from benchmarks.commands import seconds_of

FOODS = [f"food{at}" for at in range(14)]
CONFOUNDERS = ["age", "sex", "bmi", "pressure", "education"]


def outbreak(rng: np.random.Generator) -> pd.DataFrame:
    frame = pd.DataFrame(rng.integers(0, 2, (75, len(FOODS))), columns=FOODS)
    return frame.assign(ill=(rng.random(75) < 0.2 + 0.55 * frame.food0) * 1)


def cohort(rng: np.random.Generator, size: int = 5000) -> pd.DataFrame:
    """Return a cohort with three exposures, two outcomes and five confounders."""
    frame = pd.DataFrame({name: rng.integers(0, 2, size) for name in ("sex", "smoker", "drinker", "idle")})
    frame = frame.assign(age=rng.integers(35, 70, size), education=rng.integers(1, 5, size))
    frame = frame.assign(bmi=rng.normal(26, 4, size).round(1), pressure=rng.normal(132, 20, size).round())
    risk = special.expit(-5 + 0.06 * frame.age + 0.4 * frame.sex + 0.3 * frame.smoker + 0.15 * frame.idle)
    return frame.assign(ill=(rng.random(size) < risk) * 1, dead=(rng.random(size) < risk / 2) * 1)


def main() -> None:
    rng = np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as folder:
        small, large = (str(Path(folder, name)) for name in ("outbreak.csv", "cohort.csv"))
        outbreak(rng).to_csv(small, index=False)
        cohort(rng).to_csv(large, index=False)
        one = seconds_of("test", small, "--outcome", "ill", "--test", FOODS[0])
        each = seconds_of("compare", small, "--outcome", "ill", "--each", *FOODS)
        print(f"One food: {one:.1f} s. All 14: {each:.1f} s.", flush=True)
        models = ["--model", "Basic=age,sex", "--model", f"Full={','.join(CONFOUNDERS)}"]
        rows = ["--outcome", "ill", "dead", "--each", "smoker", "drinker", "idle", *models]
        print(f"A dozen adjusted rows on 5,000 subjects: {seconds_of('compare', large, *rows):.1f} s.")


if __name__ == "__main__":
    main()
