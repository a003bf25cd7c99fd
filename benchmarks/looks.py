"""How often repeated looks mislead when there is no effect: the table of docs/studies.md.

python -m benchmarks.looks
"""

import numpy as np

from ipcore.analyses.sequence import simulate

STUDIES = 100_000
# The subjects in each group at the end, the risk of both, the looks, and the rule for training samples.
CASES = (
    (1000, 0.2, 1, "repeats"),
    (1000, 0.2, 5, "repeats"),
    (1000, 0.2, 20, "repeats"),
    (1000, 0.2, 100, "repeats"),
    (100, 0.2, 20, "repeats"),
    (100_000, 0.2, 20, "repeats"),
    (1000, 0.02, 20, "repeats"),
    (1000, 0.2, 20, "minimal"),
)


def main() -> None:
    print("| Subjects a group | Risk | Looks | Rule | BF ≥ 3 | BF ≥ 10 | BF ≥ 30 | p < 0.05 |")
    print("|---|---|---|---|---|---|---|---|")
    for size, risk, looks, training in CASES:
        reached = np.arange(1, looks + 1) * size // looks
        found = simulate(np.column_stack([reached, reached]), risk, training, 1, STUDIES)
        shares = " | ".join(f"{share.at_any_look:.1%}" for share in (*found.evidence, found.significance))
        print(f"| {size:,} | {risk} | {looks} | {training} | {shares} |", flush=True)


if __name__ == "__main__":
    main()
