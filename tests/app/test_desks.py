"""Whose work is kept, for how long, and within what total."""

import time
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from pages.server.cookie import NAME, secret_in
from pages.server.tabs import RELOAD_SECONDS, UNWATCHED_SECONDS, TabStore, size_of

HOUR = 3600


class Tab:
    def __init__(self, desks, browser, work=None):
        self.open = True
        self.desk = desks.take(browser, lambda: self.open)
        self.desk.seen = self.desk.used = time.monotonic()
        if work is not None:
            self.desk.workspace = SimpleNamespace(table=work, choices={})

    @property
    def table(self):
        return self.desk.workspace and self.desk.workspace.table

    def close(self):
        self.open, self.desk.seen = False, time.monotonic()
        return self


@pytest.fixture
def desks():
    return TabStore(HOUR, 10e6)


def test_work_comes_back_to_its_own_browser_and_to_no_other(desks):
    Tab(desks, "hers", "patients").close()
    Tab(desks, None, "no cookie").close()
    assert [Tab(desks, browser).table for browser in ("his", None, "hers")] == [None, None, "patients"]


def test_a_second_tab_gets_a_copy_and_each_gets_its_own_back(desks):
    first = Tab(desks, "hers", "cohort")
    second = Tab(desks, "hers")
    assert second.table == "cohort"
    second.desk.workspace.table, second.desk.workspace.choices["lengths"] = "trial", [100]
    assert (first.table, first.desk.workspace.choices) == ("cohort", {})
    for tab, table in ((first, "cohort"), (second, "trial")):
        tab.close()
        assert Tab(desks, "hers").table == table


def test_a_reload_that_outruns_the_closing_of_its_tab_gets_the_latest_work(desks):
    Tab(desks, "hers", "current")
    old = Tab(desks, "hers", "old").close()
    old.desk.seen = old.desk.used = time.monotonic() - 100
    assert Tab(desks, "hers").table == "current"


def test_closed_work_is_kept_for_the_stated_time_and_open_work_for_good(desks):
    closed, still_open = Tab(desks, "a", "closed").close(), Tab(desks, "b", "open")
    desks.sweep(time.monotonic() + HOUR - 60)
    assert closed.table == "closed"
    desks.sweep(time.monotonic() + HOUR + 60)
    assert (closed.table, still_open.table, Tab(desks, "a").table) == (None, "open", None)


def test_two_hundred_visits_stay_within_the_total_and_the_oldest_go_first(desks):
    tabs = [Tab(desks, f"browser {visit}", np.zeros(120_000)).close() for visit in range(200)]
    desks.sweep(time.monotonic() + RELOAD_SECONDS + 1)
    assert [tab.table is not None for tab in tabs] == 190 * [False] + 10 * [True]


def test_forgetting_clears_every_tab_of_her_browser_and_no_one_elses(desks):
    hers, her_other, his = Tab(desks, "hers", 1), Tab(desks, "hers", 2).close(), Tab(desks, "his", 3)
    desks.forget(hers.desk)
    assert (hers.table, her_other.table, his.table, Tab(desks, "hers").table) == (None, None, 3, None)
    assert not hers.desk.watched()


def test_a_run_is_watched_through_a_reload_but_not_for_long_after_its_tab_is_closed(desks):
    desk = Tab(desks, "hers").close().desk
    assert desk.watched()
    desk.seen -= UNWATCHED_SECONDS
    assert not desk.watched()


def test_the_size_counts_text_and_numbers_once():
    frame = pd.DataFrame({"name": [f"{row:0100}" for row in range(10_000)], "age": np.arange(10_000.0)})
    assert size_of({"table": frame, "again": [frame], "file": bytes(500_000)}) == pytest.approx(
        1.7e6, rel=0.1
    )


@pytest.mark.parametrize("value", ["", "1", "z" * 64, "a" * 65])
def test_a_cookie_that_is_not_one_of_ours_names_no_browser(value):
    assert secret_in({NAME: value}) is None
    assert secret_in({NAME: "a" * 64}) == "a" * 64
