"""Time and memory of whole commands: large tables, ten times the size, and a file of cases. Unix only.

python -m benchmarks.sizes [--cases FILE]

Each line of FILE is a JSON object with a `name`, a `file` beside it and the `arguments` of the command.
"""

import argparse
import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.tables import SAMPLE, cohort

CATEGORICAL = "--outcome case --test exposed --adjust age sex region"
CONTINUOUS = "--outcome case --test exposed --adjust age sex weight"
BREAST = "--events deaths --total total --test receptor --adjust stage --length"


def measure(name: str, file: Path, arguments: str) -> None:
    verb = "links" if "--versus" in arguments else "test"
    command = [
        sys.executable,
        "-m",
        "ipcore",
        verb,
        str(file),
        *shlex.split(arguments),
        "--seed",
        "1",
        "--json",
    ]
    start, began, first = time.perf_counter(), None, None
    child = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    assert child.stdout and child.stderr
    for line in child.stderr:
        began = began or time.perf_counter()
        if first is None and "so far" in line:
            first = time.perf_counter() - began
    result = json.load(child.stdout)
    megabytes = os.wait4(child.pid, 0)[2].ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(
        f"{name:32} {time.perf_counter() - start:5.1f} s ({result['seconds']:4.1f} computing, "
        f"first estimate at {first or result['seconds']:3.1f}) {megabytes:4.0f} MB  "
        f"{result['method']}, {result['verdict']}, "
        f"{result['log_bayes_factor']:.3f} ± {result['log_bayes_factor_error']:.3f}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=Path)
    if cases := parser.parse_args().cases:
        for case in map(json.loads, cases.read_text().splitlines()):
            measure(case["name"], cases.parent / case["file"], case["arguments"])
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
