"""Each analysis as users meet it, declared once for the command line, the navigation and the reports.

Nothing heavy is imported, so that `--help` answers at once.
"""

from ipcore.commands.catalogue import COMMANDS

__all__ = ["COMMANDS"]
