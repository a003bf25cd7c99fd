"""Saved work to the bytes of a file, in the present version of the format."""

import io
import json
import zipfile

from ipcore.core.errors import InputError
from ipcore.storage import archive, schema
from ipcore.storage.archive import Members, json_text, within
from ipcore.storage.documents import PUBLISHED
from ipcore.storage.hypothesis_test import write_test
from ipcore.storage.question import write_question
from ipcore.storage.source import write_source
from ipcore.storage.work import Entry, SavedFile
from ipcore.version import __version__


def pack(saved: SavedFile) -> bytes:
    if len(saved.entries) > schema.MAX_RESULTS:
        raise InputError(f"A file holds at most {schema.MAX_RESULTS} results. Save them in several.")
    work = vars(saved) | {"options": saved.spec, "results": saved.entries, "source_table": bool(saved.table)}
    header = {"format": schema.FORMAT, "version": schema.VERSION, "written_by": __version__}
    members = {schema.ANALYSIS: json.dumps(header | schema.WORK.write(work), indent=1, allow_nan=False)}
    for number, entry in enumerate(saved.entries.values(), 1):
        members |= within(str(number), _members(entry))
    if saved.table:
        members |= write_source(saved.table)
    contents = {name: text.encode() for name, text in members.items()}
    if sum(map(len, contents.values())) > archive.MAX_BYTES:
        remedy = "Leave out the source table." if saved.table else "Keep a report instead."
        raise InputError(
            f"The work is too large to save: the limit is {archive.MAX_BYTES >> 20} MB. {remedy}"
        )
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
        for name, content in contents.items():
            packed.writestr(name, content)
    return buffer.getvalue()


def _members(entry: Entry) -> Members:
    members = {schema.PUBLISHED: json_text(PUBLISHED.write(entry.published))}
    if entry.question:
        keys, table = write_question(entry.question)
        more, draws = write_test(entry.test) if entry.test else ({}, {})
        members |= {schema.ANALYSIS: json.dumps(keys | more, indent=1, allow_nan=False), **table, **draws}
    return members
