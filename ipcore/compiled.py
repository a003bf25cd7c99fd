"""Compilation of the inner loops: cached on disk, and free of the GIL."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numba.core.config

F = TypeVar("F", bound=Callable)

_config: Any = numba.core.config  # its settings are made at run time


def _cache_folder() -> str:
    """Named by all the compiled sources: Numba does not notice when a callee in another file changes."""
    package = Path(__file__).parent
    sources = (
        path.read_bytes() for part in ("chain", "evidence") for path in sorted(package.glob(f"{part}/*.py"))
    )
    digest = hashlib.sha256(b"".join(source for source in sources if b"ipcore.compiled" in source))
    return str(Path(_config.CACHE_DIR or package / "__pycache__") / f"numba-{digest.hexdigest()[:12]}")


_CACHE = _cache_folder()


def compiled(function: F) -> F:
    usual, _config.CACHE_DIR = _config.CACHE_DIR, _CACHE
    try:
        return cast(
            F, numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})(function)
        )
    finally:
        _config.CACHE_DIR = usual
