"""The words, tables and figures of the main test, which asks whether an exposure has an effect."""
