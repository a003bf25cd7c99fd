"""What is drawn around every page: the navigation, the sidebar, Report and Save, and the privacy notice."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import streamlit as st

from ipcore.api import reports, saving
from ipcore.commands import COMMANDS
from ipcore.commands.declaration import Command
from ipcore.core.errors import InputError, explain_load_failure
from ipcore.views import wording
from pages.server import limits
from pages.server.tabs import TABS
from pages.shared.display import download, show_problem
from pages.shared.entries import refusals
from pages.shared.navigation import script_of
from pages.shared.results import current_results, current_test, is_about_table, title_of, work_to_save
from pages.shared.started import collect
from pages.shared.text import escape
from pages.shared.widgets import choice
from pages.shared.workspace import Workspace, attach_session, tab_work, workspace
from pages.sidebar import show_sidebar

# Every tab of the browser reloads on this message. That clears its screen, and frees its session's uploads.
_FORGET = "<script>new BroadcastChannel('ipcore-forget').postMessage('')</script>"
_ON_FORGET = (
    "(window.forgetting ??= new BroadcastChannel('ipcore-forget')).onmessage = () => location.reload();"
)
HELP = "Help"  # the title of a page, and of the menu that holds it
FOLDER = Path(__file__).parent
PURPOSE = "How probable is it that an exposure has an effect? Bring a table, or try a sample."
_SCRIPT = f"<script>{(FOLDER / 'access.js').read_text(encoding='utf-8')}{_ON_FORGET}</script>"


def commands_with_pages() -> list[Command]:
    """Return the commands that name the pages, in their order. Of those that share a page, the first does."""
    first: dict[str, Command] = {}
    for command in COMMANDS.values():
        first.setdefault(command.page, command)
    return [command for command in first.values() if script_of(command.page).exists()]


def navigate() -> st.Page:
    """Draw the navigation, and return the page to show. The first command's page is the home page."""
    sections = {"": [_page("data", "Data", "table")]}
    for at, command in enumerate(commands_with_pages()):
        page = _page(command.page, command.title, command.icon, is_home=at == 0)
        sections.setdefault(command.section, []).append(page)
    sections.setdefault(HELP, []).insert(0, _page("help", HELP, "help"))
    return st.navigation(sections, position="top")


def _page(folder: str, title: str, icon: str, is_home: bool = False) -> st.Page:
    return st.Page(
        script_of(folder), title=title, icon=f":material/{icon}:", url_path=folder, default=is_home
    )


def _renew_widgets(page: st.Page) -> None:
    """Replace the widgets if a button on another page has just led here to start a run.

    `st.switch_page` forgets the widgets' values, but the browser keeps them and sends them again as the
    user's changes. The file would be loaded afresh, and the sidebar would go back to its earlier model.
    """
    state = st.session_state
    if "run-requested" in state and state.get("page-shown") != page.title:
        state["uploads"] = state.get("uploads", 0) + 1
        state["generations"] = {key: number + 1 for key, number in state.get("generations", {}).items()}
    state["page-shown"] = page.title


def how_long_kept() -> str:
    """Return a sentence that tells the user how long the server keeps this tab's work."""
    if tab_work().browser is None:
        return "This browser sent no cookie, so a reload will lose your work. Save it to keep it."
    return (
        f"Your work stays in the server's memory for up to {wording.count(limits.KEEP_HOURS, 'hour')} after "
        "you close this tab, and only this browser gets it back. Quitting the browser may or may not end "
        "that: save what you need, and on a shared computer press Forget my data."
    )


def show_privacy() -> None:
    """Show how long the work is kept, and the button that erases it in every tab of this browser."""
    st.caption(how_long_kept())
    with st.popover("Forget my data", icon=":material/delete:", type="tertiary"):
        st.markdown("This clears the tables, the settings and the results of every tab of this browser.")
        forget = st.button("Yes, forget them", key="forget", type="primary")
    if forget:
        TABS.forget(tab_work())
        st.session_state.clear()
        st.html(_FORGET, unsafe_allow_javascript=True)
        st.stop()


