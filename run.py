"""Set ipcore up in an environment of its own, then open the app or run the tests.

python run.py [--port N]      open the app
python run.py test [ARGS]     run the tests; ARGS go to pytest
"""

import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

# The file keeps to old syntax, so that an old Python gets this far.
if sys.version_info < (3, 11):  # noqa: UP036
    sys.exit(
        f"ipcore needs Python 3.11 or newer, and this is Python {sys.version.split()[0]}. "
        "Install a newer one from https://www.python.org/downloads/ and run the command again."
    )

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
INSTALLED = ENVIRONMENT / "ipcore-installed"  # one line for each install that ended well
UNFINISHED = ENVIRONMENT / "ipcore-unfinished"  # exists while the environment is being changed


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
    no_pip = python("-m", "pip", "--version", quiet=True)
    if no_pip and python("-m", "ensurepip", "--default-pip", quiet=True):
        sys.exit(
            "This Python cannot put pip into a new environment. "
            "On Debian or Ubuntu, install the package python3-venv and run the command again."
        )
    return not python("-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", target)


def set_up(target: str) -> None:
    """Install `target`, unless it is there already for this folder and these dependencies."""
    fresh = not usable()
    if fresh:
        create()
    stamp = hashlib.sha256(os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    done = INSTALLED.read_text().splitlines() if INSTALLED.exists() else []
    done = [line for line in done if line.startswith(stamp)]
    if any(line.startswith(f"{stamp} {target}") for line in done):  # ".[test]" holds "." too
        return
    print(f"Installing ipcore into {ENVIRONMENT}. The first time takes a few minutes.", flush=True)
    UNFINISHED.touch()
    if not install(target):
        if not fresh:
            UNFINISHED.unlink()  # a failed download must not cost an environment that worked
        sys.exit("The install failed: see the messages above. Check the network and run the command again.")
    INSTALLED.write_text("\n".join([*done, f"{stamp} {target}"]))
    UNFINISHED.unlink()
    print("Compiling the engine, which takes a minute or two.", flush=True)
    python("-m", "ipcore.evidence.compiling")  # if this is cut short, the first run does the rest


def main(arguments: list[str]) -> int:
    if arguments[:1] == ["test"]:
        set_up(".[test]")
        return python("-m", "pytest", *arguments[1:])
    if arguments[:1] in (["-h"], ["--help"]):
        print(__doc__)
        return 0
    if arguments and not arguments[0].startswith("-"):
        print(f"There is no command {arguments[0]!r}.\n\n{__doc__}", file=sys.stderr)
        return 2
    set_up(".")
    return python("-m", "ipcore", "app", *arguments)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
