"""A workspace's finished results, the inputs that each was computed from, and saving and reopening them."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, replace
from typing import Any

from ipcore.api import saving
from ipcore.api.result import Result
from ipcore.api.saving import SavedResult
from ipcore.commands import COMMANDS
from ipcore.core.errors import InputError
from ipcore.table import Table
from pages.shared.workspace import FILE, Workspace, workspace

Present = Callable[[Any, Workspace], Any]
_PART = ": "  # between a command and a part of its page, in the name of a result


def as_it_is(value: Any, work: Workspace) -> Any:
    return value


@dataclass(frozen=True)
class Page:
    """What decides whether a page's result is up to date, and how it is presented.

    The fields are the arguments of `run_panel`, which explains them.
    """

    name: str
    options: object = None
    ignore: Collection[str] = ()
    present: Present = as_it_is
    part: str = ""

    @property
    def slot(self) -> str:
        """The key of its result in the workspace and in a saved file."""
        return f"{self.name}{_PART}{self.part}" if self.part else self.name

    @property
    def title(self) -> str:
        return COMMANDS[self.name].title + (f" ({self.part})" if self.part else "")

    @property
    def uses_table(self) -> bool:
        return COMMANDS[self.name].file != "none"

    def fields_of(self, work: Workspace) -> dict[str, object]:
        """Return the settings and spec fields, by name, that this page's command can use."""
        taken = COMMANDS[self.name].options.keys()
        settings = {name: value for name, value in vars(work.settings).items() if name in taken}
        return settings | vars(work.spec) if self.uses_table else settings


@dataclass(frozen=True)
class Inputs:
    """The table, settings and page options with which a run was started."""

    table: Table | None
    fields: dict[str, object]
    options: object
    page: Page  # as it was when last drawn
    reopened: bool = False  # it came from a saved file, and its page has not been drawn since

    @classmethod
    def now(cls, work: Workspace, page: Page) -> "Inputs":
        """Return the inputs that a run would have if `page` started it now."""
        table = work.table if page.uses_table and not work.bad_edit else None
        return cls(table, page.fields_of(work), page.options, page)

    def seen_by(self, page: Page) -> "Inputs":
        """Return these inputs, attached to the page as it is now drawn.

        A reopened result does not know its page's options, so it adopts the current ones.
        """
        return replace(
            self, page=page, options=page.options if self.reopened else self.options, reopened=False
        )

    def holds_for(self, work: Workspace) -> bool:
        """Whether the result is up to date: nothing that it depends on has changed in the workspace."""
        now = self.now(work, self.page)
        compared = now.fields.keys() - set(self.page.ignore)
        return (self.table, self.options) == (now.table, now.options) and all(
            self.fields[name] == now.fields[name] for name in compared
        )

    @property
    def current(self) -> bool:
        """Whether the result is up to date for this session."""
        return self.holds_for(workspace())


@dataclass(frozen=True)
class Finished:
    """The record that a run returned, with the inputs of that run."""

    value: Any
    inputs: Inputs
    key: Hashable | None = None  # under which other visitors share it, if the table is a sample
    followed_up: bool = False  # it came from the page's follow-up run

    @property
    def as_saved(self) -> bool:
        """Whether this is a saved document, with no record from which to present it afresh."""
        return isinstance(self.value, SavedResult)

    def presented(self, work: Workspace) -> Any:
        """Return the result as a `Presentable`, under the workspace's current settings."""
        return self.value if self.as_saved else self.inputs.page.present(self.value, work)


def finished() -> dict[str, Finished]:
    """Return each page's latest result for the table on show, up to date or not."""
    return workspace().results


def current_results(work: Workspace) -> dict[str, Any]:
    """Return the up-to-date results for a report or a saved file, in the order of the pages.

    All are presented under the current settings, so they share one prior probability. This needs no session,
    so a download's thread may call it.
    """
    kept = sorted(
        work.results.items(), key=lambda item: (list(COMMANDS).index(item[1].inputs.page.name), item[0])
    )
    return {slot: result.presented(work) for slot, result in kept if result.inputs.holds_for(work)}


def is_about_table(work: Workspace) -> bool:
    """Whether the table belongs with the current results. It does not if they are all of Study size."""
    used = [
        result.inputs.page.uses_table for result in work.results.values() if result.inputs.holds_for(work)
    ]
    return not work.waiting and (any(used) or not used)


def work_to_save(work: Workspace, with_table: bool) -> saving.Work:
    """Return what goes into a saved file. This needs no session, so a download's thread may call it."""
    results, choices = current_results(work), work.choices | work.drawn
    table = work.table if with_table and not (work.collapsed or work.waiting) else None
    if not (table or is_about_table(work)):
        return saving.Work(results, None, work.settings, choices)
    choices |= {"edited": work.edited, "guessed": sorted(work.guessed)}
    return saving.Work(results, work.spec, work.settings, choices, table, work.title)


def open_saved(content: bytes, name: str) -> Workspace:
    """Return a workspace with the table, settings and results of a saved file. Raises InputError."""
    saved = saving.parse(content)
    work = Workspace(FILE, title=name, choices=dict(saved.choices), collapsed=saved.collapsed)
    work.settings = saved.settings or work.settings
    if saved.table and saved.spec:
        work.table, work.spec, work.title = saved.table, saved.spec, saved.title or name
        work.saved_edited = work.choices.pop("edited", None) is True
        guessed = work.choices.pop("guessed", None)
        work.guessed = {role for role in ("outcome", "test") if isinstance(guessed, list) and role in guessed}
    if saved.collapsed:
        questions = (getattr(result.record, "question", None) for result in saved.results.values())
        work.source_spec = next((question.spec for question in questions if question), None)
    for slot, result in saved.results.items():
        command, _, part = slot.partition(_PART)
        if command in COMMANDS and COMMANDS[command].file != "optional":
            page = Page(command, present=lambda test, _: Result(test), part=part)
            value = result.record if isinstance(result, Result) else result
            work.results[slot] = Finished(value, replace(Inputs.now(work, page), reopened=True))
    if work.waiting and not work.results:
        raise InputError(
            f"“{name}” holds no table, and no result that a page shows. `ipcore open` shows what it holds."
        )
    return work
