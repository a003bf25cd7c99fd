"""Reads the data frames in R's .rds and .rda files.

`files` recognises and decompresses a file, `objects` parses it, and `data_frames` turns it into a table.
"""
