"""Each analysis as users meet it, declared once for the command line, the navigation and the reports.

Nothing heavy is imported, so that `--help` answers at once.
"""

from ipcore.commands.questions import PLAN, PRIORS, SEQUENCE, SUBGROUPS
from ipcore.commands.studies import LEARN, LINK_COMPARISON, ROBUSTNESS, SELECT, STABILITY
from ipcore.commands.test import TEST

# In the order of the navigation, of `--help` and of the parts of a report.
_ALL = (TEST, ROBUSTNESS, PRIORS, LINK_COMPARISON, SUBGROUPS, SEQUENCE, SELECT, PLAN, LEARN, STABILITY)
COMMANDS = {command.name: command for command in _ALL}
