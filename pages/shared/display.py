"""Draws results, messages and download buttons. Text is given plain, and is never interpreted as markup."""

import html
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import PurePath
from typing import Literal

import streamlit as st

from ipcore.core.notices import Notice
from ipcore.design.study import Study
from ipcore.render.chart import Chart
from ipcore.render.document import Block, Document, Figure, Heading, Paragraph, ResultTable
from ipcore.render.interactive import CONFIG, to_plotly
from ipcore.render.web import fragment
from ipcore.views import terms
from ipcore.views.evidence import Metric
from ipcore.views.notices import worded
from pages.shared.hints import without_flags
from pages.shared.tables import show_table
from pages.shared.text import escape
from pages.shared.workspace import Incomplete, workspace


def message(text: object) -> str:
    """Return one of ipcore's messages as escaped Markdown, without its hints about command-line flags."""
    return escape(without_flags(str(text)))


def show_problem(problem: Exception | str) -> None:
    """Show an error, or a gentler prompt if the user merely has a choice still to make."""
    if isinstance(problem, Incomplete):
        st.info(message(problem), icon=":material/arrow_back:")
    else:
        st.error(message(problem), icon=":material/error:")


def show_warnings(warnings: Iterable[Notice]) -> None:
    if lines := [message(worded(warning)) for warning in warnings]:
        st.warning("\n\n".join(lines), icon=":material/warning:")


def announce(text: str) -> None:
    """Give `text` to screen readers only. pages/frame/access.js announces the last such text on the page."""
    st.html(f'<span data-announce="{html.escape(text)}"></span>')


def show_title(title: str, lead: str = "") -> None:
    with st.container(gap=None):
        st.title(escape(title), anchor=False)
        if lead:
            st.markdown(escape(lead))


def show_hypotheses(study: Study, design: str | None = None) -> None:
    alternative = escape(terms.hypotheses(study, design)[1])
    st.markdown(f"**H1**\u00a0{alternative}\u2003**H0**\u00a0{escape(terms.denial(study))}")


def show_metrics(metrics: Sequence[Metric], key: str = "", headline: bool = True) -> None:
    """Show the figures side by side. With `headline`, the first is highlighted."""
    details = [metric.lines for metric in metrics]
    widths = [min(max(30, *map(len, lines)), 54) for lines in details]  # in characters
    widths[0 if headline else -1] += 6
    row = st.container(key=f"metrics-{'headline-' if headline else ''}{key}")
    columns = row.columns(widths, border=True, gap="xsmall")
    for column, metric, lines in zip(columns, metrics, details, strict=True):
        with column.container(gap=None):
            st.metric(escape(metric.label), escape(metric.value))
            st.caption("  \n".join(map(escape, lines)))


@contextmanager
def beside_chart(chart: Chart | None, key: str) -> Iterator[None]:
    """Show the chart to the right of what the block draws, or beneath it on a narrow screen."""
    left, right = st.columns(2)
    with left.container(gap="xsmall", key=f"half-beside-{key}"):
        yield
    with right.container(gap=None, key=f"half-{key}"):
        show_chart(chart, key)


def show_chart(chart: Chart | None, key: str) -> None:
    """Show a chart with its caption but not its title. `key` must be unique on the page."""
    if chart is None:
        return
    st.plotly_chart(to_plotly(chart), key=key, config=CONFIG, alt=chart.title)
    if chart.caption:
        st.caption(escape(chart.caption))


def show_blocks(blocks: Iterable[Block], key: str = "figure") -> None:
    """Show headings, paragraphs, tables and figures. `key` keeps the figures' keys unique on the page."""
    for position, block in enumerate(blocks):
        match block:
            case Heading(text):
                st.subheader(escape(text), anchor=False)
            case Paragraph(text, "warning"):
                st.warning(message(text), icon=":material/warning:")
            case Paragraph(text, "code"):
                st.code(text, language=None, wrap_lines=True)
            case Paragraph(text, "lead"):
                unbroken = without_flags(text)
                unbroken = re.sub(r" ([±=<]) ", "\u00a0\\1\u00a0", unbroken)
                st.html(fragment(Document("", [Paragraph(unbroken, "lead")])))
            case Paragraph(text, "small"):
                st.caption(message(text))
            case Paragraph(text):
                st.markdown(message(text))
            case Figure(chart):
                show_chart(chart, f"{key}-{position}")
            case ResultTable() if block.title or block.caption:
                show_table(block)
            case _:
                st.html(fragment(Document("", [block])))


def download(label: str, build: Callable[[], bytes | str], ending: str, stem: str | None = None) -> None:
    """Show a button that downloads what `build` returns.

    `build` is called only on a click, on a thread that has no session. The file is named after the table, as
    in `breast_cancer_report.html` for the ending `_report.html`, unless another `stem` is given.
    """
    name = (stem or PurePath(workspace().table.name).stem) + ending
    st.download_button(
        label, build, name, key=f"download{ending}", on_click="ignore", icon=":material/download:"
    )


def download_chart(label: str, chart: Chart, name: str) -> None:
    """Show buttons that download the chart as PNG at 600 dpi, and as SVG."""

    def image(kind: Literal["png", "svg"]) -> Callable[[], bytes]:
        def build() -> bytes:
            from ipcore.render.static import to_image  # Matplotlib is slow to import

            return to_image(chart, kind)

        return build

    for kind in ("png", "svg"):
        download(f"{label} ({kind.upper()})", image(kind), f"_{name}.{kind}")
