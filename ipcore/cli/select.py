"""Which covariates matter? Weighs every model that the candidates can form."""

import argparse

import ipcore
from ipcore.cli import shared
from ipcore.options import ENCOMPASSING, MAX_CANDIDATES, MODEL_PRIORS, STUDY_PRECISION


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_table_options(parser, test=False)
    add = parser.add_argument_group("selection").add_argument
    add(
        "--candidates",
        **shared.COLUMNS,
        required=True,
        help=f"up to {MAX_CANDIDATES} terms; a:b is an interaction",
    )
    add(
        "--encompassing",
        choices=ENCOMPASSING,
        help="compare with the full model (above, the default) or the smallest",
    )
    add("--model-prior", choices=MODEL_PRIORS, help="all models equally probable (the default), or all sizes")
    add(
        "--precision",
        type=float,
        metavar="E",
        help=f"the error allowed in each inclusion probability; default {STUDY_PRECISION}",
    )
    shared.add_run_options(parser, omit=("precision", "prior_probability"))
    shared.add_output_options(parser)
    parser.epilog = "example: ipcore select births.csv --outcome low --candidates age lwt race smoke ht"


def run(arguments: argparse.Namespace) -> None:
    shared.analyse(ipcore.select, arguments)
