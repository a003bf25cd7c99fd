"""Each analysis as a command, declared once for the command line, the navigation and the reports.

Neither pandas, SciPy nor Numba is imported, so that `--help` answers at once.
"""

from ipcore.commands.catalogue import COMMANDS

__all__ = ["COMMANDS"]
