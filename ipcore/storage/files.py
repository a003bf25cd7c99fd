"""Writing a file so that it is never left half written."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from ipcore.core.errors import InputError


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise `InputError` if the path cannot be written, so that the user learns it before a long run."""
    with _with_temporary(path) as (_, temporary):
        temporary.touch()


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    """Write a file so that, whatever fails, it holds either its old content or all of the new."""
    with _with_temporary(path) as (target, temporary):
        with temporary.open("xb") as file:
            if target.exists():
                shutil.copymode(target, temporary)  # a file kept private stays private
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)


@contextlib.contextmanager
def _with_temporary(path: str | os.PathLike[str]) -> Iterator[tuple[Path, Path]]:
    """Yield the target and a temporary path in the same folder, within which renaming is atomic.

    On leaving, the temporary file is removed, and any `OSError` becomes an `InputError`.
    """
    target = Path(os.path.realpath(os.path.expanduser(path)))
    temporary = target.parent / f".ipcore-{secrets.token_hex(6)}.tmp"
    problem = f"Cannot write {os.fspath(path)!r}"
    try:
        if not target.parent.is_dir():
            raise InputError(f"{problem}: its folder does not exist. Make the folder, or choose another.")
        if target.exists():
            if not target.is_file():
                raise InputError(f"{problem}: it is a folder or a device. Give the name of a file.")
            target.open("ab").close()  # fails if it is read-only, or open in Word on Windows
        yield target, temporary
    except OSError as error:
        raise InputError(
            f"{problem}: {error.strerror}. Close it if another program has it open, or choose another place."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
