"""Records in words and figures: each view turns the numbers of an analysis into a document and JSON."""
