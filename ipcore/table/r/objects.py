"""Parses an R file into a tree of plain values with the rdata library, which evaluates nothing in it."""

import struct
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, RData, RObject, RObjectInfo, RObjectType, parse_data
from rdata.parser._xdr import ParserXDR

from ipcore.table.limits import MAX_CELLS, check_cells

_STRING_HEAD = struct.Struct(">3xBi")  # the last byte of an object's flags is its type; a length follows
_STRING = RObjectType.CHAR.value


def _sequence(state: RObject) -> tuple[RObjectInfo, Any]:
    """Expand a sequence that R stores as its length, start and step. The library's own fails on 10:1."""
    length, start, step = state.value
    check_cells(int(length), MAX_CELLS)
    return state.info, start + step * np.arange(int(length))


# R stores some vectors in a compact form. Numbers that it has yet to turn into text are kept as numbers,
# because the library would spell NA as a number.
_COMPACT_FORMS = {
    **DEFAULT_ALTREP_MAP,
    b"compact_intseq": _sequence,
    b"compact_realseq": _sequence,
    b"deferred_string": DEFAULT_ALTREP_MAP[b"wrap_real"],
    b"wrap_list": DEFAULT_ALTREP_MAP[b"wrap_real"],
}


class _Parser(ParserXDR):
    """The library's parser of R's usual format, made to parse each distinct string only once.

    R writes a column of text cell by cell, so this saves most of the time and memory that it would take.
    """

    def __init__(self, data: memoryview) -> None:
        super().__init__(data, expand_altrep=True, altrep_constructor_dict=_COMPACT_FORMS)
        self._strings: dict[bytes, RObject] = {}

    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: int | None = None
    ) -> RObject:
        start, key = self.file.tell(), None
        if info_int is None and len(head := self.file.read(_STRING_HEAD.size)) == _STRING_HEAD.size:
            kind, length = _STRING_HEAD.unpack(head)
            if kind == _STRING:
                key = head + self.file.read(max(length, 0))
                if key in self._strings:
                    return self._strings[key]
        self.file.seek(start)
        parsed = super().parse_R_object(reference_list, bytecode_rep_list, info_int)
        if key:
            self._strings[key] = parsed
        return parsed


def parsed(form: bytes, data: memoryview) -> RData:
    """Return the content of an R file, given the two parts that `files.serialized` returns."""
    with warnings.catch_warnings(action="ignore"):
        if form != b"X\n":
            return parse_data(form + data, altrep_constructor_dict=_COMPACT_FORMS, extension=".rds")
        parser = _Parser(data)
        content = parser.parse_all()
        parser.check_complete()
        return content


def tagged(pairs: RObject | None) -> Iterator[tuple[RObject, RObject]]:
    """Yield each name and value in a pairlist, in which R keeps attributes and the objects of a workspace."""
    while pairs is not None and pairs.info.type is RObjectType.LIST:
        value, rest = pairs.value
        if pairs.tag is not None:
            yield (pairs.tag.referenced_object or pairs.tag).value, value
        pairs = rest


def attributes(item: RObject) -> dict[str, RObject]:
    """Return an object's attributes, by name."""
    return {name.value.decode("latin-1"): value for name, value in tagged(item.attributes)}


def classes(item: RObject) -> set[str]:
    """Return the names of an object's classes."""
    found = attributes(item).get("class")
    return {name.value.decode("latin-1") for name in found.value} if found else set()
