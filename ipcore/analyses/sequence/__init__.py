"""The evidence as it accumulated: the same test on the data up to each date, year or trial."""
