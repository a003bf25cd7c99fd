"""Integral-prior Bayes factors for binomial regression."""

__version__ = "0.1.0"
