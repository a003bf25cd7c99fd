"""Open the app in a browser."""

import argparse


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=_port, metavar="N", help="by default the first free one from 8501")
    parser.add_argument(
        "--address", default="localhost", help="where to listen; by default localhost, this computer only"
    )


def _port(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= 65535):
        raise argparse.ArgumentTypeError(f"{text!r} is not a port. Choose a number from 1 to 65535.")
    return int(text)


def run(arguments: argparse.Namespace) -> None:
    from ipcore.launcher import launch

    launch(arguments.port, arguments.address)
