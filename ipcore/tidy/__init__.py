"""Cleans a table before modelling: it finds the rows of data, the missing cells and the levels.

`tidied.tidy` applies the rules in order. A rule that alters the table reports a `column.Change`, which the
user can undo. A rule that only suspects a problem reports a plain `Notice`, called a doubt, and alters
nothing.

In a table of counts, the "labels" are the columns that say which group a row describes, and `counts` is an
array of shape (rows, 1 or 2): a frequency, or the events with their total or non-events.
"""
