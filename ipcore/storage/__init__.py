"""Reads and writes `.ipcore` files, whose format is in docs/saved-format.md. Start with `work`."""
