"""Turns the data frames in an R file into tables, with their factors, dates, labels and missing values."""

import codecs
import contextlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from rdata.parser import CharFlags, RObject, RObjectType

from ipcore.core.arrays import Floats
from ipcore.core.errors import InputError
from ipcore.core.notices import Notice
from ipcore.table.encodings import GUESS
from ipcore.table.limits import check_shape
from ipcore.table.names import distinct_names
from ipcore.table.phrases import number_text
from ipcore.table.r.files import DAMAGED, serialized
from ipcore.table.r.objects import attributes, classes, parsed, tagged
from ipcore.table.sheets.workbook import chosen_table
from ipcore.table.table import Table
from ipcore.table.variables import DAY, Calendar, Variable, dates_as_text, table_of, with_guessed_encoding

_PLAIN_TYPES = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL, RObjectType.STR)
_EPOCH = "1970-01-01"
_ROW_NAMES = "row names"


def read_r_file(data: bytes, sheet: str | None, encoding: str | None) -> Table:
    """Return a data frame from an .rds or .rda file. The frames of a workspace or a list are its sheets."""
    with _refusing_damage():
        content = parsed(*serialized(data))
        reader = _Reader(encoding, content.extra.encoding)
        alone = _is_frame(content.object)
        frames = {} if alone else reader.frames_in(content.object)
    if alone and sheet is not None:
        raise InputError("This R file holds one data frame, so it has no sheets. Leave out the sheet.")
    if alone:
        return reader.table(content.object)
    if not frames:
        raise InputError(
            "This R file holds no data frame. In R, convert the data with as.data.frame(), and save it again."
        )
    return chosen_table(lambda name: replace(reader.table(frames[name]), sheet=name), tuple(frames), sheet)


@contextlib.contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception:  # the parser reports damage in many ways
        raise InputError(DAMAGED) from None


def _is_frame(item: RObject) -> bool:
    return item.info.type is RObjectType.VEC and "data.frame" in classes(item)


