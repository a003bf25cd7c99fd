"""`python -m ipcore`."""

import sys

from ipcore.cli import main

if __name__ == "__main__":
    sys.exit(main())
