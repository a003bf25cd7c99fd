"""Fixtures for the pages: `visitor` is a tab in real Chromium, and `app` a session without a browser."""

import os

import pytest


def pytest_collection_modifyitems(items):
    for item in items:
        if {"browser", "app"} & set(getattr(item, "fixturenames", ())):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    from tests.app.driver import find_browser

    if (path := find_browser()) is None:
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("no Chromium, Chrome or Edge was found; IPCORE_CHROMIUM may give the path of one")
    with sync_playwright() as playwright:
        only_localhost = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost"
        chromium = playwright.chromium.launch(
            executable_path=path, args=["--disable-gpu", "--disable-quic", only_localhost]
        )
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def server(browser, tmp_path_factory):
    """The address of a server that runs one job at a time, so that a second visitor has to queue."""
    from tests.app.driver import serving

    with serving(tmp_path_factory.mktemp("elsewhere"), IPCORE_CONCURRENT_RUNS="1") as address:
        yield address


@pytest.fixture
def visitor(browser, server):
    """A tab that has not opened a page yet.

    An exception on a page, or a request to another host, fails the test.
    """
    from tests.app.driver import Visitor

    tab = Visitor(browser, server)
    yield tab
    closed = tab.page.is_closed()
    exceptions = 0 if closed else tab.page.get_by_test_id("stException").count()
    tab.close()
    assert (exceptions, tab.foreign) == (0, [])


@pytest.fixture
def app():
    from tests.app.session import Session

    session = Session()
    yield session
    session.close()
