"""Files to take away. Each is built only when its button is clicked, on a thread that has no session."""

from collections.abc import Callable
from pathlib import PurePath
from typing import Literal

import streamlit as st

from ipcore.render.chart import Chart
from pages.shared.workspace import workspace


def download(label: str, build: Callable[[], bytes | str], ending: str, help: str | None = None) -> None:
    """The file is named after the table, as in `breast_cancer_report.html` for the ending `_report.html`."""
    name = PurePath(workspace().table.name).stem + ending
    st.download_button(
        label, build, name, key=f"download{ending}", help=help, on_click="ignore", icon=":material/download:"
    )


def download_chart(label: str, chart: Chart, name: str) -> None:
    def image(kind: Literal["png", "svg"]) -> Callable[[], bytes]:
        def build() -> bytes:
            from ipcore.render.static import to_image  # Matplotlib is slow to import

            return to_image(chart, kind)

        return build

    for kind in ("png", "svg"):
        download(f"{label} ({kind.upper()})", image(kind), f"_{name}.{kind}")
