"""The options that say how a table is read: the fields of `Spec`, and those of the reader."""

from ipcore.commands.declaration import Group, Option
from ipcore.tidy.request import RULES

OUTCOME = Group(
    "outcome",
    (
        Option("events", "the number of events in each row, with --total or --non-events", "COL"),
        Option("total", "the number of subjects in each row", "COL"),
        Option("non_events", "the number of subjects without the event in each row", "COL"),
        Option("outcome", "each subject's outcome, in place of --events", "COL"),
        Option("event", "the value of --outcome that is the event", "VALUE"),
        Option("weight", "how many subjects each row of --outcome stands for", "COL"),
    ),
    "a row for each covariate pattern, or for each subject",
)

COVARIATES = Group(
    "covariates",
    (
        Option(
            "test", "the terms to test jointly; a:b is an interaction", "COL", several="list", required=True
        ),
        Option("adjust", "the terms that every model has", "COL", several="list"),
        Option("categorical", "read these as factors", "COL", several="list"),
        Option("numeric", "read these as numbers", "COL", several="list"),
        Option("cut", "cut into groups, upper ends included", "COL=18,20,25", several="repeat"),
        Option("bands", "or into groups like <45, 45-49, >=50", "COL=45,50", several="repeat"),
        Option("per", "give the effect of a measurement per so many units", "COL=10", several="repeat"),
        Option("label", "your words for a column, or for COL:LEVEL", "COL=TEXT", several="repeat"),
        Option("reference", "the reference level of a factor", "COL=LEVEL", several="repeat"),
    ),
)

READING = Group(
    "reading the file",
    (
        Option("missing", "values to treat as missing; COL=VALUE for one column", "VALUE", several="list"),
        Option("sheet", "the sheet of a workbook", "NAME"),
        Option("encoding", "the code page of the text, such as cp1251, gbk or shift_jis", "NAME"),
        Option("exclude", "leave out the rows that hold this value", "COL=VALUE", several="list"),
        Option("drop_hidden", "leave out the rows that the sheet hides or filters out", kind=bool),
        Option("first_per", "keep only the first row of each subject in this column", "COL"),
        Option("last_per", "or only the last", "COL"),
        Option("undo", f"do without one kind of tidying: {', '.join(RULES)}", "RULE[=COL]", several="list"),
        Option("as_is", "do without all tidying", kind=bool),
    ),
)

TABLE = (OUTCOME, COVARIATES, READING)
TABLE_WITHOUT_TEST = (OUTCOME, COVARIATES.without("test"), READING)
