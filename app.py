"""The ipcore app. Start it with `python run.py`, `ipcore app` or `streamlit run app.py`."""

from pathlib import Path

import streamlit as st

from ipcore.errors import InputError
from ipcore.launcher import prepare_server
from pages.shared.display import show_problem
from pages.sidebar import show_sidebar

FOLDER = Path(__file__).parent / "pages"

# The folder of each page under pages/, which is also its address; its title; its icon. The first is home.
PAGES = [
    ("analysis", "Test", "balance"),
    ("stability", "Stability", "ssid_chart"),
    ("robustness", "Robustness", "rule"),
    ("selection", "Selection", "checklist"),
    ("links", "Links", "show_chart"),
    ("learn", "Learn", "school"),
]

# The icon is a file: a named one would be fetched from another host.
st.set_page_config("ipcore", FOLDER / "icon.svg", layout="wide", initial_sidebar_state=350)
st.logo(FOLDER / "logo.svg", icon_image=FOLDER / "icon.svg")
st.html(FOLDER / "style.css")
page = st.navigation(
    [
        st.Page(FOLDER / folder / "page.py", title=title, icon=f":material/{icon}:", url_path=folder)
        for folder, title, icon in PAGES
    ],
    position="top",
)
show_sidebar()
prepare_server()
try:
    page.run()
except InputError as error:
    show_problem(error)
