"""How does the length of the chain affect the estimate?"""

import argparse

import ipcore
from ipcore.cli import shared
from ipcore.options import DEFAULT_LENGTHS, DEFAULT_PRECISION, DEFAULT_REPEATS, METHODS


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_table_options(parser)
    add = parser.add_argument_group("stability").add_argument
    lengths = " ".join(map(str, DEFAULT_LENGTHS))
    add("--method", nargs="+", action="extend", choices=METHODS, help="the estimators; default rao-blackwell")
    add("--lengths", nargs="+", action="extend", type=float, metavar="T", help=f"default {lengths}")
    add("--repeats", type=int, metavar="N", help=f"runs at each length; default {DEFAULT_REPEATS}")
    add(
        "--precision",
        type=float,
        metavar="E",
        help=f"the error to advise a length for; default {DEFAULT_PRECISION}",
    )
    shared.add_run_options(parser, omit=("method", "length", "precision"))
    shared.add_output_options(parser)
    parser.epilog = (
        "example: ipcore stability deaths.csv --events deaths --total total --test receptor --adjust stage "
        "--method kde --lengths 1000 5000 10000 --repeats 50"
    )


def run(arguments: argparse.Namespace) -> None:
    shared.analyse(ipcore.stability, arguments)
