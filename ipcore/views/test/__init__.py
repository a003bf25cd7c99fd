"""The test of an exposure."""
