"""Short ways to make and compare studies."""

from ipcore.design.build import build_study
from ipcore.design.spec import Spec
from ipcore.table import read_table
from ipcore.views.notices import worded

HEADER = "stage,receptor,deaths,total"
ROWS = "I,low,2,12|I,high,5,55|II,low,9,22|II,high,17,74|III,low,12,14|III,high,9,15"
BREAST = f"{HEADER}|{ROWS}"
COUNTS = {"events": "deaths", "total": "total"}
BREAST_SPEC = {**COUNTS, "test": ("receptor",), "adjust": ("stage",)}


def table_of(text):
    """A bar stands for the end of a line."""
    return read_table(text.replace("|", "\n").encode())


def study_of(source, **settings):
    table = table_of(source) if isinstance(source, str) else read_table(source)
    return build_study(table, Spec(**(settings or BREAST_SPEC)))


def arrays(study):
    terms = (*study.adjust, *study.test)
    found = (study.events, study.totals, study.design(terms).matrix, study.repeats(terms, "quantiles"))
    return [array.tobytes() for array in found]


def is_breast(study):
    return study.events.tolist() == [2, 9, 12, 5, 17, 9] and study.totals.tolist() == [12, 22, 14, 55, 74, 15]


def said(study):
    return " ".join(map(worded, study.warnings))
