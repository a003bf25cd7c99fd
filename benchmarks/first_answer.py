"""Times a new user's wait: a fresh clone, `python run.py`, and Run on the first sample, in Chromium.

python -m benchmarks.first_answer [COMMIT]

The installers' caches are off, so the time includes the downloads and depends on the network.
"""

import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright

from tests.app.driver import Visitor, find_browser, listening

ROOT = Path(__file__).parents[1]
NEW_COMPUTER = {"PIP_NO_CACHE_DIR": "1", "UV_NO_CACHE": "1", "PYTHONDONTWRITEBYTECODE": ""}


def main(commit: str = "HEAD") -> None:
    with socket.create_server(("localhost", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as clone, sync_playwright() as playwright:
        subprocess.run(["git", "clone", "--quiet", str(ROOT), clone], check=True)
        subprocess.run(["git", "checkout", "--quiet", commit], cwd=clone, check=True)
        browser = playwright.chromium.launch(executable_path=find_browser())
        started = time.monotonic()
        server = psutil.Popen(
            [sys.executable, "run.py", "--port", str(port)],
            cwd=clone,
            env=os.environ | NEW_COMPUTER | {"STREAMLIT_SERVER_HEADLESS": "true", "XDG_CACHE_HOME": clone},
        )
        try:
            while not listening(port):
                if server.poll() is not None:
                    sys.exit("The app did not start.")
                time.sleep(0.1)
            visitor = Visitor(browser, f"http://localhost:{port}").open()
            print(f"The page is open after {time.monotonic() - started:.0f} s.")
            visitor.run()
            print(f"The answer is there after {time.monotonic() - started:.0f} s.")
        finally:
            for process in [*server.children(recursive=True), server]:
                process.kill()


if __name__ == "__main__":
    main(*sys.argv[1:])
