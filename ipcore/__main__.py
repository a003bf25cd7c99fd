"""`python -m ipcore`."""

import sys

from ipcore.cli import program

if __name__ == "__main__":
    sys.exit(program())
