"""The run panel: Run, the run under way, and a result that is marked once it is out of date."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from pages.server.internals import Container
from pages.shared.display import announce, show_blocks, show_problem
from pages.shared.progress import POLL_SECONDS, Live, poll, redraw_when_ended, show_estimate, show_progress
from pages.shared.results import Finished, Inputs, Page, Present, as_it_is, finished
from pages.shared.started import Start, Started, cancel_run, collect, start_follow_up, start_run
from pages.shared.text import escape
from pages.shared.visit import desk
from pages.shared.workspace import workspace

_QUICK_SECONDS = 0.4  # a run that ends so soon is shown with no progress bar


def run_panel(
    name: str,
    start: Start | None,
    show: Callable[[Any], None],
    button: Container,
    *,
    options: object = None,
    ignore: Collection[str] = (),
    present: Present = as_it_is,
    live: Live = show_estimate,
    every: float = POLL_SECONDS,
    meanwhile: Callable[[], None] | None = None,
    follow_up: Callable[[Any], Start | None] | None = None,
    uses_table: bool = True,
) -> None:
    """Draw Run in the place `button`, and here the run or its result.

    name        that of the page's command
    start       makes the run, in another process, so it must pickle; None disables Run
    show        draws the result, as `present` gives it
    options     all of the page's own inputs, as plain values
    ignore      the fields of the spec and the settings whose change needs no new run
    present     from the run's record and the workspace to a `Presentable`, for `show`, reports and Save
    live        draws the progress, `every` so many seconds
    meanwhile   draws, once, what is known before the run ends
    follow_up   from the record to a second run, if one is needed. It starts by itself, and its record
                takes the place of the first.
    """
    page = Page(name, options, ignore, present, uses_table)
    for kept in (desk().runs, desk().results):
        if item := kept.get(name):
            kept[name] = replace(item, inputs=item.inputs.seen_by(page))
    if st.session_state.pop("run-requested", None) == name and start and not _under_way(name):
        start_run(name, start, Inputs.now(workspace(), page))
        desk().runs[name].job.ended.wait(_QUICK_SECONDS)
    collect()
    if follow_up:
        _follow_up(name, follow_up)
    run, result = desk().runs.get(name), finished().get(name)
    with button.container(horizontal_alignment="right"):
        _show_button(name, start is not None)
    with st.container():
        if run and not run.follows_up and (run.going or (run.job.state == "done" and not run.cancelled)):
            with st.container(key="under-way"):
                announce("The run has started.")
                poll(partial(show_progress, name, live), every)
                if meanwhile and run.inputs.current:
                    meanwhile()
            return
        with st.container():
            if run and not run.going and run.inputs.current:
                _show_ending(run)
        if result:
            _show_result(name, result, show)
        if following(name):
            poll(partial(_await_follow_up, name), 2 * POLL_SECONDS)


def following(name: str) -> bool:
    """Whether a follow-up run is yet to add to the page's result."""
    run = desk().runs.get(name)
    return bool(run and run.follows_up and not run.cancelled and run.job.pending)


def offer(name: str, label: str, **settings: Any) -> None:
    """A button that changes the settings and runs again."""
    if st.button(escape(label), key=f"offer-{'-'.join(settings)}", type="primary"):
        cancel_run(name)
        workspace().change_settings(**settings)
        _request(name)
        st.rerun()


def _request(name: str) -> None:
    st.session_state["run-requested"] = name


def _under_way(name: str) -> bool:
    run = desk().runs.get(name)
    return bool(run and run.going and not run.follows_up and run.inputs.current)


def _follow_up(name: str, follow_up: Callable[[Any], Start | None]) -> None:
    result = finished().get(name)
    if not result or result.followed_up or result.as_saved or not result.inputs.current:
        return
    run = desk().runs.get(name)
    if run and (run.going or run.job.state == "done" or (run.follows_up and run.job.error)):
        return
    if start := follow_up(result.value):
        start_follow_up(name, start, result)
        collect()  # a sample's may be there already


def _await_follow_up(name: str) -> None:
    redraw_when_ended(name)


def _show_button(name: str, ready: bool) -> None:
    """It stays in place and enabled during a run, so that it keeps the keyboard's focus."""
    st.button(
        "Running…" if _under_way(name) else "Run",
        key="start",
        on_click=_request,
        args=(name,),
        type="primary",
        icon=":material/play_arrow:",
        disabled=not ready,
        width=130,
    )


def _show_ending(run: Started) -> None:
    if run.job.error:
        show_problem(run.job.error)
    elif run.cancelled and not run.follows_up:
        st.info("The run was cancelled.", icon=":material/stop_circle:")
    elif run.job.state == "cancelled" and not run.follows_up:
        st.info("The run was cancelled, as its tab had been closed.", icon=":material/stop_circle:")


def _show_result(name: str, result: Finished, show: Callable[[Any], None]) -> None:
    current = result.inputs.current
    with st.container():
        if not current:
            st.warning(
                "**Out of date.** The table or the settings have changed since this result. "
                "Press Run to update it.",
                icon=":material/history:",
            )
    with st.container(key=f"{'result' if current else 'outdated'}-{name}"):
        if result.as_saved:
            st.caption("As it was saved. Press Run to compute it anew.")
            show_blocks(result.value._document().blocks)
            return
        presented = result.presented(workspace())
        show(presented)
        if current:
            announce(f"The result is in. {getattr(presented, 'sentence', '')}")
