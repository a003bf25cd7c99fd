"""Starts the app, and uses it through Chromium as a person would."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
from playwright.sync_api import TimeoutError as BrowserTimeout
from playwright.sync_api import expect

from ipcore.commands import COMMANDS

PATIENCE = 120  # seconds; the first run waits for the engine to be compiled
LAPTOP = {"width": 1366, "height": 768}
_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge", "microsoft-edge")
_ON_WINDOWS = ("Google/Chrome/Application/chrome.exe", "Microsoft/Edge/Application/msedge.exe")
_ON_MACOS = ("Google Chrome", "Microsoft Edge", "Chromium")

expect.set_options(timeout=PATIENCE * 1000)


def find_browser():
    """Chromium, Chrome or Edge: on the PATH, or where their installers put them on Windows and macOS."""
    windows = filter(None, map(os.environ.get, ("PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA")))
    places = [
        *_BROWSERS,
        *(Path(folder, program) for folder in windows for program in _ON_WINDOWS),
        *(
            Path(home, "Applications", f"{name}.app", "Contents", "MacOS", name)
            for home in ("/", Path.home())
            for name in _ON_MACOS
        ),
    ]
    return os.environ.get("IPCORE_CHROMIUM") or next(filter(None, map(shutil.which, map(str, places))), None)


@contextmanager
def serving(folder, **environment):
    """Start `ipcore app` from `folder` on a free port, and yield its address."""
    with server_process(folder, ["ipcore", "app", "--port"], environment) as (address, _):
        yield address


@contextmanager
def server_process(folder, command, environment, **options):
    """Run `python -m` with `command` and a free port, and yield the address and the process."""
    with socket.create_server(("localhost", 0)) as probe:
        port = probe.getsockname()[1]
    server = subprocess.Popen(
        [sys.executable, "-m", *command, str(port)],
        cwd=folder,
        env=os.environ | {"STREAMLIT_SERVER_HEADLESS": "true"} | environment,
        **options,
    )
    try:
        deadline = time.monotonic() + PATIENCE
        while not listening(port):
            assert server.poll() is None and time.monotonic() < deadline, "the app did not start"
            time.sleep(0.1)
        yield f"http://localhost:{port}", server
    finally:
        with suppress(psutil.Error):  # on Windows, an environment's python.exe only starts the real one
            for child in psutil.Process(server.pid).children():
                child.kill()
        server.kill()
        server.wait()


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("localhost", port)) == 0


class Visitor:
    """One tab. A request to any other host is noted in `foreign`."""

    def __init__(self, browser, address, **context):
        self.address, self.foreign = address, []
        self.page = browser.new_context(**{"viewport": LAPTOP} | context).new_page()
        self.page.set_default_timeout(PATIENCE * 1000)
        self.page.on("request", self._note)
        self.main = self.page.get_by_test_id("stMain")
        self.sidebar = self.page.get_by_test_id("stSidebar")
        self.result = self.page.locator('[class*="st-key-result-"]')

    def _note(self, request):
        if not request.url.startswith((f"{self.address}/", "blob:", "data:")):
            self.foreign.append(request.url)

    def open(self, path=""):
        self.page.goto(f"{self.address}/{path}")
        expect(self.main.get_by_role("heading", level=1).first).to_be_visible()
        self.settle()
        return self

    def close(self):
        self.page.context.close()

    def settle(self):
        """Wait until the page is not being redrawn."""
        expect(self.page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")

    def go_to(self, title):
        """Change page within the session."""
        command = next((command for command in COMMANDS.values() if command.title == title), None)
        header = self.page.get_by_test_id("stHeader")
        if section := "Help" if title == "Help" else command and command.section:
            header.get_by_text(section, exact=True).first.click()
        self.page.locator("[data-testid^=stTopNav][href]:visible").filter(has_text=title).first.click()
        expect(self.page).to_have_title(re.compile(re.escape(title)))
        self.settle()

    def button(self, name):
        return self.page.get_by_role("button", name=re.compile(f"(^| ){re.escape(name)}$"))

    def sees(self, text):
        expect(self.main).to_contain_text(text)

    def unfold(self, label):
        self.page.locator("summary").filter(has_text=label).click()

    def source(self, way):
        self.sidebar.get_by_role("radio", name=way).click()

    def widget(self, key):
        return self.page.locator(f'.st-key-{key}, [class*="st-key-{key}--"]')

    def choose(self, key, option):
        """Pick an option of the select box or multiselect with this key."""
        self.settle()
        box, item = (
            self.widget(key).get_by_role("combobox"),
            self.page.get_by_role("option", name=option, exact=True),
        )
        for _ in range(PATIENCE // 5):  # a list closes again if the scroll that led to it arrives late
            if not item.count():
                box.click()
            with suppress(BrowserTimeout):
                item.click(timeout=5000)
                break
        else:
            raise AssertionError(f"{key} has no option {option!r}")
        self.page.keyboard.press("Escape")

    def type(self, label, text):
        field = self.page.get_by_label(label, exact=True)
        field.fill(str(text))
        field.press("Enter")

    def upload(self, name, content):
        self.source("File")
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
        self.sidebar.locator("input[type=file]").set_input_files(file)

    def paste(self, text):
        self.source("Paste")
        self.sidebar.locator("textarea").fill(text)
        self.button("Use this table").click()

    def start(self):
        self.settle()
        self.button("Run").click()

    def run(self):
        """Press Run where there is no current result, and wait for one."""
        expect(self.result).to_have_count(0)
        self.start()
        expect(self.result).to_be_visible()
        self.settle()

    def metric(self, label):
        return self.page.get_by_test_id("stMetric").filter(has_text=label).get_by_test_id("stMetricValue")

    def download(self, label):
        self.settle()
        with self.page.expect_download() as event:
            self.button(label).click()
        return event.value.path().read_bytes()
