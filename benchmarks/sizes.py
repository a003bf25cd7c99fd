"""Time and memory of whole commands: large tables, ten times the size, and a file of cases. Unix only.

python -m benchmarks.sizes [--cases FILE [--beside FOLDER]]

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

from benchmarks.tables import SAMPLE, cohort

CATEGORICAL = "--outcome case --test exposed --adjust age sex region"
CONTINUOUS = "--outcome case --test exposed --adjust age sex weight"
BREAST = "--events deaths --total total --test receptor --adjust stage --length"


def measure(name: str, file: Path, arguments: str, clone: Path = Path()) -> float:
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
        "1",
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


def measure_cases(cases: Path, clones: list[Path]) -> None:
    seconds = [
        [
            measure(f"{case['name']} ({clone})", cases.parent / case["file"], case["arguments"], clone)
            for clone in clones
        ]
        for case in map(json.loads, cases.read_text().splitlines())
    ]
    for clone, times in zip(clones, zip(*seconds, strict=True), strict=True):
        print(f"{clone}: {sum(times):.0f} s of computing in all, median {statistics.median(times):.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=Path)
    parser.add_argument("--beside", type=Path)
    if (asked := parser.parse_args()).cases:
        measure_cases(asked.cases, [Path(), *filter(None, [asked.beside])])
        return
    for length in (3_000_000, 30_000_000):
        measure(f"{length:,} transitions", SAMPLE["breast_cancer"].path, f"{BREAST} {length}")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "cohort.csv"
        for kind, arguments, most in (("categorical", CATEGORICAL, 10**6), ("continuous", CONTINUOUS, 10**5)):
            for subjects in (most // 10, most):
                cohort(subjects).to_csv(file, index=False)
                measure(f"{subjects:,} subjects, {kind}", file, arguments)


if __name__ == "__main__":
    main()
