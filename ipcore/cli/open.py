"""Show a saved analysis, without running it again."""

import argparse

import ipcore
from ipcore.cli import shared


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE.ipcore", help="saved with --save, or from the app")
    shared.add_output_options(parser)


def run(arguments: argparse.Namespace) -> None:
    shared.check_outputs(arguments)
    shared.deliver(ipcore.load(arguments.file), arguments)
