"""The ipcore app. Start it with `python run.py`, `ipcore app` or `streamlit run app.py`."""

import streamlit as st
from starlette.middleware import Middleware

from pages.server.internals import keep_data_private
from pages.server.startup import lifespan
from pages.server.tabs import BrowserCookie

if __name__ == "__main__":  # run as a plain script, as Streamlit's test harness does
    from pages.frame.app import show_app

    show_app()
else:
    keep_data_private()
    # The script is in a subfolder because Streamlit takes a `pages/` folder beside it for a list of pages.
    app = st.App("pages/frame/script.py", lifespan=lifespan, middleware=[Middleware(BrowserCookie)])
