"""Says how long her data are kept, and forgets them."""

import streamlit as st

from ipcore.views import wording
from pages.server import limits
from pages.server.tabs import TABS
from pages.shared.visit import desk

# A new page has a new session, and the old one is then closed along with the files that it uploaded.
_RELOAD = "<script>window.location.reload()</script>"


def how_long_kept() -> str:
    if desk().browser is None:
        return "This browser sent no cookie, so a reload will lose your work. Save it to keep it."
    return (
        f"Your work stays in the server's memory for up to {wording.count(limits.KEEP_HOURS, 'hour')} after "
        "you close this tab. Only this browser gets it back, so save it before you quit the browser."
    )


def show_privacy() -> None:
    st.caption(how_long_kept())
    with st.popover("Forget my data", icon=":material/delete:", type="tertiary"):
        st.markdown("This clears the table, the settings and the results of every tab of this browser.")
        forget = st.button("Yes, forget them", key="forget", type="primary")
    if forget:
        TABS.forget(desk())
        st.session_state.clear()
        st.html(_RELOAD, unsafe_allow_javascript=True)
        st.stop()
