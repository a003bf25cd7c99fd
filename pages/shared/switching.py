"""Moving between a tab's workspaces. Another table gets a workspace of its own, so nothing is replaced."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ipcore.analyses.settings import Settings
from ipcore.commands import COMMANDS
from ipcore.core.errors import InputError
from ipcore.design.build import select_subjects
from ipcore.design.editing import has_steps
from ipcore.design.guess import guess_spec
from ipcore.design.names import column_names, find_terms, matched
from ipcore.design.samples import Sample
from ipcore.design.spec import Spec
from ipcore.table import Table
from pages.shared.workspace import Workspace, tab_work, workspace

# These say how to compute. The other settings describe one study, and never follow the user to another.
_COMPUTING = ("training", "method", "length", "precision", "seed")
_WITHOUT_TABLE = tuple(name for name, command in COMMANDS.items() if command.file == "none")


def show(work: Workspace) -> None:
    """Make this the workspace on show. The others are kept, unless they hold nothing of the user's."""
    _bring_along(workspace(), work)
    spaces = tab_work().workspaces
    spaces[:] = [*(other for other in spaces if other is not work and _worth_keeping(other, work)), work]


def start_afresh(work: Workspace, table_as_run: Table) -> None:
    """Set a copy of the workspace on show aside, with this table, and clear what describes that study.

    The workspace itself stays on show, so that entries which are still on their way reach it.
    """
    aside = work.copy()
    aside.table, aside.typed = table_as_run, {}
    tab_work().workspaces.insert(-1, aside)
    work.settings = replace(blank(work.way).settings, link=work.settings.link)
    work.kept = {}
    for name in ("choices", "results", "runs"):
        setattr(work, name, _without_table(work)[name])


def discard(work: Workspace) -> None:
    """Remove a workspace that is not on show, and cancel its runs."""
    for run in work.runs.values():
        if run.inputs.page.uses_table:
            run.job.leave(tab_work().watched)
    tab_work().workspaces[:] = [other for other in tab_work().workspaces if other is not work]


def set_aside() -> list[Workspace]:
    """Return the workspaces of the user's own that are not on show, the latest first."""
    return [work for work in tab_work().workspaces[-2::-1] if _is_own(work)]


def latest(wanted: Callable[[Workspace], bool]) -> Workspace | None:
    """Return the workspace that was shown most recently among those wanted."""
    return next(filter(wanted, reversed(tab_work().workspaces)), None)


def blank(way: str) -> Workspace:
    """Return a workspace with no table yet, and with the current way of computing."""
    kept = {name: getattr(workspace().settings, name) for name in _COMPUTING}
    return Workspace(way, settings=Settings(**kept))


def show_sample(sample: Sample) -> None:
    """Show a sample, with its earlier results if its model was left as it came."""
    earlier = latest(lambda work: work.sample is sample and work.spec == sample.spec)
    show(earlier or Workspace.of_sample(sample, blank(workspace().way).settings))


def for_table(way: str, table: Table, title: str, is_file: bool = False) -> Workspace:
    """Return a new workspace for the user's own table.

    It takes the model of the latest table that has the same columns, and otherwise guesses one. Only a file
    of the same name is taken for the same study, and also keeps the other settings.
    """
    work = replace(blank(way), table=table, title=title)
    offers = ((other, _spec_to_reuse(other, table, title)) for other in reversed(tab_work().workspaces))
    like, spec = next((offer for offer in offers if offer[1]), (None, None))
    if like is None or spec is None:
        work.spec = guess_spec(table)
        found = {"outcome": work.spec.outcome or work.spec.events, "test": work.spec.test}
        work.guessed = {name for name, guess in found.items() if guess}
        return work
    work.spec, work.guessed = spec, set(like.guessed)
    if is_file and like.title == title:
        work.settings, work.choices = like.settings, dict(like.choices)
        work.kept = dict(like.kept)
    else:
        work.change_settings(link=like.settings.link)
        work.change_spec(undo=(), as_is=False)  # these were answers about the other table's rows
    return work


def _spec_to_reuse(work: Workspace, table: Table, title: str) -> Spec | None:
    """Return the workspace's spec if the table is another export of its own, with the same columns.

    Steps are worth keeping also for an export that has gained or lost other columns, and for the table of
    work that was saved without it. A file of the same name keeps them even if one is refused, since the
    Data page then says why.
    """
    if work.loaded_sample or work.waiting:
        return None
    old, new = set(work.table.frame.columns), set(table.frame.columns)
    spec = work.source_spec if work.source_spec and has_steps(work.source_spec) else work.spec
    if spec is work.spec and old == new:
        return spec
    if has_steps(spec) and (work.title == title or work.collapsed or 2 * len(old & new) > len(old)):
        with suppress(InputError):
            names = column_names(table, spec)
            find_terms(matched(spec, names), names)
            if work.title != title:
                select_subjects(table, spec)
            return spec
    return work.spec if old == new else None


def _is_own(work: Workspace) -> bool:
    """Whether a workspace holds something that choosing a sample would not bring back."""
    if work.waiting:
        return bool(work.title)  # saved work that has no table
    return (
        bool(work.kept) or work.sample is None or work.spec != work.sample.spec or "compare" in work.results
    )


def _worth_keeping(work: Workspace, shown: Workspace) -> bool:
    """A workspace that awaits a table is kept only until its source has another to show."""
    return not work.waiting or _is_own(work) or work.way != shown.way


def _bring_along(old: Workspace, new: Workspace) -> None:
    """Take the entries and results of the pages that use no table to the workspace that is shown next.

    Those that were opened from a saved file stay with it, and neither replace others nor are replaced.
    """
    brought, held = _without_table(old), _without_table(new)
    opened = any(result.as_saved for own in (brought, held) for result in own["results"].values())
    if opened and held["results"]:
        if old.waiting and brought["results"] and not old.title:
            old.title = COMMANDS[_WITHOUT_TABLE[0]].title  # so that it is listed among the earlier work
        return
    for name, items in brought.items():
        others = {key: item for key, item in getattr(new, name).items() if key not in held[name]}
        setattr(new, name, others | items)


def _without_table(work: Workspace) -> dict[str, dict[str, Any]]:
    return {
        name: {key: item for key, item in getattr(work, name).items() if key.startswith(_WITHOUT_TABLE)}
        for name in ("choices", "typed", "results", "runs")
    }
