"""A workspace's finished results, the inputs that each was computed from, and saving and reopening them."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass, replace
from typing import Any

from ipcore.analyses.kept import KeptTests
from ipcore.analyses.test import HypothesisTest
from ipcore.api import saving
from ipcore.api.presentable import Presentable
from ipcore.api.result import Result
from ipcore.api.saving import SavedResult
from ipcore.commands import COMMANDS
from ipcore.core.errors import InputError
from ipcore.table import Table
from ipcore.views.kept.report import VIEW as KEPT_VIEW
from pages.shared.kept import Kept, digest_of, origin_of
from pages.shared.workspace import FILE, Workspace, workspace

Present = Callable[[Any, Workspace], Any]
_PART = ": "  # between a command and a part of its page, in the name of a result
SENSITIVITY = "sensitivity"  # the command, and so the slot, of the table of kept results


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
    results = {slot: result.presented(work) for slot, result in kept if result.inputs.holds_for(work)}
    # A single kept result that is also the current one has nothing to be compared with.
    if work.kept and (len((record := kept_tests(work)).tests) > 1 or "test" not in results):
        results[SENSITIVITY] = Presentable(record, KEPT_VIEW)
    return results


def title_of(slot: str) -> str:
    """Return the title of the result that has this key in `current_results`."""
    name, _, part = slot.partition(_PART)
    return Page(name, part=part).title


def current_test(work: Workspace) -> HypothesisTest | None:
    """Return the main page's result as it is shown, if it is up to date."""
    result = work.results.get("test")
    return result.presented(work).record if result and result.inputs.holds_for(work) else None


def kept_tests(work: Workspace) -> KeptTests:
    """Return the kept tests, followed by the current one unless it is among them."""
    rows, test = dict(work.kept), current_test(work)
    if test and not any(kept.is_same(test) for kept in rows.values()):
        name = "Current result"
        while name in rows:
            name += " (new)"
        rows[name] = Kept(test, digest_of(work, test))
    return KeptTests({name: k.test for name, k in rows.items()}, {name: k.digest for name, k in rows.items()})


def is_about_table(work: Workspace) -> bool:
    """Whether the table belongs with the current results. It does not if they are all of Study size."""
    used = [
        result.inputs.page.uses_table for result in work.results.values() if result.inputs.holds_for(work)
    ]
    return not work.waiting and (any(used) or not used or bool(work.kept))


def work_to_save(work: Workspace, with_table: bool) -> saving.Work:
    """Return what goes into a saved file. This needs no session, so a download's thread may call it."""
    results, choices = current_results(work), work.choices | work.drawn
    if work.kept:
        results.setdefault(SENSITIVITY, Presentable(kept_tests(work), KEPT_VIEW))
        # A row beyond these is the current result.
        choices["kept"] = [kept.digest for kept in work.kept.values()]
    table = work.table if with_table and not (work.collapsed or work.waiting) else None
    if not (table or is_about_table(work)):
        return saving.Work(results, None, work.settings, choices)
    choices |= {"edited": work.edited, "guessed": sorted(work.guessed)}
    return saving.Work(results, work.spec, work.settings, choices, table, work.title)


def _reopen_kept(work: Workspace, record: KeptTests, saved: saving.Work) -> None:
    """Keep the saved tests in the workspace, and attach its table to those that were run on it."""
    digests = work.choices.pop("kept", None)
    if not isinstance(digests, list):  # the file was not saved by the app
        digests = [""] * len(record.tests)
    shown = getattr(saved.results.get("test"), "record", None)
    for (name, test), digest in zip(record.tests.items(), map(str, digests), strict=False):
        kept = Kept(test, digest)
        if isinstance(shown, HypothesisTest) and kept.is_same(shown):
            kept = replace(kept, origin=origin_of(work))
        elif not (work.collapsed or work.waiting) and digest == digest_of(work, test):
            kept = replace(kept, origin=replace(origin_of(work), spec=test.spec))
        work.kept[name] = kept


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
        if isinstance(result.record, KeptTests):
            _reopen_kept(work, result.record, saved)
        elif command in COMMANDS and COMMANDS[command].file not in ("optional", "saved"):
            page = Page(command, present=lambda test, _: Result(test), part=part)
            value = result.record if isinstance(result, Result) else result
            work.results[slot] = Finished(value, replace(Inputs.now(work, page), reopened=True))
    if work.waiting and not work.results:
        raise InputError(
            f"“{name}” holds no table, and no result that a page shows. `ipcore open` shows what it holds."
        )
    return work
