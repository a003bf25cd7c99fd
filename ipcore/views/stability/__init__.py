"""Repeated runs at several chain lengths."""
