"""The text, tables and figures of the two lessons."""
