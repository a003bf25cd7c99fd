"""Which link fits? Compares two links, or ranks all five."""

import argparse

import ipcore
from ipcore.cli import shared
from ipcore.options import LINKS


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_table_options(parser, test=False)
    add = parser.add_argument_group("links").add_argument
    add(
        "--versus",
        choices=LINKS,
        help="weigh --link against this one; without it, rank all five against --link",
    )
    shared.add_run_options(parser)
    shared.add_output_options(parser)
    parser.epilog = (
        "example: ipcore links beetles.csv --events killed --total total --adjust log_dose --link cloglog "
        "--versus logit"
    )


def run(arguments: argparse.Namespace) -> None:
    shared.analyse(ipcore.links, arguments)
