"""The ZIP archive of a saved file: its members as text, and the checks made on each before it is used."""

import io
import json
import math
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import msgspec
import numpy as np
import pandas as pd

from ipcore.core.arrays import Floats
from ipcore.core.errors import InputError
from ipcore.render.document import strict
from ipcore.storage.schema import decode_coordinate

MAX_BYTES = 200 * 2**20  # of the file, and of all its members unpacked
SMALL_BYTES = 8 * 2**20  # a larger file is read in a child process
_MAX_DEPTH = 50  # of nested JSON values
_SURROGATE = re.compile("[\ud800-\udfff]")

Members = dict[str, str]  # the text of each member to be written, by its name
T = TypeVar("T")


class DamageError(ValueError):
    """What is wrong with a saved file, in words that complete "The saved analysis is damaged:"."""


class NeedsGuardError(Exception):
    """The file is large, so it must be read in a child process with caps on its memory and time."""


def require(condition: object, fault: str) -> None:
    """Raise a `DamageError` that states `fault`, unless the condition holds."""
    if not condition:
        raise DamageError(fault)


def within(folder: str, members: Members) -> Members:
    """Return the same members, placed in a folder of the archive."""
    return {f"{folder}/{name}": text for name, text in members.items()}


def json_text(value: Any, indent: int | None = None) -> str:
    """Return a record of `schema` as JSON, with null for each number that is not finite."""
    plain = strict(msgspec.to_builtins(value, enc_hook=strict))
    return json.dumps(plain, ensure_ascii=False, indent=indent, separators=None if indent else (",", ":"))


def csv_text(frame: pd.DataFrame) -> str:
    """Return the frame as CSV, with the shortest digits that read back as the same floats."""
    return frame.to_csv(index=False, lineterminator="\n", na_rep="nan")


def validated(value: Any, kind: type[T], member: str, longest: float = math.inf) -> T:
    """Return parsed JSON as a record of `schema`, or raise a `DamageError` that names the faulty key.

    `member` names the source in that message. No list may have more than `longest` items.
    """
    for path in _unusable(value, longest):
        raise invalid(path, member)
    try:
        return msgspec.convert(value, kind, dec_hook=decode_coordinate)
    except msgspec.ValidationError as error:
        if isinstance(error.__cause__, InputError):  # `Settings` has explained its own refusal
            raise error.__cause__ from None
        problem, _, place = str(error).partition(" - at `$")
        absent = re.findall(r"missing required field `(\w+)`", problem)
        raise invalid((*re.findall(r"\w+", place), *absent), member) from None


def invalid(path: tuple[str | int, ...], member: str) -> DamageError:
    """Return the error for a wrong or absent value, given the keys that lead to it."""
    place = ".".join(map(str, path))[:200].encode(errors="replace").decode()
    return DamageError(f"{place or 'the content'} is incomplete or invalid in {member}")


def _unusable(value: Any, longest: float, path: tuple[str | int, ...] = ()) -> Iterator[tuple]:
    """Yield the path to each value that is valid JSON but cannot be used, whatever its key.

    These are numbers that overflow, text with half of a surrogate pair, and lists too long or too deep.
    """
    if isinstance(value, dict | list):
        if len(path) > _MAX_DEPTH or len(value) > longest:
            yield path
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if _is_unprintable(key) or _is_unprintable(item):
                yield (*path, key)
            elif isinstance(item, dict | list):
                yield from _unusable(item, longest, (*path, key))


def _is_unprintable(value: Any) -> bool:
    if isinstance(value, str):
        return bool(_SURROGATE.search(value))
    return isinstance(value, float) and not math.isfinite(value)


@dataclass(frozen=True)
class Folder:
    """A folder of an open archive.

    `folder / name` is a subfolder, and `name in folder` tests for a member.
    """

    archive: zipfile.ZipFile
    is_guarded: bool  # whether this is the child process, whose memory and time are capped
    prefix: str = ""

    def __truediv__(self, name: str) -> "Folder":
        return replace(self, prefix=f"{self.prefix}{name}/")

    def __contains__(self, name: str) -> bool:
        return self.prefix + name in self.archive.NameToInfo

    def content(self, name: str) -> bytes:
        """Return a member's bytes, never unpacking more than the size that the archive declares."""
        require(name in self, f"{self.prefix}{name} is missing")
        member = self.archive.getinfo(self.prefix + name)
        require(member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED), f"{name} is packed oddly")
        with self.archive.open(member) as file:
            return file.read(member.file_size + 1)

    def json(self, name: str) -> Any:
        """Return a JSON member as plain Python values, which have yet to be `validated`."""

        def refuse(word: str) -> None:
            raise DamageError(f"{name} holds {word}")

        return json.loads(self.content(name), parse_constant=refuse)

    def numbers(self, name: str, columns: int, most_rows: int) -> Floats:
        """Return the numbers below the header of a CSV member, as an array of shape (rows, columns)."""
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
