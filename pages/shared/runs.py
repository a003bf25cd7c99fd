"""The run panel: the Run button, the progress of a run, and the result, which is marked when out of date."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from ipcore.commands import COMMANDS
from ipcore.core.runs import Progress
from ipcore.views import wording
from pages.server.internals import Container
from pages.server.scheduler import QUEUE, warm_up_step
from pages.shared.display import announce, show_blocks, show_problem
from pages.shared.entries import refusals
from pages.shared.navigation import script_of
from pages.shared.results import Finished, Inputs, Page, Present, as_it_is, finished
from pages.shared.settling import show_estimate
from pages.shared.started import Start, Started, cancel_run, collect, start_follow_up, start_run
from pages.shared.text import escape
from pages.shared.workspace import workspace

Live = Callable[[Sequence[Progress]], None]

POLL_SECONDS = 0.5
_POLLS_A_SECOND = 8  # over all tabs, so each polls less often when many are waiting
_SLOWEST_POLL_SECONDS = 3.0
_QUICK_SECONDS = 0.4  # a run that ends so soon is shown with no progress bar


def poll(draw: Callable[[], None], every: float) -> None:
    """Redraw only what `draw` draws, every `every` seconds, or less often if many tabs are waiting."""
    crowded = min(QUEUE.watchers() / _POLLS_A_SECOND, _SLOWEST_POLL_SECONDS)
    st.fragment(draw, run_every=max(every, crowded))()


def redraw_when_ended(name: str) -> Started:
    """Return the page's run while it is going, and redraw the whole page once it has ended.

    Call this from a function given to `poll`.
    """
    run: Started | None = workspace().runs.get(name)
    if run is None or not run.going:
        st.rerun()
    return run


def show_progress(name: str, live: Live) -> None:
    """Show the progress bar, the buttons that stop or cancel the run, and what `live` draws."""
    run = redraw_when_ended(name)
    history = run.job.history
    last = history[-1] if history else Progress(0.0, "Starting")
    with st.container(horizontal=True, vertical_alignment="bottom", gap="small", key="progress"):
        st.progress(min(max(last.fraction, 0.0), 1.0), escape(_status(run, last)))
        if run.can_stop:
            st.button("Stop and keep", key="stop-and-keep", on_click=QUEUE.stop, args=(run.job,))
        st.button("Cancel", key="cancel", on_click=cancel_run, args=(name,))
    with st.container():
        if not run.inputs.current:
            st.warning("This run is on the table and settings as they were when it started.")
        if not last.fraction and (step := warm_up_step()):
            st.caption(escape(f"The server has just started, and is preparing the engine. {step}…"))
    if history:
        live(history)


def _status(run: Started, last: Progress) -> str:
    job = run.job
    if job.stopping:
        return "Stopping, and working out the result so far"
    if job.state == "paused":
        return "Paused while shorter runs go first. It will go on by itself."
    if place := QUEUE.position(job):
        return f"The server is busy. You are number {place} in the queue, and your run will start by itself."
    parts = [last.stage, f"{int(job.seconds) // 60}:{int(job.seconds) % 60:02}"]
    if (left := job.seconds_left) is not None:
        parts.append(f"about {rough_time(left)} left")
    return " · ".join(parts)


def rough_time(seconds: float) -> str:
    """Return a duration in words, rounded up to 5 seconds, a minute or an hour."""
    if seconds <= 55:
        return f"{5 * max(math.ceil(seconds / 5), 1)} seconds"
    if seconds <= 90 * 60:
        return wording.count(math.ceil(seconds / 60), "minute")
    return wording.count(math.ceil(seconds / 3600), "hour")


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
    part: str = "",
) -> None:
    """Draw the Run button in the container `button`, and here the run's progress or its result.

    name        the name of the page's command
    start       makes the run in another process, so it must be picklable; None disables Run
    show        draws the result, as `present` gives it
    options     all of the page's own inputs, as plain values
    ignore      the fields of the spec and the settings whose change needs no new run
    present     turns the run's record and the workspace into a `Presentable`, for `show`, reports and Save
    live        draws the progress so far, and is called every `every` seconds
    meanwhile   draws, once, what is known before the run ends
    follow_up   given the record, returns a second run or None. That run starts by itself, and its record
                replaces the first.
    part        names the part of the page that is on show, if each part keeps a result of its own
    """
    page = Page(name, options, ignore, present, part)
    if page.slot not in finished() and name in finished():  # a result that was saved without its part
        finished()[page.slot] = finished().pop(name)
    name = page.slot
    with st.container():
        for refusal in refusals():
            show_problem(refusal)
            start = None
    for kept in (workspace().runs, workspace().results):
        if item := kept.get(name):
            kept[name] = replace(item, inputs=item.inputs.seen_by(page))
    if st.session_state.pop("run-requested", None) == name and start and not _under_way(name):
        start_run(name, start, Inputs.now(workspace(), page))
        workspace().runs[name].job.ended.wait(_QUICK_SECONDS)
    collect()
    if follow_up:
        _follow_up(name, follow_up)
    run, result = workspace().runs.get(name), finished().get(name)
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
            _show_result(result, show)
        if following(name):
            poll(partial(_await_follow_up, name), 2 * POLL_SECONDS)


def following(name: str) -> bool:
    """Whether the page's result is still waiting for a follow-up run."""
    run = workspace().runs.get(name)
    return bool(run and run.follows_up and not run.cancelled and run.job.pending)


