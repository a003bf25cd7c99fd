"""Time and memory of whole commands: large tables, ten times the size, and a file of cases. Unix only.

python -m benchmarks.sizes [--slowest | --cases FILE] [--beside FOLDER] [--seeds N]

`--slowest` times made-up tables of the slowest kinds, and two easy ones.
Each line of FILE is a JSON object with a `name`, a `file` beside it and the `arguments` of the command.
FOLDER is a clone at another release, which runs each case in turn with this one.
"""

import argparse
import json
import os
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.tables import SAMPLE, cohort, patients, trials

CATEGORICAL = "--outcome case --test exposed --adjust age sex region"
CONTINUOUS = "--outcome case --test exposed --adjust age sex weight"
BREAST = "--events deaths --total total --test receptor --adjust stage --length"
FACTORS = "--outcome case --test exposed --categorical race stage site disease --adjust sex race stage site"
COUNTS = "--events events --total total"


def measure(name: str, file: Path, arguments: str, clone: Path = Path(), seed: int = 1) -> float:
    """Print the figures, and return the seconds of computing."""
    verb = "links" if "--versus" in arguments else "test"
    command = [
        sys.executable,
        "-m",
        "ipcore",
        verb,
        str(file.resolve()),
        *shlex.split(arguments),
        "--seed",
        str(seed),
        "--json",
    ]
    start, began, first = time.perf_counter(), None, None
    child = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, cwd=clone)
    assert child.stdout and child.stderr
    for line in child.stderr:
        began = began or time.perf_counter()
        if first is None and "so far" in line:
            first = time.perf_counter() - began
    if not (output := child.stdout.read()):
        print(f"{name:32} {time.perf_counter() - start:5.1f} s, refused", flush=True)
        return time.perf_counter() - (began or start)
    result = json.loads(output)
    megabytes = os.wait4(child.pid, 0)[2].ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(
        f"{name:32} {time.perf_counter() - start:5.1f} s ({result['seconds']:4.1f} computing, "
        f"first estimate at {first or result['seconds']:3.1f}) {megabytes:4.0f} MB  "
        f"{result['method']}, {result['verdict']}, "
        f"{result['log_bayes_factor'] or 0:.3f} ± {result['log_bayes_factor_error'] or 0:.3f}",
        flush=True,
    )
    return result["seconds"]


def slowest_cases(folder: Path) -> list[dict[str, Any]]:
    four_rows = pd.DataFrame({"dose": range(4), "events": [900, 960, 1000, 1080], "total": 7500})
    cases = {
        "a covariate of 12 trials": (
            trials(),
            f"{COUNTS} --test latitude --adjust treated trial --numeric latitude",
        ),
        "17 coefficients of groups": (patients(5000, 0.5), f"{FACTORS} disease"),
        "log link, 10 coefficients": (patients(4000, 0.15), f"{FACTORS} age --link log"),
        "30,000 with measurements": (patients(30_000, 0.1), f"{FACTORS} age pulse pressure"),
        "log link, four rows of 7,500": (four_rows, f"{COUNTS} --test dose --numeric dose --link log"),
        "easy: breast cancer": (pd.read_csv(SAMPLE["breast_cancer"].path), BREAST.removesuffix(" --length")),
        "easy: low birth weight": (
            pd.read_csv(SAMPLE["birthwt"].path),
            "--outcome low --test smoke --adjust race age lwt",
        ),
    }
    for at, (table, _) in enumerate(cases.values()):
        table.to_csv(folder / f"{at}.csv", index=False)
    return [
        {"name": name, "file": f"{at}.csv", "arguments": case[1]}
        for at, (name, case) in enumerate(cases.items())
    ]


def measure_cases(cases: list[dict[str, Any]], folder: Path, clones: list[Path], seeds: int) -> None:
    """The clones take turns, so that a change in the machine's load falls on both."""
    means = {}
    for case in cases:
        seconds = [
            [
                measure(f"{case['name']} ({clone})", folder / case["file"], case["arguments"], clone, seed)
                for clone in clones
            ]
            for seed in range(1, seeds + 1)
        ]
        means[case["name"]] = [statistics.mean(times) for times in zip(*seconds, strict=True)]
    print("Mean seconds of computing in", *clones)
    for name, times in means.items():
        print(f"{name:32}", *(f"{time:6.1f}" for time in times))


def measure_growth() -> None:
    for length in (3_000_000, 30_000_000):
        measure(f"{length:,} transitions", SAMPLE["breast_cancer"].path, f"{BREAST} {length}")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "cohort.csv"
        for kind, arguments, most in (("categorical", CATEGORICAL, 10**6), ("continuous", CONTINUOUS, 10**5)):
            for subjects in (most // 10, most):
                cohort(subjects).to_csv(file, index=False)
                measure(f"{subjects:,} subjects, {kind}", file, arguments)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--slowest", action="store_true")
    parser.add_argument("--cases", type=Path)
    parser.add_argument("--beside", type=Path)
    parser.add_argument("--seeds", type=int, default=1)
    asked = parser.parse_args()
    clones = [Path(), *filter(None, [asked.beside])]
    if asked.cases:
        cases = list(map(json.loads, asked.cases.read_text().splitlines()))
        measure_cases(cases, asked.cases.parent, clones, asked.seeds)
    elif asked.slowest:
        with tempfile.TemporaryDirectory() as folder:
            measure_cases(slowest_cases(Path(folder)), Path(folder), clones, asked.seeds)
    else:
        measure_growth()


if __name__ == "__main__":
    main()
