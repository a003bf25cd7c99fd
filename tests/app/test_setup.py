"""`run.py`, with the environment's Python replaced by a recorder."""

import ast
import re
import runpy
import shutil
import sys
import tomllib
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "run.py"


class Checkout:
    def __init__(self, folder, monkeypatch):
        self.folder = folder
        self.calls = []
        self.pip = self.uv = lambda: 0
        shutil.copy(SCRIPT, folder)
        (folder / "pyproject.toml").write_text("one")
        (folder / "constraints.txt").write_text("one")
        monkeypatch.setattr("subprocess.call", self.call)
        script = runpy.run_path(str(folder / "run.py"))
        self.main, self.python = script["main"], script["PYTHON"]
        monkeypatch.setattr("venv.create", self.create)

    def create(self, *_, **__):
        self.python.parent.mkdir()
        self.python.touch()

    def call(self, command, **_):
        if not Path(command[0]).exists():
            raise FileNotFoundError(command[0])
        self.calls.append(command[1:])
        if "--editable" not in command:
            return 0
        assert "constraints.txt" in command
        return self.uv() if "uv" in command else self.pip()

    def installs(self, *arguments):
        self.calls.clear()
        assert self.main(list(arguments)) == 0
        return [call[-1] for call in self.calls if "--editable" in call]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    return Checkout(tmp_path, monkeypatch)


def test_it_installs_only_when_something_is_missing_or_has_changed(checkout):
    assert checkout.installs("--port", "9000") == ["."]
    assert checkout.calls[-1] == ["-m", "ipcore", "app", "--port", "9000"]
    assert checkout.installs() == []
    assert checkout.installs("test", "-x") == [".[test]"]
    assert checkout.calls[-1] == ["-m", "pytest", "--numprocesses=logical", "--dist=worksteal", "-x"]
    assert checkout.installs("test") == checkout.installs() == []
    for changed in ("pyproject.toml", "constraints.txt"):
        (checkout.folder / changed).write_text("two")
        assert checkout.installs() == ["."]


def test_pip_takes_over_where_uv_fails(checkout):
    checkout.uv = lambda: 1
    checkout.installs()
    assert [call[1] for call in checkout.calls if "--editable" in call] == ["uv", "pip"]


def test_an_interrupted_install_starts_again_from_nothing(checkout):
    debris = checkout.folder / ".venv" / "half-a-package"

    def interrupt():
        debris.touch()
        raise KeyboardInterrupt

    checkout.uv = interrupt
    with pytest.raises(KeyboardInterrupt):
        checkout.installs()
    checkout.uv = lambda: 0
    assert checkout.installs() == ["."]
    assert not debris.exists()


def test_a_failed_download_leaves_a_working_app(checkout):
    checkout.installs()
    checkout.pip = checkout.uv = lambda: 1
    with pytest.raises(SystemExit, match="install failed"):
        checkout.installs("test")
    assert checkout.installs() == []


def test_an_old_python_is_told_what_it_needs(monkeypatch):
    ast.parse(SCRIPT.read_text(encoding="utf-8"), feature_version=(3, 7))
    monkeypatch.setattr(sys, "version_info", (3, 9, 0))
    with pytest.raises(SystemExit, match=r"needs Python 3\.11"):
        runpy.run_path(str(SCRIPT))


@pytest.mark.parametrize(
    ("build", "version", "macos", "folder", "advice"),
    [
        ("win-amd64", (3, 14), "", "C:\\ipcore", None),
        ("macosx-arm64", (3, 14), "12.7", "/" + 200 * "a", None),
        ("macosx-x86_64", (3, 13), "15.1", "/ipcore", None),
        ("linux-x86_64", (3, 11), "", "/ipcore", None),
        ("macosx-x86_64", (3, 14), "15.1", "/ipcore", "Intel Mac. Install Python 3.13"),
        ("macosx-arm64", (3, 13), "11.7", "/ipcore", "macOS 12 or newer"),
        ("win-arm64", (3, 13), "", "C:\\ipcore", "Windows installer (64-bit)"),
        ("win32", (3, 13), "", "C:\\ipcore", "32-bit Python"),
        ("linux-x86_64", (3, 99), "", "/ipcore", "Python 3.99. Install Python 3.13"),
        ("win-amd64", (3, 13), "", "C:\\" + 120 * "a", "123 characters"),
    ],
)
def test_a_computer_without_wheels_is_told_what_will_work(build, version, macos, folder, advice):
    found = runpy.run_path(str(SCRIPT))["obstacle"](build, version, macos, folder)
    assert found is None if advice is None else advice in found


def test_nothing_is_installed_on_such_a_computer(checkout, monkeypatch):
    monkeypatch.setattr("platform.mac_ver", lambda: ("11.7",))
    with pytest.raises(SystemExit, match="macOS 12"):
        checkout.installs()
    assert not (checkout.folder / ".venv").exists()


def test_the_three_lists_of_packages_agree():
    def names(lines):
        return {found[0] for line in lines if (found := re.match(r"\w[\w-]*", line))}

    root = SCRIPT.parent
    declared = names(tomllib.loads((root / "pyproject.toml").read_text())["project"]["dependencies"])
    assert names((root / "requirements.txt").read_text().splitlines()) == declared
    assert names((root / "constraints.txt").read_text().splitlines()) >= declared
