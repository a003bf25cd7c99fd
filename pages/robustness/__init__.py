"""The page on whether the conclusion depends on a choice."""
