"""`run.py`, with the environment's Python replaced by a recorder."""

import ast
import runpy
import shutil
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "run.py"


class Checkout:
    def __init__(self, folder, monkeypatch):
        self.folder = folder
        self.calls = []
        self.pip = lambda: 0
        shutil.copy(SCRIPT, folder)
        (folder / "pyproject.toml").write_text("one")
        monkeypatch.setattr("subprocess.call", self.call)
        self.main = runpy.run_path(str(folder / "run.py"))["main"]

    def call(self, command, **_):
        if not Path(command[0]).exists():
            raise FileNotFoundError(command[0])
        self.calls.append(command[1:])
        return self.pip() if "install" in command else 0

    def installs(self, *arguments):
        self.calls.clear()
        assert self.main(list(arguments)) == 0
        return [call[-1] for call in self.calls if "install" in call]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    return Checkout(tmp_path, monkeypatch)


def test_it_installs_only_when_something_is_missing_or_has_changed(checkout):
    assert checkout.installs("--port", "9000") == ["."]
    assert checkout.calls[-1] == ["-m", "ipcore", "app", "--port", "9000"]
    assert checkout.installs() == []
    assert checkout.installs("test", "-x") == [".[test]"]
    assert checkout.calls[-1] == ["-m", "pytest", "-x"]
    assert checkout.installs("test") == checkout.installs() == []
    (checkout.folder / "pyproject.toml").write_text("two")
    assert checkout.installs() == ["."]


def test_an_interrupted_install_starts_again_from_nothing(checkout):
    debris = checkout.folder / ".venv" / "half-a-package"

    def interrupt():
        debris.touch()
        raise KeyboardInterrupt

    checkout.pip = interrupt
    with pytest.raises(KeyboardInterrupt):
        checkout.installs()
    checkout.pip = lambda: 0
    assert checkout.installs() == ["."]
    assert not debris.exists()


def test_a_failed_download_leaves_a_working_app(checkout):
    checkout.installs()
    checkout.pip = lambda: 1
    with pytest.raises(SystemExit, match="install failed"):
        checkout.installs("test")
    assert checkout.installs() == []


def test_an_old_python_is_told_what_it_needs(monkeypatch):
    ast.parse(SCRIPT.read_text(encoding="utf-8"), feature_version=(3, 7))
    monkeypatch.setattr(sys, "version_info", (3, 9, 0))
    with pytest.raises(SystemExit, match=r"needs Python 3\.11"):
        runpy.run_path(str(SCRIPT))
