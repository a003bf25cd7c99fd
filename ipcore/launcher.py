"""Starts the app, from a checkout or an installed wheel. No other module of `ipcore` imports Streamlit."""

import functools
import socket
import sys
import threading
from pathlib import Path

from ipcore.errors import InputError

USUAL_PORTS = range(8501, 8601)


def app_script() -> Path:
    """A wheel carries the app inside the package; in a checkout it stands beside it."""
    package = Path(__file__).resolve().parent
    carried = package / "_app" / "app.py"
    return carried if carried.exists() else package.parent / "app.py"


def launch(port: int | None = None, address: str = "localhost") -> None:
    """Serve the app until Ctrl+C. Without a port, it takes the first free one from 8501."""
    port = _free_port(address, port)
    host = {"0.0.0.0": "localhost", "::": "localhost"}.get(address, address)
    print(f"Starting ipcore at http://{f'[{host}]' if ':' in host else host}:{port}", flush=True)
    print("Keep this window open while you work. Ctrl+C stops it.", flush=True)

    from streamlit.web import cli

    prepare_server()
    options = [f"--server.port={port}", f"--server.address={address}"]
    options += ["--logger.hideWelcomeMessage=true", "--logger.level=warning"]
    cli.main(["run", str(app_script()), *options], prog_name="streamlit", standalone_mode=False)


def _free_port(address: str, port: int | None) -> int:
    if port is not None and not 0 < port < 65536:
        raise InputError(f"The port is {port}. Choose one from 1024 to 65535.")
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    for candidate in USUAL_PORTS if port is None else [port]:
        try:
            socket.create_server((address, candidate), family=family).close()
        except OSError as error:
            reason = str(error.strerror).partition(" (")[0]
        else:
            return candidate
    raise InputError(
        f"ipcore cannot listen on {address}, port {candidate}: {reason}. "
        "Choose another port with --port, and an address that belongs to this computer."
    )


@functools.cache
def prepare_server() -> None:
    """What Streamlit's settings cannot do. `app.py` calls it too, for `streamlit run`."""
    from starlette.formparsers import MultiPartParser
    from streamlit import net_util
    from streamlit.runtime.pages_manager import PagesManager

    # An upload of over 1 MB would pass through a temporary file.
    MultiPartParser.spool_max_size = sys.maxsize
    # Streamlit would ask an outside service for this computer's address when it checks a foreign origin.
    net_util.get_external_ip = net_util.get_internal_ip = lambda: None  # type: ignore[assignment]
    # The very first visit would look for its page among the scripts in pages/, and report it missing.
    PagesManager.uses_pages_directory = False
    _start_warm_up()


def _start_warm_up() -> None:
    """A tiny real run, so that the engine is compiled by the time someone presses Run."""
    # Imported before the thread starts, since two threads that import one package can see half of it.
    from ipcore.analyses.question import Question
    from ipcore.analyses.settings import Settings
    from ipcore.analyses.test import run_test
    from ipcore.design.build import build_study
    from ipcore.runs import finish
    from ipcore.samples import SAMPLES
    from ipcore.table import read_table

    sample = SAMPLES[0]
    run = run_test(
        Question(build_study(read_table(sample.path), sample.spec), sample.spec, Settings(precision=0.1))
    )
    threading.Thread(target=finish, args=(run,), name="ipcore-warm-up", daemon=True).start()
