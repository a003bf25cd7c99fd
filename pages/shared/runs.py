"""The run panel: Run, a place in the queue, progress, Cancel, and a result that is marked once outdated."""

import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import streamlit as st
from streamlit import runtime
from streamlit.delta_generator import DeltaGenerator
from streamlit.runtime.scriptrunner import get_script_run_ctx

from ipcore.runs import Progress, Run
from ipcore.views import wording
from ipcore.views.running import running_chart
from pages.shared.display import show_chart, show_problem
from pages.shared.jobs import Job, JobQueue
from pages.shared.results import Inputs, finished, keep
from pages.shared.text import escape
from pages.shared.workspace import workspace

T = TypeVar("T")
Live = Callable[[Sequence[Progress]], None]

POLL_SECONDS = 0.5
SLOW_START_SECONDS = 3
_SLOTS = os.environ.get("IPCORE_CONCURRENT_RUNS", "")
# The one thing that sessions share. Every run uses all cores, so more slots only divide them.
QUEUE = JobQueue(max(int(_SLOTS), 1) if _SLOTS.isdecimal() else 2)


@dataclass(frozen=True)
class Started:
    """A session's one run."""

    name: str
    job: Job
    inputs: Inputs
    since: float = field(default_factory=time.monotonic)


def show_estimate(history: Sequence[Progress]) -> None:
    """The running estimate of P(H1), with its band."""
    prior = workspace().settings.prior_probability
    for step in reversed(history):
        if step.log_bayes_factor is not None and step.error is not None:
            shown = wording.probability(step.log_bayes_factor, step.error, prior)
            st.markdown(f"So far: **{escape(wording.equals('P(H1 | data)', shown))}**")
            show_chart(running_chart(history, prior), "running-estimate")
            return


def run_panel(
    name: str,
    start: Callable[[], Run[T]] | None,
    show: Callable[[T], None],
    button: DeltaGenerator,
    *,
    options: object = None,
    ignore: Sequence[str] = (),
    live: Live = show_estimate,
    every: float = POLL_SECONDS,
) -> None:
    """Draw Run in the place `button`, and here the run or its result.

    `start` is called on a worker thread, so it must not touch Streamlit or the workspace; None disables
    Run. `show` draws the result, and `live` the progress, `every` so many seconds. The result is outdated
    when the table, the spec, a setting not named in `ignore`, or `options` (compared with ==) has changed.
    """
    if st.session_state.pop("run-requested", None) == name and start:
        _submit(name, start, Inputs(options, ignore))
    run, result = _collect(), finished().get(name)
    own = run if run and run.name == name else None
    for inputs in (item.inputs for item in (own, result) if item):
        inputs.options_changed = inputs.options != options
    running = own if own and own.job.pending else None
    with button.container(horizontal_alignment="right"):
        _show_button(name, running is not None, start is not None)
    with st.container():
        if running:
            st.fragment(_show_progress, run_every=every)(running, live)
            return
        if own and own.inputs.current:
            _show_ending(own.job)
        elif run and run.job.pending:
            st.caption(f"A run was started on the {run.name} page. One started here takes its place.")
        if result:
            _show_result(name, result.inputs.current, lambda: show(result.value))


def _submit(name: str, start: Callable[[], Run[T]], inputs: Inputs) -> None:
    _cancel()
    context = get_script_run_ctx()
    if context and runtime.exists():
        server, session = runtime.get_instance(), context.session_id
        job = Job(start, watched=lambda: server.is_active_session(session))
    else:
        job = Job(start)
    st.session_state.run = Started(name, job, inputs)
    QUEUE.submit(job)


def _cancel() -> None:
    if run := st.session_state.get("run"):
        run.job.cancel()


def _collect() -> Started | None:
    """Keep a result that has come in. Gives the session's run, if it is going or ended without one."""
    run: Started | None = st.session_state.get("run")
    if run and run.job.state == "done":
        keep(run.name, run.job.value, run.inputs)
    elif run is None or run.inputs.same_table:
        return run
    _cancel()
    st.session_state.pop("run", None)
    return None


def _show_button(name: str, running: bool, ready: bool) -> None:
    if running:
        st.button("Cancel", key="cancel", on_click=_cancel, icon=":material/stop:", width=130)
        return
    st.button(
        "Run",
        key="start",
        on_click=lambda: st.session_state.update({"run-requested": name}),
        type="primary",
        icon=":material/play_arrow:",
        disabled=not ready,
        width=130,
    )


def _show_progress(run: Started, live: Live) -> None:
    if run.job.state == "done" or not run.job.pending:
        st.rerun()
    if not run.inputs.current:
        st.warning("This run is on the table and settings as they were when it started.")
    if place := QUEUE.position(run.job):
        st.info(
            f"The server is busy. You are number {place} in the queue, and your run will start by itself.",
            icon=":material/hourglass_top:",
        )
        return
    history = run.job.history
    last = history[-1] if history else Progress(0.0, "Starting")
    done = f" · {wording.count(last.transitions, 'transition')}" if last.transitions else ""
    seconds = int(time.monotonic() - run.since)
    clock = f" · {seconds // 60}:{seconds % 60:02}"
    st.progress(min(max(last.fraction, 0.0), 1.0), escape(last.stage + done + clock))
    if not last.fraction and seconds >= SLOW_START_SECONDS:
        st.caption("The first run of its kind on a computer compiles the engine, which can take a minute.")
    if history:
        live(history)


def _show_ending(job: Job) -> None:
    if job.error:
        show_problem(job.error)
    else:
        st.info("The run was cancelled.", icon=":material/stop_circle:")


def _show_result(name: str, current: bool, show: Callable[[], None]) -> None:
    with st.container():
        if not current:
            st.warning(
                "**Out of date.** The table or the settings have changed since this result. "
                "Press Run to update it.",
                icon=":material/history:",
            )
    with st.container(key=f"{'result' if current else 'outdated'}-{name}"):
        show()
