"""The lessons that show the Markov chain on the current table, one step at a time or running."""

import streamlit as st

from ipcore.views import wording
from ipcore.views.lessons import primer
from ipcore.views.lessons.chain import TITLES, describe_step, quartiles_grid, trace_chart
from pages.learn.state import LessonState, lesson_state
from pages.shared.display import show_blocks, show_chart, show_hypotheses, show_problem, show_warnings
from pages.shared.runs import POLL_SECONDS
from pages.shared.text import escape
from pages.shared.workspace import workspace


def show_steps() -> None:
    """Show one of the four steps of a transition, with buttons to move between them."""
    own = lesson_state()
    own.pause()
    course, transition = own.walk.course, own.walk.last
    step = describe_step(course, transition, own.step)
    st.markdown(escape(primer.CHAIN))
    with st.container(horizontal=True, gap="xsmall", vertical_alignment="center"):
        label = "Next step" if own.step < 4 else "Next transition"
        st.button(label, key="learn-next", on_click=own.forward, type="primary", width=135)
        st.button("Back", key="learn-back", on_click=own.back, disabled=own.step == 1)
        st.button("Reset", key="learn-restart", on_click=own.reset)
        badges = (
            f":{'blue' if number == own.step else 'gray'}-badge[{number} · {title}]"
            for number, title in enumerate(TITLES, 1)
        )
        st.markdown(" ".join(badges), text_alignment="right")
    st.markdown(f"**Transition {transition.number:,}, step {own.step}.** {escape(step.text)}")
    show_blocks([step.sample])
    figure, coefficients = st.columns([1.15, 1], gap="medium")
    with figure:
        show_chart(step.chart, "learn-step")
    with coefficients:
        show_blocks([step.coefficients])
    show_warnings(course.slowness)
    with st.container(border=True):
        show_hypotheses(course.study, course.settings.design)
        st.caption(f"Seed {course.settings.seed}. Clear it in the sidebar to get a new path at each Reset.")


def show_play() -> None:
    """Show the chain's trace as it grows, beside the prior to which it converges."""
    own = lesson_state()
    course = own.walk.course
    st.markdown(escape(primer.PLAY))
    buttons, choice = st.columns([2, 1], vertical_alignment="bottom")
    with buttons.container(horizontal=True, gap="xsmall"):
        label, icon, action = (
            ("Pause", "pause", own.pause) if own.playing else ("Play", "play_arrow", own.play)
        )
        st.button(
            label, key=f"learn-{icon}", on_click=action, type="primary", icon=f":material/{icon}:", width=135
        )
        st.button("Reset", key="learn-reset", on_click=own.reset)
    position = choice.selectbox(
        "Coefficient",
        range(len(course.names)),
        course.first_tested,
        lambda at: course.names[at],
        key=f"learn-coefficient-{id(workspace())}-{hash(course.names)}",
        label_visibility="collapsed",
        persist_state="session",
    )
    moving = _moving(own)
    st.fragment(_show_trace, run_every=POLL_SECONDS if moving else None)(own, position, moving)


def _moving(own: LessonState) -> bool:
    """Whether the figure may still change, because the chain is playing or the long run has not ended."""
    return own.playing or bool(own.long_run and own.long_run.pending and not own.long_run.ended.is_set())


def _show_trace(own: LessonState, position: int, moving: bool) -> None:
    """Advance the chain and draw the coefficient at `position`. `moving` says whether polling is on."""
    was_playing = own.playing
    own.tick()
    if (was_playing, moving) != (own.playing, _moving(own)):
        st.rerun()  # to change the button, and to stop redrawing
    course, trace, job = own.walk.course, own.walk.trace, own.long_run
    long_run = job.value if job else None
    state = (
        "Playing"
        if own.playing
        else "Finished"
        if len(trace) >= own.goal
        else "Paused"
        if len(trace) > 1
        else "Ready"
    )
    said = f"{state} · {len(trace):,} of {wording.count(own.goal, 'transition')}"
    waiting = " · the long-run prior is on its way" if moving and long_run is None else ""
    st.progress(min(len(trace) / own.goal, 1.0), said + waiting)
    show_chart(trace_chart(course, position, trace, long_run), "learn-trace")
    show_warnings(course.slowness)
    if job and job.error:
        show_problem(job.error)
    if long_run is not None:
        with st.container(width=620):
            show_blocks([quartiles_grid(course, trace, long_run)])
