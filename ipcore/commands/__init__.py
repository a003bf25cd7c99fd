"""Each analysis as users meet it, declared once for the command line, the navigation and the reports.

Nothing heavy is imported, so that `--help` answers at once.
"""

from ipcore.commands.studies import LEARN, LINK_COMPARISON, ROBUSTNESS, SELECT, STABILITY
from ipcore.commands.test import TEST

# In the order of the navigation, of `--help` and of the parts of a report.
COMMANDS = {
    command.name: command for command in (TEST, ROBUSTNESS, LINK_COMPARISON, SELECT, LEARN, STABILITY)
}