def offer(name: str, label: str, **settings: Any) -> None:
    """Show a button that applies `settings` and runs the page again."""
    if st.button(escape(label), key=f"offer-{'-'.join(settings)}", type="primary"):
        cancel_run(name)
        workspace().change_settings(**settings)
        _request(name)
        st.rerun()


def run_on(name: str) -> None:
    """Go to the page of this command, and start its run."""
    _request(name)
    st.switch_page(script_of(COMMANDS[name].page))


def _request(name: str) -> None:
    st.session_state["run-requested"] = name


def _under_way(name: str) -> bool:
    """Whether the page's main run is going, on the current inputs."""
    run = workspace().runs.get(name)
    return bool(run and run.going and not run.follows_up and run.inputs.current)


def _follow_up(name: str, follow_up: Callable[[Any], Start | None]) -> None:
    """Start the follow-up run, if the page's result is up to date and has not had one."""
    result = finished().get(name)
    if not result or result.followed_up or result.as_saved or not result.inputs.current:
        return
    run = workspace().runs.get(name)
    if run and (run.going or run.job.state == "done" or (run.follows_up and run.job.error)):
        return
    if start := follow_up(result.value):
        start_follow_up(name, start, result)
        collect()  # on a sample table, the shared result may already exist


def _await_follow_up(name: str) -> None:
    redraw_when_ended(name)


def _show_button(name: str, ready: bool) -> None:
    """Show Run. It stays in place and enabled during a run, so that it keeps the keyboard's focus."""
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
    """Say why a run ended without a result."""
    if run.job.error:
        show_problem(run.job.error)
    elif run.cancelled and not run.follows_up:
        st.info("The run was cancelled.", icon=":material/stop_circle:")
    elif run.job.state == "cancelled" and not run.follows_up:
        st.info("The run was cancelled, as its tab had been closed.", icon=":material/stop_circle:")


def _show_result(result: Finished, show: Callable[[Any], None]) -> None:
    current = result.inputs.current and not refusals()
    with st.container():
        if not current:
            advice = "Correct the entry above." if refusals() else "Press Run to update it."
            st.warning(
                f"**Out of date.** The table or the settings have changed since this result. {advice}",
                icon=":material/history:",
            )
    with st.container(key=f"{'result' if current else 'outdated'}-{result.inputs.page.name}"):
        if result.as_saved:
            st.caption("As it was saved. Press Run to compute it anew.")
            show_blocks(result.value.report_document().blocks)
            return
        presented = result.presented(workspace())
        show(presented)
        if current:
            announce(f"The result is in. {presented.parts.sentence}")
