"""The options for reading, tidying and preparing a table."""

from dataclasses import dataclass

from ipcore.choices.options import option
from ipcore.choices.values import texts_or_pairs

READING, STEPS = "reading the file", "preparing the data"  # headings in `--help`

# The tidying rules that apply by default, under the names that `--undo` takes.
RULES = {
    "totals": "Leave out rows of totals",
    "blanks": "Read a blank as the label above",
    "flags": "Read a blank as no in a column that is yes or blank",
    "merged": "Give a merged cell's value to every row",
    "spellings": "Read spellings of one level as one",
    "marks": "Read dashes and question marks as missing",
    "weight": "Use the file's own weight",
    "measure": "Use the file's own measurement level",
}


@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    """The options that decide which rows and values of a file are read. `Spec` adds those of the model."""

    missing: tuple[str, ...] = option(
        READING,
        "values to treat as missing; COL=VALUE for one column",
        "VALUE",
        default=(),
        convert=texts_or_pairs,
    )
    encoding: str | None = option(
        READING, "the code page of the text, such as cp1251, gbk or shift_jis", "NAME"
    )
    derive: tuple[str, ...] = option(
        STEPS, "add a column, such as bmi = weight / height^2", '"NAME = EXPR"', default=(), several="repeat"
    )
    recode: tuple[str, ...] = option(
        STEPS, "then merge or rename values", '"COL:A,B=NEW"', default=(), several="repeat"
    )
    where: tuple[str, ...] = option(
        STEPS,
        "then keep those who meet a condition, such as age >= 40",
        '"EXPR"',
        default=(),
        several="repeat",
    )
    exclude: tuple[str, ...] = option(
        READING, "leave out the rows that hold this value", "COL=VALUE", default=(), convert=texts_or_pairs
    )
    drop_hidden: bool = option(
        READING, "leave out the rows that the sheet hides or filters out", default=False
    )
    first_per: str | None = option(READING, "keep only the first row of each subject in this column", "COL")
    last_per: str | None = option(READING, "or only the last", "COL")
    undo: tuple[str, ...] = option(
        READING,
        f"do without one kind of tidying: {', '.join(RULES)}",
        "RULE[=COL]",
        default=(),
        convert=texts_or_pairs,
    )
    as_is: bool = option(READING, "do without all tidying", default=False)
