"""Two lessons: a p-value beside P(H1) in a 2×2 table or, with FILE, one transition of the chain."""

import argparse

import ipcore
from ipcore.cli import shared


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the 2×2 table, without FILE").add_argument
    add("--risks", nargs=2, type=float, metavar=("EXPOSED", "UNEXPOSED"), help="each from 0 to 1")
    add("--size", type=float, metavar="N", help="the subjects in each group")
    add("--prior-probability", type=float, metavar="P", help="of H1; default 0.5")
    shared.add_table_options(parser)
    for action in parser._actions:  # the other commands need both, and the 2×2 table neither
        if action.dest == "file":
            action.nargs, action.default = "?", ""
        if action.dest in ("file", "test"):
            action.required = False
    shared.add_run_options(parser, omit=("method", "length", "precision", "prior_probability"))
    add = parser.add_argument_group("playing").add_argument
    add("--length", type=float, metavar="T", help="play T transitions, beside the long-run prior")
    shared.add_output_options(parser)
    parser.epilog = (
        "examples: ipcore learn --risks 0.3 0.2 --size 200; "
        "ipcore learn deaths.csv --events deaths --total total --test receptor --adjust stage"
    )


def run(arguments: argparse.Namespace) -> None:
    shared.analyse(lambda file, **options: ipcore.learn(file or None, **options), arguments)