def show_report_and_save() -> None:
    """Show the Report and Save menus, which cover the up-to-date results of all pages."""
    work = workspace()
    included = [] if refusals() else list(current_results(work))
    stem = None if is_about_table(work) else "study_size"
    with st.popover("Report", icon=":material/description:", disabled=not included, key="report"):
        if included:
            st.markdown(f"The report has the results of: {_page_titles(included)}.")
            _show_left_out(work)
            _show_which_test(work)
            download("Report (Word)", partial(_report, reports.to_docx, work), "_report.docx", stem)
            download("Report (HTML)", partial(_report, reports.to_html, work), "_report.html", stem)
            download("Its tables (Excel)", partial(_report, reports.to_xlsx, work), "_tables.xlsx", stem)
            download("Its figures (PNG, PDF)", partial(_report, reports.to_zip, work), "_figures.zip", stem)
    with st.popover("Save", icon=":material/save:", disabled=bool(work.waiting and not included), key="save"):
        _show_save(work, stem)


def _show_save(work: Workspace, stem: str | None) -> None:
    with_table = False
    if not (work.collapsed or work.waiting):
        advice = "Then you can add a confounder or move a cut later. Keep the file as you do the data."
        with_table = choice(st.checkbox, "Include my whole table", "save-table", False, help=advice)
    saved = work_to_save(work, with_table)
    st.markdown("\n".join(["The file holds:", *(f"- {escape(item)}" for item in saving.contents(saved))]))
    _show_left_out(work)
    if refusals():
        st.markdown("An entry cannot be used. The file has the value that was there before it.")
    if saved.results or saved.table:
        stem = None if with_table else stem
        download("Save the work", lambda: saving.dump(work_to_save(work, with_table)), ".ipcore", stem)
        st.caption("To open it again, choose File in the sidebar.")
    else:
        st.caption("Press Run, or include the table, to have something to save.")


def _report(render: Callable[..., bytes | str], work: Workspace) -> bytes | str:
    return render(*current_results(work).values())


def _page_titles(slots: list[str]) -> str:
    return wording.listing([f"**{escape(title_of(slot))}**" for slot in slots])


def _show_left_out(work: Workspace) -> None:
    if slots := [slot for slot, result in work.results.items() if not result.inputs.holds_for(work)]:
        st.markdown(
            f"Out of date, and left out: {_page_titles(slots)}. To include a result, run it again or go back "
            "to its settings."
        )


def _show_which_test(work: Workspace) -> None:
    """Warn if the report would give a sensitivity analysis in full, in place of the first kept result."""
    first, test = next(iter(work.kept), None), current_test(work)
    if first and test and not work.kept[first].is_same(test):
        st.warning(
            escape(
                f"The report gives the current test in full, and not “{first}”. To change that, press "
                f"“{first}” beneath the table of sensitivity analyses, and return to it."
            ),
            icon=":material/warning:",
        )


def show_app() -> None:
    """Draw the whole app. Streamlit calls this again after every interaction."""
    # The icon is a local file, because Streamlit would fetch a named icon from another host.
    st.set_page_config(page_icon=FOLDER / "icon.svg", layout="wide", initial_sidebar_state=350)
    st.logo(FOLDER / "logo.svg", icon_image=FOLDER / "icon.svg")
    st.html(FOLDER / "style.css")
    page = navigate()
    st.set_page_config(f"{page.title} · ipcore")
    section = next(
        (command.section for command in COMMANDS.values() if command.title == page.title), page.title
    )
    st.html(f'<span data-section="{section}"></span>')  # access.js marks this menu in the top bar
    if attach_session() and (workspace().results or workspace().runs or not workspace().sample):
        st.toast("Your work is as you left it.", icon=":material/history:")
    _renew_widgets(page)
    collect()
    refusals().clear()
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
    with take_away:  # drawn last, because the page may just have collected a result
        show_report_and_save()
