"""The state of a session's demonstration chain, which the two chain lessons share."""

import time
from dataclasses import dataclass, replace
from functools import partial

import streamlit as st

from ipcore.analyses.lessons.chain import Course, Walk, long_run
from ipcore.core.arrays import Floats
from pages.server.scheduler import QUEUE, Job
from pages.shared.workspace import workspace

LENGTH = 5000  # transitions for each press of Play
_BUSY_SECONDS = 0.15  # the most computing in one frame, so that Pause always responds quickly
_PATIENCE_SECONDS = 3.0


@dataclass
class LessonState:
    """The chain so far, the step on display (1 to 4), and whether the chain is playing."""

    inputs: object  # the table and the settings that the chain was built from
    walk: Walk
    step: int = 1
    goal: int = LENGTH  # the transition at which playing stops
    playing: bool = False
    ticked: float = 0.0  # the time of the last frame
    long_run: Job[Floats] | None = None  # a long chain, whose draws show the prior itself

    def forward(self) -> None:
        if self.step == 4:
            self.walk.advance()
        self.step = self.step % 4 + 1

    def back(self) -> None:
        self.step = max(self.step - 1, 1)

    def play(self) -> None:
        if self.walk.last.number >= self.goal:
            self.goal = self.walk.last.number + LENGTH
        self.playing, self.step = True, 1

    def pause(self) -> None:
        self.playing = False
        if self.long_run and self.long_run.value is None:
            self.long_run.cancel()

    def _watched(self) -> bool:
        """Whether the lesson is still on screen. If not, the queue cancels the long run."""
        return time.monotonic() - self.ticked < _PATIENCE_SECONDS

    def tick(self) -> None:
        """Advance a playing chain by one frame, and start the long run if it is needed.

        The first frames make single transitions, which the eye can follow. Later frames make more and more.
        """
        done, self.ticked = self.walk.last.number, time.monotonic()
        if not self.playing:
            return
        if self.long_run is None or not (self.long_run.pending or self.long_run.error):
            course = self.walk.course
            self.long_run = Job(partial(long_run, course.chain, course.settings.seed), self._watched)
            QUEUE.submit(self.long_run)
        for _ in self.walk.play(min(done + 1 + done // 4, self.goal)):
            if time.monotonic() > self.ticked + _BUSY_SECONDS:
                break
        self.playing = self.walk.last.number < self.goal

    def reset(self) -> None:
        """Restart the chain, on a new path unless a seed is set. The long-run prior is kept."""
        self.pause()
        self.walk = Walk(replace(self.walk.course, settings=workspace().settings.seeded()))
        self.step, self.goal = 1, LENGTH


def lesson_state() -> LessonState:
    """Return the session's lesson, which restarts when the table, the models or the seed change.

    Raises InputError if the sidebar does not define a test.
    """
    work = workspace()
    study, settings = work.tested_study(), work.settings
    inputs = work.table, work.spec, settings.link, settings.training, settings.seed
    kept: LessonState | None = st.session_state.get("learn-state")
    if kept and kept.inputs == inputs:
        return kept
    if kept:
        kept.pause()
    with st.spinner("Setting up the chain. The first time on a computer, this can take a minute."):
        st.session_state["learn-state"] = fresh = LessonState(inputs, Walk(Course.of(study, settings)))
    return fresh
