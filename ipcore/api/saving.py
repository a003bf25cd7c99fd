"""`ipcore.save` and `ipcore.load`."""

import os

from ipcore import storage
from ipcore.api.result import Result


def save(path: str | os.PathLike[str], result: Result, /) -> None:
    storage.save(path, getattr(result, "record", result))


def load(path: str | os.PathLike[str], /) -> Result:
    return Result(storage.load(path))
