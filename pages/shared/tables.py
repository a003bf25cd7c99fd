"""Draws a table with small buttons that copy it for Word and download it for a spreadsheet."""

import base64
import html
import re
from pathlib import Path

import streamlit as st

from ipcore.render.document import Document, ResultTable
from ipcore.render.spreadsheet import workbook
from ipcore.render.web import fragment

_SCRIPT = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
_STYLE = """
.with-tools { max-width: 52rem }
.with-tools:has(.wide), .with-tools:has(.wide) .ipcore { max-width: none }
.with-tools .small { margin-bottom: 0 }
.table-tools { display: flex; justify-content: flex-end; gap: .4em; font-size: .8em }
.table-tools button { border: 0; background: none; color: inherit; opacity: .78; padding: .2em .4em;
  text-decoration: underline; cursor: pointer }
.table-tools button:hover { opacity: 1 }
"""


def show_table(table: ResultTable) -> None:
    name = html.escape(re.sub(r"\W+", "_", table.title).strip("_")[:60].lower() or "table")
    content = base64.b64encode(workbook([table])).decode()
    st.html(
        f'<div class="with-tools"><style>{_STYLE}</style>{fragment(Document("", [table]))}'
        '<div class="table-tools"><button title="Copy this table, to paste it into Word">Copy</button>'
        f'<button title="Download this table for a spreadsheet" data-file="{name}.xlsx" '
        f'data-workbook="{content}">Excel</button></div></div><script>{_SCRIPT}</script>',
        unsafe_allow_javascript=True,
    )
