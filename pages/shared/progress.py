"""A run under way: its place in the queue, its progress and the time left, Cancel, and Stop and keep."""

import math
from collections.abc import Callable, Sequence

import streamlit as st

from ipcore.core.runs import Progress
from ipcore.views import wording
from ipcore.views.figures import running_chart
from pages.server.scheduler import QUEUE
from pages.server.warm_up import warm_up_step
from pages.shared.display import show_chart
from pages.shared.started import Started, cancel_run
from pages.shared.text import escape
from pages.shared.visit import desk
from pages.shared.workspace import workspace

Live = Callable[[Sequence[Progress]], None]

POLL_SECONDS = 0.5
_POLLS_A_SECOND = 8  # over all tabs: a crowd polls more slowly
_SLOWEST_POLL_SECONDS = 3.0
_CHART_AFTER_SECONDS = 2.0  # a shorter run is over before a browser has drawn one


def show_estimate(history: Sequence[Progress]) -> None:
    """The running estimate of P(H1), with its band."""
    prior = workspace().settings.prior_probability
    for step in reversed(history):
        if step.log_bayes_factor is not None and step.error is not None:
            shown = wording.probability(step.log_bayes_factor, step.error, prior)
            st.markdown(f"The probability so far: **{escape(shown)}**")
            if any(run.going and run.job.seconds > _CHART_AFTER_SECONDS for run in desk().runs.values()):
                show_chart(running_chart(history, prior, "Probability"), "running-estimate")
            return


def poll(draw: Callable[[], None], every: float) -> None:
    """Redraw only this part of the page, at most `every` so many seconds."""
    crowded = min(QUEUE.watchers() / _POLLS_A_SECOND, _SLOWEST_POLL_SECONDS)
    st.fragment(draw, run_every=max(every, crowded))()


def redraw_when_ended(name: str) -> Started:
    """For a fragment. Gives the page's run while it goes on."""
    run: Started | None = desk().runs.get(name)
    if run is None or not run.going:
        st.rerun()
    return run


def show_progress(name: str, live: Live) -> None:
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
    """Rounded up, and no more exact than a forecast can be."""
    if seconds <= 55:
        return f"{5 * max(math.ceil(seconds / 5), 1)} seconds"
    if seconds <= 90 * 60:
        return wording.count(math.ceil(seconds / 60), "minute")
    return wording.count(math.ceil(seconds / 3600), "hour")
