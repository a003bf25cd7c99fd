"""The runs, at most one for each page.

They go on while the user reloads, or looks at another page or table.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace

from ipcore.core.runs import Run
from pages.server.scheduler import QUEUE, Job
from pages.shared.results import Finished, Inputs
from pages.shared.workspace import tab_work, workspace

Start = Callable[[], Run]


@dataclass(frozen=True)
class Started:
    """A tab's handle on a job in the queue, with the inputs on which it was started."""

    job: Job
    inputs: Inputs
    key: Hashable | None  # under which other visitors share the job, if they may
    follows_up: bool = False
    cancelled: bool = False  # by this tab's user; a shared job may continue for others

    @property
    def going(self) -> bool:
        return not self.cancelled and not self.job.ended.is_set()

    @property
    def can_stop(self) -> bool:
        """Whether to offer "Stop and keep": the run has a partial result, and no one else awaits it."""
        history = self.job.history
        alone = self.key is None or len(self.job.watchers) == 1
        return alone and bool(history) and history[-1].can_stop and not self.job.stopping


def start_run(name: str, start: Start, inputs: Inputs) -> None:
    """Queue the page's run, and cancel its earlier one.

    Visitors share identical runs only on an unedited sample table with a fixed seed, so no user's own data
    are ever shared.
    """
    work = workspace()
    key = None
    if work.sample and inputs.page.uses_table and work.settings.seed is not None and not work.bad_edit:
        key = work.sample.key, name, repr((work.spec, work.settings, inputs.options))
    cancel_run(name)
    workspace().runs[name] = Started(QUEUE.submit(Job(start, tab_work().watched), key), inputs, key)


def start_follow_up(name: str, start: Start, result: Finished) -> None:
    """Queue a background run whose record will replace `result`."""
    key = None if result.key is None else (result.key, "follow-up")
    job = QUEUE.submit(Job(start, tab_work().watched, background=True), key)
    workspace().runs[name] = Started(job, result.inputs, key, follows_up=True)


def cancel_run(name: str) -> None:
    """Stop waiting for the page's run. The job itself continues only if another visitor shares it."""
    if run := workspace().runs.get(name):
        run.job.leave(tab_work().watched)
        workspace().runs[name] = replace(run, cancelled=True)


def collect() -> None:
    """Move the finished runs of each of the tab's workspaces to its results."""
    for work in tab_work().workspaces:
        for name, run in list(work.runs.items()):
            if run.job.state == "done" and not run.cancelled:
                key = None if run.job.stopping else run.key
                work.results[name] = Finished(run.job.value, run.inputs, key, run.follows_up)
                work.runs.pop(name, None)
