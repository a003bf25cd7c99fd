"""How probable is it that the tested covariates have an effect?"""

import argparse

import ipcore
from ipcore.cli import shared


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_table_options(parser)
    shared.add_run_options(parser)
    shared.add_output_options(parser, save=True)
    parser.epilog = (
        "example: ipcore test deaths.csv --events deaths --total total --test receptor --adjust stage"
    )


def run(arguments: argparse.Namespace) -> None:
    shared.analyse(ipcore.analyze, arguments)
