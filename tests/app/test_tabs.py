"""The store of tabs' work: which browser gets it back, how long it is kept, and how much is kept."""

import time

import numpy as np
import pandas as pd
import pytest

from pages.server.tabs import COOKIE_NAME, RELOAD_SECONDS, UNWATCHED_SECONDS, TabStore, secret_in, size_of
from pages.shared.workspace import FILE, Workspace

HOUR = 3600


class Tab:
    def __init__(self, store, browser, work=None):
        self.open = True
        self.tab_work = store.work_for_new_tab(browser, lambda: self.open)
        self.tab_work.seen = self.tab_work.used = time.monotonic()
        if work is not None:
            self.tab_work.workspaces = [Workspace(FILE, work)]

    @property
    def table(self):
        return self.tab_work.workspaces[-1].table if self.tab_work.workspaces else None

    def close(self):
        self.open, self.tab_work.seen = False, time.monotonic()
        return self


@pytest.fixture
def store():
    return TabStore(HOUR, 10e6)


def test_work_comes_back_to_its_own_browser_and_to_no_other(store):
    Tab(store, "mine", "patients").close()
    Tab(store, None, "no cookie").close()
    assert [Tab(store, browser).table for browser in ("other", None, "mine")] == [None, None, "patients"]


def test_a_second_tab_gets_a_copy_and_each_gets_its_own_back(store):
    first = Tab(store, "mine", "cohort")
    second = Tab(store, "mine")
    assert second.table == "cohort"
    copied = second.tab_work.workspaces[-1]
    copied.table, copied.choices["lengths"] = "trial", [100]
    assert (first.table, first.tab_work.workspaces[-1].choices) == ("cohort", {})
    for tab, table in ((first, "cohort"), (second, "trial")):
        tab.close()
        assert Tab(store, "mine").table == table


def test_a_reload_that_outruns_the_closing_of_its_tab_gets_the_latest_work(store):
    Tab(store, "mine", "current")
    old = Tab(store, "mine", "old").close()
    old.tab_work.seen = old.tab_work.used = time.monotonic() - 100
    assert Tab(store, "mine").table == "current"


def test_closed_work_is_kept_for_the_stated_time_and_open_work_for_good(store):
    closed, still_open = Tab(store, "a", "closed").close(), Tab(store, "b", "open")
    store.sweep(time.monotonic() + HOUR - 60)
    assert closed.table == "closed"
    store.sweep(time.monotonic() + HOUR + 60)
    assert (closed.table, still_open.table, Tab(store, "a").table) == (None, "open", None)


def test_two_hundred_visits_stay_within_the_total_and_the_oldest_go_first(store):
    tabs = [Tab(store, f"browser {visit}", np.zeros(120_000)).close() for visit in range(200)]
    store.sweep(time.monotonic() + RELOAD_SECONDS + 1)
    assert [tab.table is not None for tab in tabs] == 190 * [False] + 10 * [True]


def test_forgetting_clears_every_tab_of_the_browser_and_no_one_elses(store):
    mine, my_other, other = Tab(store, "mine", 1), Tab(store, "mine", 2).close(), Tab(store, "other", 3)
    store.forget(mine.tab_work)
    assert (mine.table, my_other.table, other.table, Tab(store, "mine").table) == (None, None, 3, None)
    assert not mine.tab_work.watched()


def test_a_run_is_watched_through_a_reload_but_not_for_long_after_its_tab_is_closed(store):
    tab_work = Tab(store, "mine").close().tab_work
    assert tab_work.watched()
    tab_work.seen -= UNWATCHED_SECONDS
    assert not tab_work.watched()


def test_the_size_counts_text_and_numbers_once():
    frame = pd.DataFrame({"name": [f"{row:0100}" for row in range(10_000)], "age": np.arange(10_000.0)})
    assert size_of({"table": frame, "again": [frame], "file": bytes(500_000)}) == pytest.approx(
        1.7e6, rel=0.1
    )


@pytest.mark.parametrize("value", ["", "1", "z" * 64, "a" * 65])
def test_a_cookie_that_is_not_one_of_ours_names_no_browser(value):
    assert secret_in({COOKIE_NAME: value}) is None
    assert secret_in({COOKIE_NAME: "a" * 64}) == "a" * 64
