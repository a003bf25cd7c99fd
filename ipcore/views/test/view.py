"""The view of a test."""

from ipcore.views.test.document import document, summary
from ipcore.views.test.keys import keys
from ipcore.views.view import View

VIEW = View("test", summary, document, keys)
