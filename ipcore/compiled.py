"""Compilation of the inner loops: cached on disk, and free of the GIL."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

import numba

F = TypeVar("F", bound=Callable)


def _cache_folder() -> str:
    """Numba does not notice a change in a function that another file calls, so name the cache by all of them."""
    package = Path(__file__).parent
    sources = (
        path.read_bytes() for part in ("chain", "evidence") for path in sorted(package.glob(f"{part}/*.py"))
    )
    digest = hashlib.sha256(b"".join(source for source in sources if b"ipcore.compiled" in source))
    return str(Path(numba.config.CACHE_DIR or package / "__pycache__") / f"numba-{digest.hexdigest()[:12]}")


_CACHE = _cache_folder()


def compiled(function: F) -> F:
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _CACHE
    try:
        return cast(
            F, numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})(function)
        )
    finally:
        numba.config.CACHE_DIR = usual
