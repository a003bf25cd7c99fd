"""Set ipcore up in an environment of its own, then open the app or run the tests.

python run.py [--port N]             open the app
python run.py test [ARGS]            run the tests on all cores; ARGS go to pytest
python run.py test -m "not slow"     run the quick tests only
"""

from __future__ import annotations

import hashlib
import os
import platform
import shutil
import signal
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

DOWNLOADS = "https://www.python.org/downloads/"

# The file keeps to old syntax, so that an old Python gets this far.
if sys.version_info < (3, 11):  # noqa: UP036
    sys.exit(
        f"ipcore needs Python 3.11 or newer, and this is Python {sys.version.split()[0]}. "
        f"Install Python 3.13 from {DOWNLOADS} and run the command again."
    )

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
INSTALLED = ENVIRONMENT / "ipcore-installed"  # one line for each install that ended well
UNFINISHED = ENVIRONMENT / "ipcore-unfinished"  # exists while the environment is being changed
NEWEST_PYTHON = (3, 15)  # for which every version in constraints.txt has a wheel
LONGEST_WINDOWS_FOLDER = 110  # characters; the installed libraries add up to 145, and Windows allows 259


def obstacle(build: str, version: tuple[int, int], macos: str, folder: str) -> str | None:
    """Why the libraries cannot be installed here, and the remedy; None if they can.

    `build` is the interpreter's platform, such as "win-amd64" or "macosx-x86_64". `macos` is the version of
    macOS, and empty on other systems.
    """
    launch = "py -V:3.13 run.py" if build.startswith("win") else "python3.13 run.py"
    remedy = f"from {DOWNLOADS}, beside this one, and start ipcore with: {launch}"
    if macos and int(macos.split(".")[0]) < 12:
        return (
            "The libraries of ipcore need macOS 12 or newer, with any Python, and this Mac has an older one. "
            "Update macOS, or open ipcore in a browser from another computer (see docs/serving.md)."
        )
    if build in ("win-arm64", "win32"):
        kind = "ARM64" if build == "win-arm64" else "32-bit"
        return (
            f"The libraries of ipcore are not built for {kind} Python on Windows. Install Python 3.13 by its "
            f'"Windows installer (64-bit)", which also runs on ARM computers, {remedy}'
        )
    on_intel_mac = build == "macosx-x86_64"
    if version > ((3, 13) if on_intel_mac else NEWEST_PYTHON):
        return (
            f"The libraries of ipcore are not built for Python {version[0]}.{version[1]}"
            f"{' on an Intel Mac' if on_intel_mac else ''}. Install Python 3.13 {remedy}"
        )
    if build.startswith("win") and len(folder) > LONGEST_WINDOWS_FOLDER:
        return (
            f"The path of this folder has {len(folder)} characters, and Windows has room for only "
            f"{LONGEST_WINDOWS_FOLDER} above the libraries. Move it nearer the top, such as to C:\\ipcore."
        )
    return None


def check_computer() -> None:
    # A Mac's Python may be built for both processors, so the one that it runs on is asked for.
    build = f"macosx-{platform.machine()}" if sys.platform == "darwin" else sysconfig.get_platform()
    # An old build of Python reports every macOS from 11 on as 10.16, which tells nothing.
    macos = "" if platform.mac_ver()[0] == "10.16" else platform.mac_ver()[0]
    problem = obstacle(build, sys.version_info[:2], macos, str(ROOT))
    if problem:
        sys.exit(problem)


def python(*arguments: str, quiet: bool = False) -> int:
    """Run the environment's Python, and give its exit code."""
    output = subprocess.DEVNULL if quiet else None
    return subprocess.call([str(PYTHON), *arguments], cwd=ROOT, stdout=output, stderr=output)


def usable() -> bool:
    """An interrupted install can leave half a package that pip takes for whole, so it is never trusted."""
    try:
        return not UNFINISHED.exists() and not python(
            "-c", "import sys; sys.exit(sys.version_info < (3, 11))", quiet=True
        )
    except OSError:
        return False


def create() -> None:
    shutil.rmtree(ENVIRONMENT, ignore_errors=True)
    ENVIRONMENT.mkdir(exist_ok=True)
    UNFINISHED.touch()
    venv.create(ENVIRONMENT, symlinks=os.name != "nt")


def install(target: str) -> bool:
    """By uv, which takes a fifth of pip's time; or by pip, which knows the mirror of a closed network."""
    no_pip = python("-m", "pip", "--version", quiet=True)
    if no_pip and python("-m", "ensurepip", "--default-pip", quiet=True):
        sys.exit(
            "This Python cannot put pip into a new environment. "
            "On Debian or Ubuntu, install the package python3-venv and run the command again."
        )
    pip = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    wanted = ["--constraint", "constraints.txt", "--editable", target]
    has_uv = not python(*pip, "uv", quiet=True)
    if has_uv and not python("-m", "uv", "pip", "install", "--python", str(PYTHON), *wanted, quiet=True):
        return True
    return not python(*pip, *wanted)


def set_up(target: str) -> None:
    """Install `target`, unless it is there already for this folder and these dependencies."""
    fresh = not usable()
    if fresh:
        check_computer()
        create()
    inputs = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    stamp = hashlib.sha256(os.fsencode(ROOT) + inputs).hexdigest()
    done = INSTALLED.read_text().splitlines() if INSTALLED.exists() else []
    done = [line for line in done if line.startswith(stamp)]
    if any(line.startswith(f"{stamp} {target}") for line in done):  # ".[test]" holds "." too
        return
    print(f"Installing ipcore into {ENVIRONMENT}. The first time, this downloads about 290 MB.", flush=True)
    UNFINISHED.touch()
    if not install(target):
        if not fresh:
            UNFINISHED.unlink()  # a failed download must not cost an environment that worked
        sys.exit("The install failed: see the messages above. Check the network and run the command again.")
    INSTALLED.write_text("\n".join([*done, f"{stamp} {target}"]))
    UNFINISHED.unlink()


def main(arguments: list[str]) -> int:
    if arguments[:1] == ["test"]:
        set_up(".[test]")
        python("-m", "ipcore.evidence.compiling")  # once, or each process of the tests would do it
        return python("-m", "pytest", "--numprocesses=logical", "--dist=worksteal", *arguments[1:])
    if arguments[:1] in (["-h"], ["--help"]):
        print(__doc__)
        return 0
    if arguments and not arguments[0].startswith("-"):
        print(f"There is no command {arguments[0]!r}.\n\n{__doc__}", file=sys.stderr)
        return 2
    set_up(".")
    # Ctrl+C reaches the app too. This process waits for it to shut down, where it would otherwise kill it.
    usual = signal.signal(signal.SIGINT, lambda *_: None)
    try:
        return python("-m", "ipcore", "app", *arguments)
    finally:
        signal.signal(signal.SIGINT, usual)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
