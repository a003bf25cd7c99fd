"""A whole piece of work, to and from the bytes of a saved file.

Files of any version of the format are read. Reading checks everything in the
file, and runs no analysis again.
"""

import io
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from msgspec.structs import asdict

from ipcore.analyses.question import Question
from ipcore.analyses.settings import Settings
from ipcore.analyses.test import HypothesisTest
from ipcore.core.errors import InputError
from ipcore.design.spec import Spec
from ipcore.storage import archive, schema
from ipcore.storage.analysis import checked_options, read_question, read_test, write_analysis
from ipcore.storage.archive import (
    DamageError,
    Folder,
    NeedsGuardError,
    invalid,
    json_text,
    require,
    validated,
    within,
)
from ipcore.storage.published import Published, read_published, write_published
from ipcore.storage.tables import read_source, write_source
from ipcore.table import Table
from ipcore.version import __version__

_FOREIGN = (
    "This is not an analysis saved by ipcore. Choose a file ending in .ipcore that was saved from the app or "
    "by a command (--save). A table of data is not opened here, but given to an analysis."
)
# zipfile, json and pandas report damage in all of these ways.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, OverflowError, ValueError)


@dataclass(frozen=True, eq=False)
class Entry:
    """One result in a saved file."""

    published: Published | None  # None in version 1
    question: Question | None = None
    test: HypothesisTest | None = None  # the full record, if the result is a test


@dataclass(frozen=True, eq=False)
class SavedFile:
    """Everything that a saved file holds: the results by name, and the state of the app if it saved them."""

    entries: Mapping[str, Entry]
    spec: Spec | None = None
    settings: Settings | None = None
    choices: Mapping[str, Any] = field(default_factory=dict)
    table: Table | None = None
    title: str = ""


def pack(saved: SavedFile) -> bytes:
    """Return the bytes of the file. Raises `InputError` if the work is too large to save."""
    if len(saved.entries) > schema.MAX_RESULTS:
        raise InputError(f"A file holds at most {schema.MAX_RESULTS} results. Save them in several.")
    work = schema.Work(
        saved.title, saved.spec, saved.settings, dict(saved.choices), tuple(saved.entries), bool(saved.table)
    )
    header = {"format": schema.FORMAT, "version": _version_needed(saved), "written_by": __version__}
    members = {schema.ANALYSIS: json_text(header | asdict(work), indent=1)}
    for number, entry in enumerate(saved.entries.values(), 1):
        assert entry.published
        members |= within(str(number), write_published(entry.published))
        if entry.question:
            members |= within(str(number), write_analysis(entry.question, entry.test))
    if saved.table:
        members |= write_source(saved.table)
    # The name of a file holds lone surrogates if it is not in the system's encoding.
    contents = {name: text.encode(errors="replace") for name, text in members.items()}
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


def _version_needed(saved: SavedFile) -> int:
    """Return the oldest version of the format whose readers understand all the options in this work."""
    specs = [saved.spec, *(entry.question and entry.question.spec for entry in saved.entries.values())]
    used = [getattr(spec, name) for spec in specs if spec for name in schema.OPTIONS_OF_VERSION_3]
    # Version 2 has only numbers as cut points, and no word such as "quartiles".
    used += [isinstance(points, str) for spec in specs if spec for points in spec.grouped.values()]
    return 3 if any(used) else 2


def unpack(content: bytes) -> SavedFile:
    """Return what a file holds. Raises `InputError` if it is damaged, too large, too new or not ours."""
    try:
        return _unpack(content, is_guarded=False)
    except NeedsGuardError:
        from ipcore.table.guard import Allowance, guarded

        return guarded(Allowance.for_file(2 * len(content)), _unpack, content, True)


def _unpack(content: bytes, is_guarded: bool) -> SavedFile:
    """Read a saved file from its bytes.

    A large one raises `NeedsGuardError` outside the capped child process.
    """
    if not content.startswith(b"PK"):
        raise InputError(_FOREIGN)
    _check_size(len(content), is_guarded)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as packed:
            _check_size(sum(member.file_size for member in packed.infolist()), is_guarded)
            return _read_work(Folder(packed, is_guarded))
    except InputError:
        raise
    except _DAMAGE as error:
        cause = str(error) if isinstance(error, DamageError) else "it is cut short or altered"
        raise InputError(
            f"The saved analysis is damaged: {cause}. Use another copy, or run the analysis again."
        ) from None


def _check_size(size: int, is_guarded: bool) -> None:
    """Refuse a file that is too large, and send one of middling size to the capped child process."""
    if size > (most := archive.MAX_BYTES):
        raise InputError(
            f"The file holds more than {most >> 20} MB, so ipcore did not save it. Choose another."
        )
    if size > archive.SMALL_BYTES and not is_guarded:
        raise NeedsGuardError


def _read_work(root: Folder) -> SavedFile:
    """Read the results, settings and table of a saved file of any version."""
    analysis: Any = root.json(schema.ANALYSIS) if schema.ANALYSIS in root else None
    if _version(analysis) == 1:
        question = read_question(analysis, root)
        return SavedFile({"test": Entry(None, question, read_test(analysis, root, question))})
    work = validated(analysis, schema.Work, schema.ANALYSIS, schema.MAX_ITEMS)
    spec = work.options and checked_options(work.options, analysis, "options")
    settings = work.settings and checked_options(work.settings, analysis, "settings")
    if len(set(work.results)) < len(work.results):
        raise invalid(("results",), schema.ANALYSIS)
    entries = {name: _read_entry(root / str(number)) for number, name in enumerate(work.results, 1)}
    table = read_source(root) if work.source_table else None
    return SavedFile(entries, spec, settings, work.choices, table, work.title)


def _version(analysis: Any) -> int:
    """Return the version of the format, and refuse a file that is foreign or too new."""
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


def _read_entry(folder: Folder) -> Entry:
    """Read one saved result: its text and figures, any question, and its record if it is a test."""
    published = read_published(folder)
    is_test = published.command == "test"
    if not is_test and schema.ANALYSIS not in folder:
        return Entry(published)
    analysis = folder.json(schema.ANALYSIS)
    question = read_question(analysis, folder)
    return Entry(published, question, read_test(analysis, folder, question) if is_test else None)
