"""The limits that a host may set through the environment. docs/serving.md describes them."""

import os


def _setting(name: str, usual: int, least: int = 0) -> int:
    given = os.environ.get(f"IPCORE_{name}", "")
    return max(int(given), least) if given.isdecimal() else usual


# Every run uses all cores, so allowing more runs at a time only makes each one slower.
CONCURRENT_RUNS = _setting("CONCURRENT_RUNS", 2, least=1)
KEEP_HOURS = _setting("KEEP_HOURS", 8)
KEEP_MEGABYTES = _setting("KEEP_MEGABYTES", 500)
SHARED_MEGABYTES = 100  # for the cached results on the sample tables
