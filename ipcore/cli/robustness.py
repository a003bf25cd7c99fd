"""Does the conclusion depend on the link, the training rule or the prior probability?"""

import argparse

import ipcore
from ipcore.cli import shared
from ipcore.options import STUDY_PRECISION


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_table_options(parser)
    add = parser.add_argument_group("robustness", "--link and --training mark your own choice").add_argument
    add(
        "--precision",
        type=float,
        metavar="E",
        help=f"the error allowed in each P(H1); default {STUDY_PRECISION}",
    )
    shared.add_run_options(parser, omit=("precision",))
    shared.add_output_options(parser)
    parser.epilog = (
        "example: ipcore robustness deaths.csv --events deaths --total total --test receptor --adjust stage"
    )


def run(arguments: argparse.Namespace) -> None:
    shared.analyse(ipcore.robustness, arguments)
