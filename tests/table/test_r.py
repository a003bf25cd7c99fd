"""Reading R's .rds and .rda files."""

import bz2
import gzip
import lzma
import struct

import numpy as np
import pyarrow as pa
import pytest
import rdata

from ipcore.core.errors import InputError
from ipcore.table import previews, read_table
from tests.table.test_declared import marks

NA = -(2**31)
LOGICAL, INTEGER, REAL, STRINGS, LIST = 10, 13, 14, 16, 19
END = struct.pack(">i", 254)


def ints(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def string(text):
    """Serialize a string. Bytes are written with no mark of their encoding."""
    if text is None:
        return ints(9, -1)
    flags, raw = (9, text) if isinstance(text, bytes) else (9 | 8 << 12, text.encode())
    return ints(flags, len(raw)) + raw


def pairs(members):
    return b"".join(ints(2 | 1 << 10, 1) + string(name) + value for name, value in members.items()) + END


def vector(kind, values, attributes=None):
    """Serialize a vector as the manual "R Internals" describes, independently of the library."""
    item = {STRINGS: string, LIST: bytes, REAL: struct.Struct(">d").pack}.get(kind, ints)
    head = ints(kind | bool(attributes) << 9, len(values))
    return head + b"".join(map(item, values)) + (pairs(attributes) if attributes else b"")


def texts(*values):
    return vector(STRINGS, values)


def compact(name, state):
    return ints(238, 2, 1) + string(name) + END + state + END


def frame(rows, **columns):
    about = {"names": texts(*columns), "row.names": vector(INTEGER, [NA, -rows])}
    return vector(LIST, list(columns.values()), about | {"class": texts("tbl_df", "tbl", "data.frame")})


def rds(item):
    return b"X\n" + ints(2, 0x40300, 0x20300) + item


def cells(table):
    return table.frame.astype(object).where(table.frame.notna(), None).to_dict("list")


SMALL = frame(2, ill=vector(INTEGER, [0, 1]), arm=texts("a", "a"))


def test_each_kind_of_column():
    labels = vector(REAL, [1, 2, 9], {"names": texts("dead", "alive", "refused")})
    haven = {"labels": labels, "label": texts("Vital status"), "na_values": vector(REAL, [9])}
    data = frame(
        3,
        dose=vector(
            INTEGER, [3, 1, NA], {"levels": texts("low", "unused", "high"), "class": texts("factor")}
        ),
        ill=vector(LOGICAL, [1, NA, 0]),
        age=vector(INTEGER, [NA, 40, 50]),
        town=texts("Århus", None, "Århus"),
        day=vector(REAL, [18322, -0.5, np.nan], {"class": texts("Date")}),
        time=vector(
            REAL, [0, 1593554400, np.nan], {"class": texts("POSIXct"), "tzone": texts("Europe/Paris")}
        ),
        status=vector(REAL, [1, 9, 2], haven | {"class": texts("haven_labelled_spss", "haven_labelled")}),
        big=vector(REAL, np.array([7, -(2**63), 2**40]).view(float), {"class": texts("integer64")}),
        down=compact("compact_intseq", vector(REAL, [3, 3, -1])),
        code=compact("deferred_string", ints(2) + vector(INTEGER, [5, NA, 6]) + vector(INTEGER, [0])),
        visits=vector(LIST, [texts("a")] * 3),
    )
    table = read_table(rds(data))
    assert cells(table) == {
        "dose": ["high", "low", None],
        "ill": ["TRUE", None, "FALSE"],
        "age": [None, 40, 50],
        "town": ["Århus", None, "Århus"],
        "day": ["2020-03-01", "1969-12-31", None],
        "time": ["1970-01-01 01:00:00", "2020-07-01", None],
        "status": ["1 [dead]", None, "2 [alive]"],
        "big": [7, None, 2**40],
        "down": [3, 2, 1],
        "code": [5, None, 6],
    }
    assert table.frame["dose"].cat.categories.tolist() == ["low", "high"]
    assert table.declared.labels == {"status": "Vital status"}
    assert (marks(table)["status"], marks(table)["ill"]) == ({2: "9 [refused]"}, {2: "NA"})
    assert [(each.code, each.facts) for each in table.notices] == [
        ("nested_columns", {"columns": ["visits"]})
    ]


@pytest.mark.parametrize(
    ("form", "suffix"), [("xdr", "rds"), ("xdr", "rda"), ("ascii", "rda"), ("binary", "rds")]
)
@pytest.mark.parametrize("version", [2, 3])
def test_files_that_r_wrote(form, version, suffix):
    name = f"test_dataframe_rownames__{form}__version_{version}.{suffix}"
    assert cells(read_table((rdata.TESTDATA_PATH / "generated" / name).read_bytes())) == {
        "row names": ["Madrid", "Frankfurt", "Herzberg am Harz"],
        "class": ["a", "b", "b"],
        "value": [1, 2, 3],
    }


@pytest.mark.parametrize(
    "compress", [gzip.compress, bz2.compress, lzma.compress, lambda data: pa.compress(data, "zstd", True)]
)
def test_compression_and_its_limit(compress, monkeypatch):
    assert cells(read_table(compress(rds(SMALL)))) == {"ill": [0, 1], "arm": ["a", "a"]}
    with pytest.raises(InputError, match="Decompress it first"):
        read_table(compress(compress(rds(SMALL))))
    monkeypatch.setattr("ipcore.table.r.files.MAX_FILE_BYTES", 1000)
    with pytest.raises(InputError, match="When decompressed, the file is above the limit"):
        read_table(compress(rds(vector(INTEGER, [0] * 1000))))


def test_the_data_frames_of_a_workspace_are_its_sheets():
    other = frame(2, n=vector(INTEGER, [5, 6]))
    waves = vector(LIST, [other], {"names": texts("first")})
    raw, package, base_namespace, unbound = (
        ints(24, 2) + b"ab",
        ints(248, 0, 1) + string("x"),
        ints(250),
        ints(252),
    )
    model = vector(LIST, [raw, package, base_namespace, unbound, other], {"class": texts("glm")})
    data = b"RDX2\n" + rds(pairs({"note": texts("x"), "fit": model, "trial": SMALL, "waves": waves}))
    table = read_table(data)
    assert (table.sheet, table.sheets) == ("trial", ("trial", "waves$first"))
    assert [notice.code for notice in table.notices] == ["other_sheets"]
    assert cells(read_table(data, sheet="waves$first")) == {"n": [5, 6]}


def test_an_old_file_in_another_code_page():
    words = ["много", "мало"]
    data = rds(frame(2, g=texts(*(word.encode("cp1251") for word in words))))
    assert read_table(data).encoding_guessed
    assert previews(data)[0].encoding == "cp1251"
    assert cells(read_table(data, encoding="cp1251")) == {"g": words}


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (rds(texts("a")), "no data frame"),
        (rds(frame(0)), "no rows"),
        (rds(SMALL)[:-30], "damaged"),
        (gzip.compress(rds(SMALL))[:-30], "damaged"),
        (rds(frame(1, n=compact("compact_intseq", vector(REAL, [2e9, 1, 1])))), "above the limit"),
    ],
    ids=["vector", "empty", "cut", "cut gzip", "huge"],
)
def test_refusals(data, words):
    with pytest.raises(InputError, match=words):
        read_table(data)
