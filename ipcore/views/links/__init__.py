"""The comparison of links."""
