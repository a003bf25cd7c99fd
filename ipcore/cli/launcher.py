"""Starts the app, from a checkout or an installed wheel."""

import errno
import os
import runpy
import signal
import socket
import sys
from pathlib import Path

from ipcore.core.errors import InputError
from ipcore.core.runs import Progress, Run

USUAL_PORTS = range(8501, 8601)


def app_script() -> Path:
    """Return the path of app.py, which is inside the package in a wheel and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    carried = package / "_app" / "app.py"
    return carried if carried.exists() else package.parent / "app.py"


def address_of(address: str, port: int) -> str:
    """Return the URL at which a browser on this computer reaches a server listening on this address."""
    host = "localhost" if address in ("0.0.0.0", "::") else address
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def launch(port: int | None = None, address: str = "localhost") -> None:
    """Serve the app until Ctrl+C. Without a port, it takes the first free one from 8501."""
    port = _free_port(address, port)
    print(f"Starting ipcore at {address_of(address, port)}", flush=True)
    print("Keep this window open while you work. Ctrl+C stops it.", flush=True)
    # The server shuts down on Ctrl+C and then passes the signal on. It is the usual way to end, not an error.
    signal.signal(signal.SIGINT, lambda *_: sys.exit(0))
    options = [f"--server.port={port}", f"--server.address={address}"]
    options += ["--logger.hideWelcomeMessage=true", "--logger.level=warning"]
    sys.argv = ["streamlit", "run", str(app_script()), *options]
    runpy.run_module("streamlit", run_name="__main__")


def warm_up() -> Run[None]:
    """Load and compile the estimators, so that the user's first analysis does not wait for them."""
    yield Progress(0.0, "Loading")
    from ipcore.evidence.compiling import compile_everything  # the compiler is slow to import

    yield from compile_everything()


def _free_port(address: str, port: int | None) -> int:
    """Return `port` if it is free or, given None, the first free usual port. Otherwise raise `InputError`."""
    if port is not None and not 0 < port < 65536:
        raise InputError(f"The port is {port}. Choose one from 1024 to 65535.")
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    for candidate in USUAL_PORTS if port is None else [port]:
        try:
            socket.create_server((address, candidate), family=family).close()
        except OSError as error:
            reason = os.strerror(error.errno or 0) if error.errno in errno.errorcode else "no such address"
        else:
            return candidate
    raise InputError(
        f"ipcore cannot listen on {address}, port {candidate}: {reason}. "
        "Choose another port with --port, and an address that belongs to this computer."
    )
