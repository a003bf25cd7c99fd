"""Table to design: how the columns are read, the collapsed patterns, the design matrices."""
