"""Planning a study of two groups: the chance that it yields evidence, and the size that it needs."""
