"""One redrawing of the app."""

from pathlib import Path

import streamlit as st

from ipcore.core.errors import InputError, explain_load_failure
from pages.frame.navigation import navigate
from pages.frame.privacy import show_privacy
from pages.frame.take_away import show_take_away
from pages.shared.display import show_problem
from pages.shared.started import collect
from pages.shared.visit import desk, sit_down
from pages.sidebar import show_sidebar

FOLDER = Path(__file__).parent
PURPOSE = "How probable is it that an exposure has an effect? Bring a table, or try a sample."
_SCRIPT = f"<script>{(FOLDER / 'access.js').read_text(encoding='utf-8')}</script>"


def show_app() -> None:
    # The icon is a file: a named one would be fetched from another host.
    st.set_page_config(page_icon=FOLDER / "icon.svg", layout="wide", initial_sidebar_state=350)
    st.logo(FOLDER / "logo.svg", icon_image=FOLDER / "icon.svg")
    st.html(FOLDER / "style.css")
    page = navigate()
    st.set_page_config(f"{page.title} · ipcore")
    if sit_down() and (desk().results or desk().runs or desk().workspace.version):
        st.toast("Your work is as you left it.", icon=":material/history:")
    collect()
    with st.sidebar:
        st.caption(PURPOSE)
    take_away = st.container(key="take-away", horizontal=True, gap="xsmall", width="content")
    show_sidebar()
    with st.sidebar:
        show_privacy()
        st.html(_SCRIPT, unsafe_allow_javascript=True)
    try:
        with explain_load_failure():
            page.run()
    except InputError as error:
        show_problem(error)
    with take_away:  # last, since the page may have brought in a result
        show_take_away()
