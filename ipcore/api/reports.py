"""Results as reports: one or more of any kind, in one HTML or Word file."""

import os
from pathlib import Path

from ipcore.api.presentable import Presentable
from ipcore.core.errors import InputError
from ipcore.render.document import Document, assemble
from ipcore.storage.files import write_atomically


def to_html(*results: Presentable) -> str:
    """Return the results as one HTML report."""
    from ipcore.render.web import page

    return page(_documents(results))


def to_docx(*results: Presentable) -> bytes:
    """Return the results as the bytes of one Word report."""
    from ipcore.render.word import package

    return package(_documents(results))


def check_report_name(path: str | os.PathLike[str]) -> None:
    """Raise InputError unless the file's name ends in .html, .htm or .docx."""
    if Path(path).suffix.lower() not in (".html", ".htm", ".docx"):
        raise InputError(f"The report is named {os.fspath(path)!r}. End its name with .html or .docx.")


def write_report(path: str | os.PathLike[str], /, *results: Presentable) -> None:
    """Write results of any kinds as one report, with numbered tables and figures.

    Parameters
    ----------
    path : str or path
        Ending in ``.html`` or ``.docx``. A file that exists is replaced.
    *results
        What `analyze`, `load` or any other analysis returned.

    Examples
    --------
    >>> import pathlib, tempfile, ipcore
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "plan.html"
    >>> ipcore.write_report(path, ipcore.plan(risks=(0.3, 0.15), size=200))
    >>> "Table 1" in path.read_text(encoding="utf-8")
    True
    """
    check_report_name(path)
    is_word = Path(path).suffix.lower() == ".docx"
    write_atomically(path, to_docx(*results) if is_word else to_html(*results).encode())


def _documents(results: tuple[Presentable, ...]) -> list[Document]:
    if not results:
        raise InputError("A report needs at least one result. Run an analysis first.")
    return assemble([result.report_document() for result in results])
