"""A tab's runs, at most one for each page. They continue while the user reloads or visits another page."""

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
    tab_work().runs[name] = Started(QUEUE.submit(Job(start, tab_work().watched), key), inputs, key)


def start_follow_up(name: str, start: Start, result: Finished) -> None:
    """Queue a background run whose record will replace `result`."""
    key = None if result.key is None else (result.key, "follow-up")
    job = QUEUE.submit(Job(start, tab_work().watched, background=True), key)
    tab_work().runs[name] = Started(job, result.inputs, key, follows_up=True)


def cancel_run(name: str) -> None:
    """Stop waiting for the page's run. The job itself continues only if another visitor shares it."""
    if run := tab_work().runs.get(name):
        run.job.leave(tab_work().watched)
        tab_work().runs[name] = replace(run, cancelled=True)


def collect() -> None:
    """Move the finished runs to the tab's results, and cancel the runs on a table that has been replaced."""
    own = tab_work()
    for name, run in list(own.runs.items()):
        if run.job.state == "done" and not run.cancelled:
            key = None if run.job.stopping else run.key
            own.results[name] = Finished(run.job.value, run.inputs, key, run.follows_up)
            own.runs.pop(name, None)
        elif run.inputs.page.uses_table and run.inputs.title != workspace().title:
            cancel_run(name)
            own.runs.pop(name, None)
