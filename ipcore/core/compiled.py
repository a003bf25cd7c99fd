"""Compilation of the inner loops: cached on disk, and free of the GIL."""

import hashlib
import os
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

try:
    import numba
    import numba.core.config
except OSError as error:  # llvmlite opens its DLL itself, so a blocked one is not an ImportError
    raise ImportError(str(error)) from error

COMPILING = "Compiling the engine, once on this computer; this can take a minute"
F = TypeVar("F", bound=Callable)

_config: Any = numba.core.config  # its settings are made at run time
_LONGEST_PATH = 259 if os.name == "nt" else 1023
NUMBA_ADDS = (
    125  # characters, at most, to the folder's path: a subfolder, a file's name and a temporary ending
)


def source_digest(package: Path) -> str:
    """A hash of every file that has compiled code. It names the cache, because Numba does not notice when a
    function that a kernel calls changes in another file.
    """
    sources = (path.read_bytes() for path in sorted(package.rglob("*.py")))
    return hashlib.sha256(b"".join(text for text in sources if b"ipcore.core.compiled" in text)).hexdigest()[
        :12
    ]


def cache_folder(package: Path) -> Path | None:
    """The first usable folder: where Numba was told to cache, beside the code, or in the user's own cache."""
    home = (
        os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    )
    name = f"numba-{source_digest(package)}"
    parents = filter(None, (_config.CACHE_DIR, package / "__pycache__", Path(home, "ipcore")))
    folders = (Path(parent, name).absolute() for parent in parents)
    short = (folder for folder in folders if len(str(folder)) + NUMBA_ADDS <= _LONGEST_PATH)
    return next(filter(_is_writable, short), None)


def _is_writable(folder: Path) -> bool:
    # Not by `tempfile`: on Windows, Python 3.11 and 3.12 try two billion names when access is denied.
    probe = folder / secrets.token_hex(8)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError:
        return False
    return True


CACHE = cache_folder(Path(__file__).parents[1])  # with none, each process compiles for itself


def compiled(function: F) -> F:
    """Compile the function with Numba, cached on disk and free of the GIL."""
    return _compiled(function, {"contract"})


def compiled_sum(function: F) -> F:
    """Like `compiled`, but the terms of a sum may be added in any order, and so several at once."""
    return _compiled(function, {"contract", "reassoc"})


def _compiled(function: F, liberties: set[str]) -> F:
    """Compile a function with Numba, cached and without the GIL. `liberties` are its fast-math flags."""
    jit = numba.njit(cache=CACHE is not None, nogil=True, error_model="numpy", fastmath=liberties)
    usual, _config.CACHE_DIR = _config.CACHE_DIR, str(CACHE)
    try:
        return cast(F, jit(function))
    finally:
        _config.CACHE_DIR = usual


def is_cached(kernel: str) -> bool:
    """Whether the function of this name has been compiled on this computer."""
    return CACHE is not None and any(CACHE.glob(f"*/*.{kernel}-*.nbi"))
