"""Parses an R file into a tree of plain values with the rdata library, which evaluates nothing in it."""

import io
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, RData, RObject, RObjectInfo, RObjectType, parse_data
from rdata.parser._xdr import ParserXDR

from ipcore.table.limits import check_cells

# R's codes for types of object. The last three occur in the fitted models and functions of a workspace.
_STRING, _RAW, _PACKAGE, _BASE_NAMESPACE, _UNBOUND = 9, 24, 248, 250, 252
_HAS_ATTRIBUTES = 1 << 9
_NULL = RObject(RObjectInfo(RObjectType.NILVALUE, False, False, False, 0, 0), None, None)


def _sequence(state: RObject) -> tuple[RObjectInfo, Any]:
    """Expand a sequence that R stores as its length, start and step. The library's own fails on 10:1."""
    length, start, step = state.value
    check_cells(int(length))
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
    """The library's parser of R's usual format, faster for text and able to skip more kinds of object."""

    def __init__(self, data: memoryview) -> None:
        super().__init__(data, expand_altrep=True, altrep_constructor_dict=_COMPACT_FORMS)
        self._strings: dict[bytes, RObject] = {}

    def _parse_vector_value(self, reference_list: Any, bytecode_rep_list: Any = None) -> list[RObject]:
        """Parse a list or a vector of strings. R writes text cell by cell, so each string is parsed once."""
        items, read, strings = [], self.file.read, self._strings
        for _ in range(self.parse_int()):
            written = read(8)  # the flags, which end with the type, and a string's length
            is_string = written[3] == _STRING
            if is_string and written[4] < 128:  # NA has a negative length
                written += read(int.from_bytes(written[4:]))
            if (item := strings.get(written)) is None:
                self.file.seek(-len(written), io.SEEK_CUR)
                item = self.parse_R_object(reference_list, bytecode_rep_list)
                if is_string:
                    strings[written] = item
            items.append(item)
        return items

    def parse_R_object(
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: int | None = None
    ) -> RObject:
        """Parse any object. One that the library lacks, and that no table needs, is read as NULL."""
        if info_int is not None:  # a part of a compiled function, which may have no flags
            return super().parse_R_object(reference_list, bytecode_rep_list, info_int)
        flags = self.file.read(4)
        if flags[3] not in (_RAW, _PACKAGE, _BASE_NAMESPACE, _UNBOUND):
            self.file.seek(-4, io.SEEK_CUR)
            return super().parse_R_object(reference_list, bytecode_rep_list, info_int)
        if flags[3] == _PACKAGE:
            self.parse_int()
            self._parse_vector_value(reference_list)
            reference_list.append(_NULL)
        elif flags[3] == _RAW:
            self.file.read(self.parse_int())
            if int.from_bytes(flags) & _HAS_ATTRIBUTES:
                self.parse_R_object(reference_list, bytecode_rep_list)
        return _NULL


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
