"""Analyses made of many Bayes factors: stability, robustness, variable selection and link comparison."""
