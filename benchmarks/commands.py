"""Times a whole command, as a user would: in a new process, with its start-up and the reading of the file."""

import statistics
import subprocess
import sys
import time


def seconds_of(*words: str, repeats: int = 3) -> float:
    """Return the median time that `ipcore` takes with these arguments, over several seeds."""
    times = []
    for seed in range(repeats):
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "ipcore", *words, "--seed", str(seed)], capture_output=True, check=True
        )
        times.append(time.perf_counter() - start)
    return statistics.median(times)
