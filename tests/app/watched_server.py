"""The app, logging each upload that is written to disk, and stopping and logging each outside look-up."""

import os
import sys
import tempfile


def note(kind):
    with open(os.environ["WATCH_LOG"], "a") as log:
        print(kind, file=log)


def stop_look_ups(event, arguments):
    if event in ("socket.connect", "socket.sendto"):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    if host not in ("localhost", "127.0.0.1", "::1"):
        note("network")
        raise OSError("The test allows no other host.")


if __name__ == "__main__":
    from ipcore.cli.launcher import launch
    from pages.server import internals

    note("")
    sys.addaudithook(stop_look_ups)
    rollover = tempfile.SpooledTemporaryFile.rollover
    tempfile.SpooledTemporaryFile.rollover = lambda file: note("disk") or rollover(file)
    if os.environ["WATCH_GUARD"] == "off":
        internals.keep_data_private = lambda: None
    launch(int(sys.argv[1]))