class _Reader:
    """Converts the objects of one file.

    A string that is not marked as UTF-8 or Latin-1 is in the encoding `chosen` by the user, or else in the
    `native` one of the computer that saved the file, which files from before R 3.5 do not name.
    """

    def __init__(self, chosen: str | None, native: str | None) -> None:
        self._chosen, self._unmarked, self._guessed = chosen, chosen or "utf-8", False
        if native and not chosen:
            with contextlib.suppress(LookupError):
                self._unmarked = codecs.lookup(native).name.replace("ascii", "utf-8")

    def frames_in(self, item: RObject) -> dict[str, RObject]:
        """Return the data frames in a workspace or a list, and in the lists that it holds, by name."""
        frames = []
        for name, member in self._members(item):
            if _is_frame(member):
                frames.append((name, member))
            elif not classes(member):  # a fitted model is a list too, and holds a part of its data
                frames += [
                    (f"{name}${part}", each) for part, each in self._members(member) if _is_frame(each)
                ]
        names = distinct_names([name for name, _ in frames], range(len(frames)))
        return {name: frame for name, (_, frame) in zip(names, frames, strict=True)}

    def _members(self, item: RObject) -> list[tuple[str, RObject]]:
        """Return the members of a workspace or a list, each with its name or else its position from 1."""
        if item.info.type is not RObjectType.VEC:
            return [(self._text(name) or "", member) for name, member in tagged(item)]
        names = self._texts(attributes(item).get("names")) or [None] * len(item.value)
        return [(names[at] or str(at + 1), member) for at, member in enumerate(item.value)]

    def table(self, frame: RObject) -> Table:
        """Return a data frame as a table, without the columns that hold lists or matrices."""
        with _refusing_damage():
            about = attributes(frame)
            rows = _row_count(about["row.names"])
            check_shape(rows, len(frame.value))
            variables, nested = [], []
            if about["row.names"].info.type is RObjectType.STR:
                variables.append(Variable(_ROW_NAMES, self._values(about["row.names"])))
            for name, column in self._members(frame):
                if column.info.type in _PLAIN_TYPES and len(column.value) == rows:
                    variables.append(self._variable(name, column))
                else:
                    nested.append(name)
            table = replace(table_of(variables, "NA"), encoding=self._chosen)
        if nested:
            table = replace(table, notices=(*table.notices, Notice("nested_columns", {"columns": nested})))
        return with_guessed_encoding(table) if self._guessed else table

    def _variable(self, name: str, column: RObject) -> Variable:
        """Return a column with what its attributes declare, including those of the haven package."""
        about, kinds, values = attributes(column), classes(column), self._values(column)
        label = next(iter(self._texts(about.get("label"))), None)
        if "factor" in kinds:
            positions, levels = pd.factorize(np.array(self._texts(about["levels"]), dtype=object))
            codes = np.append(-1, positions)[np.nan_to_num(values).astype(np.int64)]
            return Variable(name, pd.Categorical.from_codes(codes, pd.Index(levels), ordered=True), label)
        if "integer64" in kinds:  # the bit64 package keeps integers in the bytes of doubles
            whole = column.value.view(np.int64)
            values = np.where(whole == np.iinfo(np.int64).min, np.array(None), whole.astype(str))
        value_labels = {}
        if (codes_labelled := about.get("labels")) and codes_labelled.info.type in _PLAIN_TYPES:
            texts = self._texts(attributes(codes_labelled).get("names"))
            pairs = zip(self._values(codes_labelled).tolist(), texts, strict=False)
            value_labels = {code: text for code, text in pairs if text}
        missing = [(code, code) for code in self._values(about["na_values"])] if "na_values" in about else []
        if "na_range" in about:
            low, high = self._values(about["na_range"])
            missing.append((low, high))
        calendar: Calendar | None = None
        if "Date" in kinds:
            calendar = _days_as_text
        elif "POSIXct" in kinds:
            calendar = partial(_times_as_text, zone=next(iter(self._texts(about.get("tzone"))), None))
        return Variable(name, values, label, value_labels, missing_ranges=missing, calendar=calendar)

    def _values(self, vector: RObject) -> NDArray[Any]:
        """Return a vector as floats with NaN for NA, or as texts with None for NA."""
        if vector.info.type is RObjectType.STR:
            return np.array(self._texts(vector), dtype=object)
        with np.errstate(invalid="ignore"):  # R's NA is a signalling NaN
            numbers = np.ma.filled(vector.value.astype(float), np.nan) + 0.0
        if vector.info.type is RObjectType.LGL:
            return np.array(["FALSE", "TRUE", None])[np.nan_to_num(numbers, nan=2).astype(np.int8)]
        return numbers

    def _texts(self, vector: RObject | None) -> list[str | None]:
        """Return a vector of strings or numbers as texts with None for NA, and any other object as []."""
        if vector is None or vector.info.type not in _PLAIN_TYPES:
            return []
        if vector.info.type is not RObjectType.STR:
            numbers = np.ma.filled(vector.value.astype(float), np.nan)
            return [None if np.isnan(number) else number_text(number) for number in numbers]
        distinct = {id(string): string for string in vector.value}
        texts = {key: self._text(string) for key, string in distinct.items()}
        return [texts[id(string)] for string in vector.value]

    def _text(self, string: RObject) -> str | None:
        if string.value is None:
            return None
        if string.info.gp & CharFlags.UTF8.value:
            return string.value.decode(errors="replace")
        if string.info.gp & CharFlags.LATIN1.value:  # R itself reads these as Windows-1252
            return string.value.decode("cp1252", "replace")
        try:
            return string.value.decode(self._unmarked)
        except UnicodeError:
            if self._chosen:
                raise InputError(
                    f"This R file cannot be read as {self._chosen}. Choose another encoding."
                ) from None
            self._guessed = True
            return string.value.decode(GUESS, "backslashreplace")


def _row_count(row_names: RObject) -> int:
    """Return a frame's number of rows. R stores the row names 1 to n as NA followed by n or -n."""
    names = row_names.value
    if row_names.info.type is RObjectType.INT and len(names) == 2 and np.ma.is_masked(names[0]):
        return abs(int(names[1]))
    return len(names)


def _days_as_text(days: Floats) -> NDArray[np.object_]:
    return dates_as_text(np.floor(days), _EPOCH, DAY)


def _times_as_text(seconds: Floats, zone: str | None) -> NDArray[np.object_]:
    """Return R's date-times as the clock showed them in their time zone, or in UTC if they have none."""
    if zone:
        moments = pd.to_datetime(np.clip(seconds, -9e9, 9e9).astype(np.int64), unit="s", utc=True)
        with contextlib.suppress(LookupError, ValueError, OSError):  # the zone is unknown
            offsets = moments.tz_convert(zone).tz_localize(None) - moments.tz_localize(None)
            seconds = seconds + offsets.total_seconds().to_numpy()
    return dates_as_text(seconds, _EPOCH, 1)
