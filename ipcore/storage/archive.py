"""The members of a saved file. The size and shape of each are checked before it is parsed."""

import io
import json
import zipfile
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ipcore.core.arrays import Floats
from ipcore.storage.shapes import DamageError, require

MAX_BYTES = 200 * 2**20  # of the file, and of all its members unpacked
SMALL_BYTES = 8 * 2**20

Members = dict[str, str]  # texts by name, to be written


class NeedsGuardError(Exception):
    """The file is not small, so it is to be read in a process with caps on its memory and time."""


def within(folder: str, members: Members) -> Members:
    return {f"{folder}/{name}": text for name, text in members.items()}


def json_text(value: Any) -> str:
    return json.dumps(value, allow_nan=False, separators=(",", ":"))


def csv_text(frame: pd.DataFrame) -> str:
    """pandas writes the shortest digits that read back as the same float."""
    return frame.to_csv(index=False, lineterminator="\n", na_rep="nan")


@dataclass(frozen=True)
class Folder:
    archive: zipfile.ZipFile
    is_guarded: bool
    prefix: str = ""

    def __truediv__(self, name: str) -> "Folder":
        return replace(self, prefix=f"{self.prefix}{name}/")

    def __contains__(self, name: str) -> bool:
        return self.prefix + name in self.archive.NameToInfo

    def content(self, name: str) -> bytes:
        require(name in self, f"{self.prefix}{name} is missing")
        member = self.archive.getinfo(self.prefix + name)
        require(member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED), f"{name} is packed oddly")
        with self.archive.open(member) as file:
            return file.read(member.file_size + 1)  # never unpacks more than was declared

    def json(self, name: str) -> Any:
        def refuse(word: str) -> None:
            raise DamageError(f"{name} holds {word}")

        return json.loads(self.content(name), parse_constant=refuse)

    def numbers(self, name: str, columns: int, most_rows: int) -> Floats:
        """A CSV member below its header."""
        text = self.content(name).partition(b"\n")[2].strip()
        rows = text.count(b"\n") + 1
        require(rows <= most_rows, f"{name} has too many rows")
        require(text and text.count(b",") == rows * (columns - 1), f"{name} has the wrong shape")
        try:
            values = np.loadtxt(io.BytesIO(text), delimiter=",", comments=None, ndmin=2)
        except ValueError:
            raise DamageError(f"{name} is not a table of numbers") from None
        require(values.shape == (rows, columns), f"{name} has the wrong shape")
        require((np.abs(values) < 1e150).all(), f"{name} holds a value out of range")
        return values
