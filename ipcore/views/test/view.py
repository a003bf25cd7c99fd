"""The view of a test."""

from ipcore.views.test.keys import keys
from ipcore.views.test.report import report, summary
from ipcore.views.view import View

VIEW = View("test", summary, report, keys)
