import os
import re
import signal
import socket
import subprocess
import tomllib
import urllib.request

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from ipcore.cli.launcher import app_script, launch
from ipcore.core.errors import InputError
from ipcore.table.limits import MAX_FILE_BYTES, MEGABYTE
from pages.server.internals import require
from tests.app.driver import PATIENCE, Visitor, find_browser, server_process


def test_a_busy_port_gets_a_message():
    with socket.create_server(("localhost", 0)) as busy, pytest.raises(InputError, match="another port"):
        launch(busy.getsockname()[1])


def test_the_settings_keep_the_data_on_this_computer():
    from streamlit import config

    settings = tomllib.loads((app_script().parent / ".streamlit" / "config.toml").read_text())
    assert settings["server"]["address"] == "localhost"
    assert settings["browser"]["gatherUsageStats"] is False
    assert config.get_option("server.maxUploadSize") * MEGABYTE == MAX_FILE_BYTES
    for section in settings.keys() - {"theme"}:
        for name in settings[section]:
            config.get_option(f"{section}.{name}")  # raises once Streamlit renames it


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Windows sends Ctrl+C to a whole console, with the tests in it")
def test_ctrl_c_ends_the_app_without_a_traceback(tmp_path):
    with server_process(tmp_path, ["ipcore", "app", "--port"], {}, stderr=subprocess.PIPE) as (
        address,
        server,
    ):
        with urllib.request.urlopen(address):
            server.send_signal(signal.SIGINT)
        assert (server.communicate(timeout=PATIENCE)[1], server.returncode) == (b"", 0)


def test_a_missing_internal_is_named_with_the_remedy():
    with pytest.raises(RuntimeError, match=r"streamlit:net_util\.renamed.*requirements\.txt"):
        require("streamlit:net_util.renamed")


def test_only_one_module_reaches_below_the_top_of_streamlit():
    root = app_script().parent
    sources = [root / "app.py", *root.glob("pages/**/*.py"), *root.glob("ipcore/**/*.py")]
    below = re.compile(r"from streamlit\b|import streamlit\.|\bst\._")
    assert [path.name for path in sources if below.search(path.read_text("utf-8"))] == ["internals.py"]


@pytest.mark.parametrize(("guard", "expected"), [("on", set()), ("off", {"disk", "network"})])
def test_an_upload_stays_in_memory_and_nothing_is_looked_up(browser, tmp_path, guard, expected):
    """With the guard off, both must be seen. Otherwise the watch itself no longer works."""
    log = tmp_path / "watch.log"
    environment = {"WATCH_LOG": str(log), "WATCH_GUARD": guard}
    with server_process(app_script().parent, ["tests.app.watched_server"], environment) as (address, _):
        with pytest.raises(InvalidStatus):  # an origin that Streamlit compares with the computer's addresses
            connect(f"ws{address[4:]}/_stcore/stream", origin="http://elsewhere.invalid", proxy=None)
        visitor = Visitor(browser, address).open()
        visitor.upload("large.csv", b"exposed,case\n" + b"yes,1\nno,0\nyes,0\nno,1\n" * 60_000)
        visitor.sees("240,000 subjects")
        visitor.close()
    assert set(log.read_text().split()) == expected


def test_a_browser_is_found_where_windows_installs_it(tmp_path, monkeypatch):
    edge = tmp_path / "Microsoft" / "Edge" / "Application" / "msedge.exe"
    monkeypatch.delenv("IPCORE_CHROMIUM", raising=False)
    monkeypatch.setenv("PROGRAMFILES(X86)", str(tmp_path))
    monkeypatch.setattr("shutil.which", lambda place: place if place == str(edge) else None)
    assert find_browser() == str(edge)
