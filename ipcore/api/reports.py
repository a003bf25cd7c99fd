"""Results as reports: one or more of any kind, as one manuscript, or as its tables or its figures."""

import io
import os
import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ipcore.analyses.description import Description
from ipcore.analyses.question import Question
from ipcore.api.presentable import Presentable
from ipcore.core.errors import InputError
from ipcore.render.document import Document, Figure, ResultTable
from ipcore.render.text import printable
from ipcore.storage.files import write_atomically
from ipcore.views.manuscript import Analysis, main_position, manuscript


def to_html(*results: Presentable) -> str:
    """Return the results as one HTML report."""
    from ipcore.render.web import page

    return page(_documents(results))


def to_docx(*results: Presentable) -> bytes:
    """Return the results as the bytes of one Word report."""
    from ipcore.render.word import package

    return package(_documents(results))


def to_xlsx(*results: Presentable) -> bytes:
    """Return the tables of the report as the bytes of a workbook, with a sheet for each."""
    from ipcore.render.spreadsheet import workbook

    return workbook([b for part in _documents(results) for b in part.blocks if isinstance(b, ResultTable)])


def to_zip(*results: Presentable) -> bytes:
    """Return the figures of the report as the bytes of an archive: PNG at 600 dpi, PDF, and their legends."""
    from ipcore.render.static import to_image

    charts = [b.chart for part in _documents(results) for b in part.blocks if isinstance(b, Figure)]
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, chart in enumerate(charts, start=1):
            for kind in ("png", "pdf"):
                archive.writestr(f"figure_{number}.{kind}", to_image(chart, kind))
        legends = "\n\n".join(printable(f"{chart.title}. {chart.caption}") for chart in charts)
        archive.writestr("legends.txt", legends or "This report has no figures.")
    return buffer.getvalue()


_FORMATS: dict[str, Callable[..., bytes | str]] = {
    ".html": to_html,
    ".htm": to_html,
    ".docx": to_docx,
    ".xlsx": to_xlsx,
    ".zip": to_zip,
}


def check_report_name(path: str | os.PathLike[str]) -> None:
    """Raise InputError unless the file's name has the ending of a kind of report."""
    if Path(path).suffix.lower() not in _FORMATS:
        raise InputError(
            f"The report is named {os.fspath(path)!r}. End its name with .html or .docx, with .xlsx for its "
            "tables, or with .zip for its figures."
        )


def write_report(path: str | os.PathLike[str], /, *results: Presentable) -> None:
    """Write results of any kinds as one manuscript, with numbered tables and figures.

    Parameters
    ----------
    path : str or path
        Ending in ``.html`` or ``.docx``; in ``.xlsx`` for the tables alone; or in ``.zip`` for the figures
        alone. A file that exists is replaced.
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
    content = _FORMATS[Path(path).suffix.lower()](*results)
    write_atomically(path, content.encode() if isinstance(content, str) else content)


def _documents(results: tuple[Presentable, ...]) -> list[Document]:
    if not results:
        raise InputError("A report needs at least one result. Run an analysis first.")
    main = results[main_position([result.view.command for result in results])]
    shown = [_of_analysed_subjects(result, main) for result in results]
    return manuscript([Analysis(r.view.command, r.report_document(), r.to_dict()) for r in shown])


def _of_analysed_subjects(result: Presentable, main: Presentable) -> Presentable:
    """Return Table 1 made again for the subjects of the main result, if its table has them.

    Any other result is returned as it is.
    """
    described, question = result.record, getattr(main.record, "question", None)
    if not (isinstance(described, Description) and isinstance(question, Question)):
        return result
    again = described.for_analysis(question.spec)
    in_file = {flow.steps[0].remaining for flow in (again.flow, question.study.flow) if flow}
    same = again.subjects == question.study.totals.sum() and len(in_file) == 1
    return replace(result, record=again) if same else result
