"""The bytes of a file of any version to saved work. Nothing in it is trusted, and nothing is run again."""

import io
import zipfile
import zlib
from typing import Any

from ipcore.core.errors import InputError
from ipcore.storage import archive, schema
from ipcore.storage.archive import Folder, NeedsGuardError
from ipcore.storage.documents import PUBLISHED
from ipcore.storage.hypothesis_test import read_test
from ipcore.storage.question import read_question
from ipcore.storage.shapes import DamageError, require
from ipcore.storage.source import read_source
from ipcore.storage.work import Entry, SavedFile
from ipcore.version import __version__

_FOREIGN = (
    "This is not an analysis saved by ipcore. Choose a file ending in .ipcore that was saved from the app or "
    "with --save; a table of data goes to `ipcore test`, or to the app's upload."
)
# zipfile, json and pandas report damage in all of these ways.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, OverflowError, ValueError)


def unpack(content: bytes) -> SavedFile:
    try:
        return _unpack(content, is_guarded=False)
    except NeedsGuardError:
        from ipcore.table.guard import Allowance, guarded

        return guarded(Allowance.for_file(2 * len(content)), _unpack, content, True)


def _unpack(content: bytes, is_guarded: bool) -> SavedFile:
    if not content.startswith(b"PK"):
        raise InputError(_FOREIGN)
    _check_size(len(content), is_guarded)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as packed:
            _check_size(sum(member.file_size for member in packed.infolist()), is_guarded)
            return _work(Folder(packed, is_guarded))
    except InputError:
        raise
    except _DAMAGE as error:
        cause = str(error) if isinstance(error, DamageError) else "it is cut short or altered"
        raise InputError(
            f"The saved analysis is damaged: {cause}. Use another copy, or run the analysis again."
        ) from None


def _check_size(size: int, is_guarded: bool) -> None:
    if size > (most := archive.MAX_BYTES):
        raise InputError(
            f"The file holds more than {most >> 20} MB, so ipcore did not save it. Choose another."
        )
    if size > archive.SMALL_BYTES and not is_guarded:
        raise NeedsGuardError


def _work(root: Folder) -> SavedFile:
    analysis = root.json(schema.ANALYSIS) if schema.ANALYSIS in root else None
    if _version(analysis) == 1:
        question = read_question(analysis, root)
        return SavedFile({"test": Entry(None, question, read_test(analysis, root, question))})
    work = schema.WORK.check(analysis, schema.ANALYSIS)
    entries = {name: _entry(root / str(number)) for number, name in enumerate(work["results"], 1)}
    table = read_source(root) if work["source_table"] else None
    return SavedFile(entries, work["options"], work["settings"], work["choices"], table, work["title"])


def _version(analysis: Any) -> int:
    if not isinstance(analysis, dict) or analysis.get("format") != schema.FORMAT:
        raise InputError(_FOREIGN)
    version = analysis.get("version", 0)
    require(isinstance(version, int) and version >= 1, "it has no version number")
    if version > schema.VERSION:
        raise InputError(
            f"This analysis was saved by a newer ipcore, in version {version} of the format. This is ipcore "
            f"{__version__}, which reads up to version {schema.VERSION}. Update ipcore to open it."
        )
    return version


def _entry(folder: Folder) -> Entry:
    published = PUBLISHED.check(folder.json(schema.PUBLISHED), schema.PUBLISHED)
    is_test = published.command == "test"
    if not is_test and schema.ANALYSIS not in folder:
        return Entry(published)
    analysis = folder.json(schema.ANALYSIS)
    question = read_question(analysis, folder)
    return Entry(published, question, read_test(analysis, folder, question) if is_test else None)
